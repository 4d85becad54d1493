"""`alphaledger stream …`."""

from typing import Annotated, Any

import typer

from alphaledger.cli.answers import AsJson, StreamName, connect, print_answer, print_answers
from alphaledger.cli.flags import with_settings
from alphaledger.cli.places import DEFAULT_SERVER, ServerUrl, Token

app = typer.Typer(help="Create, read and look after a server's streams.", no_args_is_help=True)

_SAID_BY_GUARANTEE = ("claims",)


@app.command()
@with_settings
def create(
    name: StreamName,
    settings: dict[str, Any],
    description: Annotated[str | None, typer.Option(help="What the stream is for.")] = None,
    deadline_seconds: Annotated[
        int | None, typer.Option(help="How long a test may run before it is overdue.")
    ] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Create a stream. Its settings can never change."""
    with connect(url, token) as client:
        stream = client.create_stream(
            name, description=description, deadline_seconds=deadline_seconds, **settings
        )
    print_answer(stream, as_json, _SAID_BY_GUARANTEE)


@app.command("list")
def list_streams(
    as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """List the streams."""
    columns = ("name", "procedure", "alpha", "started", "running", "overdue", "discoveries")
    with connect(url, token) as client:
        print_answers(client.streams(), as_json, *columns, "next_alpha_t")


@app.command()
def show(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Show a stream's settings, guarantee, counts, wealth and next level."""
    with connect(url, token) as client:
        print_answer(client.stream(name), as_json, _SAID_BY_GUARANTEE)


@app.command()
def archive(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Take no more starts, for good. Running tests may still end."""
    with connect(url, token) as client:
        print_answer(client.archive(name), as_json, _SAID_BY_GUARANTEE)


@app.command()
def close_batch(
    name: StreamName,
    batch: Annotated[str, typer.Argument(help="The batch's label.")],
    team: Annotated[str | None, typer.Option(help="Its team; your token's by default.")] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Close a batch, so that its ended tests can be released."""
    with connect(url, token) as client:
        print_answer(client.close_batch(name, batch, team=team), as_json)


@app.command()
def cap(
    name: StreamName,
    team: Annotated[str, typer.Option(help="The team to cap.")],
    max_running: Annotated[int | None, typer.Option(help="Tests running at once.")] = None,
    max_starts_per_day: Annotated[int | None, typer.Option(help="Starts in a UTC day.")] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Replace a team's caps. One that is left out is lifted."""
    with connect(url, token) as client:
        caps = client.cap(
            name, team, max_running=max_running, max_starts_per_day=max_starts_per_day
        )
    print_answer(caps, as_json)


@app.command()
def abandon_overdue(
    name: StreamName, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Abandon every running test that is past its deadline, and list those tests."""
    with connect(url, token) as client:
        abandoned = client.abandon_overdue(name)
    print_answers(abandoned, as_json, "id", "key", "name", "team", "deadline")
