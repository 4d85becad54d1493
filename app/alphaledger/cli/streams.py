"""`alphaledger stream …`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from alphaledger.cli.answers import (
    AsJson,
    StreamName,
    connect,
    in_words,
    print_answer,
    print_answers,
)
from alphaledger.cli.flags import with_settings
from alphaledger.cli.hints import hint_if_default
from alphaledger.cli.places import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.cli.terminal import printable
from alphaledger.core.errors import InvalidInput

if TYPE_CHECKING:
    from alphaledger.contract import StreamInfo

app = typer.Typer(help="Create, read and look after a server's streams.", no_args_is_help=True)


def _print_stream(stream: "StreamInfo", as_json: bool) -> None:
    said_by_guarantee = ("claims", "overpaid_corrections")
    print_answer(stream, as_json, said_by_guarantee)


@app.command()
@with_settings
def create(
    name: StreamName,
    settings: dict[str, Any],
    description: Annotated[str | None, typer.Option(help="What the stream is for.")] = None,
    deadline_seconds: Annotated[
        int | None, typer.Option(help="How long a test may run before it is overdue.")
    ] = None,
    lag_seconds: Annotated[
        int | None, typer.Option(help="Each test may depend on those that started this recently.")
    ] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Create a stream. Its settings can never change.

    For A/B tests, give --procedure saffron-steady and no other setting. `alphaledger procedures`
    says when to choose another.
    """
    with connect(url, token) as client:
        stream = client.create_stream(
            name,
            description=description,
            deadline_seconds=deadline_seconds,
            lag_seconds=lag_seconds,
            **settings,
        )
    _print_stream(stream, as_json)
    hint_if_default(settings)


@app.command("list")
def list_streams(
    as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """List the streams."""
    with connect(url, token) as client:
        streams = list(client.streams())
    columns = ["name", "procedure", "alpha", "started", "running", "overdue", "discoveries"]
    columns.append("next_alpha_t")
    if any(stream.counts.wins or stream.counts.losses for stream in streams):
        columns += ["wins", "losses"]
    print_answers(streams, as_json, *columns)


@app.command()
def show(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Show a stream's settings, guarantee, counts and next level."""
    with connect(url, token) as client:
        _print_stream(client.stream(name), as_json)


@app.command()
def archive(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Take no more starts, for good. Running tests may still end."""
    with connect(url, token) as client:
        _print_stream(client.archive(name), as_json)


@app.command()
def close_batch(
    name: StreamName,
    batch: Annotated[str | None, typer.Argument(help="The batch's label.")] = None,
    dataset: Annotated[
        str | None, typer.Option(help="Close this dataset instead, as an admin.")
    ] = None,
    team: Annotated[str | None, typer.Option(help="Its team; your token's by default.")] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Close a batch, so that its ended tests can be released."""
    if (batch is None) == (dataset is None):
        raise InvalidInput("Give either a batch's label or --dataset NAME.")
    with connect(url, token) as client:
        print_answer(client.close_batch(name, batch, team=team, dataset=dataset), as_json)


@app.command()
def batches(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """List the batches that are open."""
    with connect(url, token) as client:
        print_answers(client.open_batches(name), as_json, "batch", "team", "size", "opened_at")


@app.command()
def conflicts(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """List the tests that the next level cannot use, and why."""
    with connect(url, token) as client:
        print_answers(client.conflicts(name), as_json, "id", "status", "reasons", "batch", "key")


@app.command()
def datasets(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """List the datasets that tests have named, open or closed."""
    with connect(url, token) as client:
        print_answers(client.datasets(name), as_json, "dataset", "status", "size", "opened_at")


@app.command()
def teams(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """List each team's tests, stakes and caps."""
    columns = ("team", "started", "running", "discoveries", "stakes", "caps_in_force")
    with connect(url, token) as client:
        print_answers(client.teams(name), as_json, *columns)


@app.command()
def cap(
    name: StreamName,
    team: Annotated[str | None, typer.Option(help="The team to cap.")] = None,
    default: Annotated[
        bool, typer.Option("--default", help="Cap every team that has no caps of its own.")
    ] = False,
    max_running: Annotated[int | None, typer.Option(help="Tests running at once.")] = None,
    max_starts_per_day: Annotated[int | None, typer.Option(help="Starts in a UTC day.")] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Replace a team's caps. One that is left out is lifted."""
    if (team is not None) == default:
        raise InvalidInput("Give either --team NAME or --default.")
    with connect(url, token) as client:
        caps = client.cap(
            name,
            team,
            default=default,
            max_running=max_running,
            max_starts_per_day=max_starts_per_day,
        )
    if default and not as_json:
        limits = caps.model_dump(include={"max_running", "max_starts_per_day"}, exclude_none=True)
        typer.echo(f"Default caps: {in_words(limits) or 'none'}.")
    else:
        print_answer(caps, as_json, ["default", "warning"])
    if caps.warning:
        typer.echo(f"Warning: {printable(caps.warning)}", err=True)


@app.command()
def abandon_overdue(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Abandon and list the running tests that are overdue."""
    with connect(url, token) as client:
        abandoned = client.abandon_overdue(name)
    print_answers(abandoned, as_json, "id", "key", "name", "team", "deadline")
