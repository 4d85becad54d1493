"""`alphaledger stream …`, and the list of the procedures that a stream can have."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from alphaledger.cli.answers import print_answer, print_answers, with_client
from alphaledger.cli.flags import (
    MORE,
    AsJson,
    StreamName,
    hint_if_default,
    with_options,
    with_settings,
)
from alphaledger.cli.terminal import in_words, print_facts, print_remarks, print_table
from alphaledger.core.errors import InvalidInput
from alphaledger.core.lifecycle.state import Tally
from alphaledger.core.options import Option
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES, RECOMMENDED
from alphaledger.wording.methods import promise

if TYPE_CHECKING:
    from alphaledger.client import Client
    from alphaledger.contract import StreamInfo

app = typer.Typer(
    name="stream", help="Create, read and look after a server's streams.", no_args_is_help=True
)

_ABOUT = (
    Option("description", "What the stream is for.", "text"),
    Option("deadline_seconds", "How long a test may run before it is overdue.", "integer"),
    Option("lag_seconds", "Each test may depend on those that started this recently.", "integer"),
    Option("wording", "The words of its pages.", "choice", choices=("product", "neutral")),
)


def _print_stream(stream: "StreamInfo", as_json: bool) -> None:
    said_by_guarantee = ["claims", "overpaid_corrections", "overpaid_amount"]
    usual = ["wording"] * (stream.wording == "product") + ["wins_only"] * (not stream.wins_only)
    print_answer(stream, as_json, said_by_guarantee + usual)


@app.command()
@with_client
@with_settings
@with_options("about", _ABOUT, MORE, {"description"})
def create(
    client: "Client",
    name: StreamName,
    settings: dict[str, Any],
    about: dict[str, Any],
    as_json: AsJson = False,
) -> None:
    """Create a stream. Its settings can never change.

    For A/B tests, give --wins-only and no other setting. `alphaledger procedures` says when to
    choose another procedure than saffron-steady.
    """
    stream = client.create_stream(name, **about, **settings)
    if as_json or stream.counts.started:
        _print_stream(stream, as_json)
    else:
        facts = stream.model_dump(include={"name", "procedure", "alpha", "next_alpha_t"})
        facts["promise"] = promise(stream.model_dump(exclude_none=True), Tally(), stream.wording)
        print_facts(facts | {"full terms": f"alphaledger stream show {name}"})
    hint_if_default(settings)


@app.command("list")
@with_client
def list_streams(client: "Client", as_json: AsJson = False) -> None:
    """List the streams."""
    streams = list(client.streams())
    columns = ["name", "procedure", "alpha", "started", "running", "overdue", "discoveries"]
    directed = any(stream.counts.wins or stream.counts.losses for stream in streams)
    print_answers(streams, as_json, *columns, "next_alpha_t", *["wins", "losses"] * directed)


@app.command()
@with_client
def show(client: "Client", name: StreamName, as_json: AsJson = False) -> None:
    """Show a stream's settings, guarantee, counts and next level."""
    _print_stream(client.stream(name), as_json)


@app.command()
@with_client
def archive(client: "Client", name: StreamName, as_json: AsJson = False) -> None:
    """Take no more starts, for good. Running tests may still end."""
    _print_stream(client.archive(name), as_json)


@app.command()
@with_client
def close_batch(
    client: "Client",
    name: StreamName,
    batch: Annotated[str | None, typer.Argument(help="The batch's label.")] = None,
    dataset: Annotated[
        str | None, typer.Option(help="Close this dataset instead, as an admin.")
    ] = None,
    team: Annotated[str | None, typer.Option(help="Its team; your token's by default.")] = None,
    as_json: AsJson = False,
) -> None:
    """Close a batch, so that its ended tests can be released."""
    if (batch is None) == (dataset is None):
        raise InvalidInput("Give either a batch's label or --dataset NAME.")
    print_answer(client.close_batch(name, batch, team=team, dataset=dataset), as_json)


@app.command()
@with_client
def batches(client: "Client", name: StreamName, as_json: AsJson = False) -> None:
    """List the batches that are open."""
    print_answers(client.open_batches(name), as_json, "batch", "team", "size", "opened_at")


@app.command()
@with_client
def conflicts(client: "Client", name: StreamName, as_json: AsJson = False) -> None:
    """List the tests that the next level cannot use, and why."""
    print_answers(client.conflicts(name), as_json, "id", "status", "reasons", "batch", "key")


@app.command()
@with_client
def datasets(client: "Client", name: StreamName, as_json: AsJson = False) -> None:
    """List the datasets that tests have named, open or closed."""
    print_answers(client.datasets(name), as_json, "dataset", "status", "size", "opened_at")


@app.command()
@with_client
def teams(client: "Client", name: StreamName, as_json: AsJson = False) -> None:
    """List each team's tests, stakes and caps."""
    columns = ("team", "started", "running", "discoveries", "stakes", "caps_in_force")
    print_answers(client.teams(name), as_json, *columns)


@app.command()
@with_client
def cap(
    client: "Client",
    name: StreamName,
    team: Annotated[str | None, typer.Option(help="The team to cap.")] = None,
    default: Annotated[
        bool, typer.Option("--default", help="Cap every team that has no caps of its own.")
    ] = False,
    max_running: Annotated[int | None, typer.Option(help="Tests running at once.")] = None,
    max_starts_per_day: Annotated[int | None, typer.Option(help="Starts in a UTC day.")] = None,
    as_json: AsJson = False,
) -> None:
    """Replace a team's caps. One that is left out is lifted."""
    if (team is not None) == default:
        raise InvalidInput("Give either --team NAME or --default.")
    caps = client.cap(
        name, team, default=default, max_running=max_running, max_starts_per_day=max_starts_per_day
    )
    if default and not as_json:
        limits = caps.model_dump(include={"max_running", "max_starts_per_day"}, exclude_none=True)
        typer.echo(f"Default caps: {in_words(limits) or 'none'}.")
    else:
        print_answer(caps, as_json, ["default", "warning"])
    if caps.warning:
        print_remarks("Warning", [caps.warning])


@app.command()
@with_client
def abandon_overdue(client: "Client", name: StreamName, as_json: AsJson = False) -> None:
    """Abandon and list the running tests that are overdue."""
    abandoned = client.abandon_overdue(name)
    print_answers(abandoned, as_json, "id", "key", "name", "team", "deadline")


def list_procedures(
    everything: Annotated[bool, typer.Option("--all", help="List the others too.")] = False,
) -> None:
    """List the procedures to choose from, the recommended first."""
    print_table(
        ("recommended", "when"), ((name, PROCEDURES[name].recommended_for) for name in RECOMMENDED)
    )
    others = [(name, kind.summary) for name, kind in PROCEDURES.items() if name not in RECOMMENDED]
    typer.echo()
    if everything:
        print_table(("other", "what it is"), others)
    else:
        typer.echo(
            f"--all lists {len(others)} more. A stream that names none gets {DEFAULT_PROCEDURE}."
        )
