"""`alphaledger demo`."""

import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from alphaledger.server import is_service_link

app = typer.Typer()

_USUAL_PORT = 8000


def _port(given: str) -> int:
    if is_service_link(given):
        return _USUAL_PORT
    with suppress(ValueError):
        if 1 <= int(given) <= 65535:
            return int(given)
    raise typer.BadParameter("A port is a whole number from 1 to 65535.")


@app.command()
def demo(
    port: Annotated[
        int, typer.Option(envvar="ALPHALEDGER_PORT", parser=_port, metavar="PORT", help="The port.")
    ] = _USUAL_PORT,
    seed: Annotated[int, typer.Option(help="Another seed gives another programme.")] = 1,
) -> None:
    """Serve a simulated programme on this machine, from a database that is deleted at the end."""
    from alphaledger.server.run import serve
    from alphaledger.server.settings import ServerSettings

    with tempfile.TemporaryDirectory(prefix="alphaledger-demo-") as folder:
        url = f"sqlite:///{Path(folder, 'demo.db')}"
        fill(url, seed)
        typer.echo("All the data is simulated, and is deleted when you stop with Ctrl-C.")
        typer.echo(f"Dashboard: http://127.0.0.1:{port}/ui")
        # Constructed, not loaded: the variables that set up a real service must not apply here.
        serve(ServerSettings.model_construct(port=port, database_url=url, log_level="warning"))


def fill(database_url: str, seed: int) -> None:
    """Create the simulated streams, with histories that run up to now."""
    from alphaledger.ledger.access.rights import OWNER
    from alphaledger.ledger.changes.imports import import_history
    from alphaledger.ledger.changes.ledger import Ledger
    from alphaledger.ledger.storage import clock
    from alphaledger.ledger.storage.migrations import open_database
    from alphaledger.simulation.demo import STREAMS

    with closing(open_database(database_url)) as database:
        ledger, now = Ledger(database), clock.now()
        for stream in STREAMS:
            own = {"description": stream.description, "wording": stream.wording}
            ledger.create_stream(OWNER, stream.name, stream.settings, **own)
            head = import_history(ledger, OWNER, stream.name, stream.steps(seed, now))
            found = "discoveries" if stream.wording else "wins"
            typer.echo(f"{stream.name}: {head.started} tests, {head.discoveries} {found}")
