"""`alphaledger backup` and `alphaledger move`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from alphaledger.cli.places import DatabaseUrl
from alphaledger.cli.terminal import progress
from alphaledger.server import DEFAULT_DATABASE

app = typer.Typer()


@app.command()
def backup(
    target: Annotated[Path, typer.Argument(help="The new file to write.")],
    database_url: DatabaseUrl = DEFAULT_DATABASE,
) -> None:
    """Copy a SQLite database to one file, safely, while it is in use."""
    from alphaledger.ledger.audit.copies import back_up
    from alphaledger.ledger.storage.database import Database

    with closing(Database(database_url)) as database:
        back_up(database, target)
    typer.echo(f"Backed up to {target}.")


@app.command()
def move(
    source: Annotated[str, typer.Argument(help="The URL of the database to copy.")],
    target: Annotated[str, typer.Argument(help="The URL of an empty database.")],
) -> None:
    """Copy a whole database between SQLite and PostgreSQL, verified. Stop its servers first."""
    from alphaledger.ledger.audit import copies
    from alphaledger.ledger.storage.migrations import open_database

    with (
        closing(open_database(source, create=False)) as old,
        closing(open_database(target)) as new,
        progress("Rows copied or checked") as show,
    ):
        rows = copies.move(old, new, show)
    counts = ", ".join(
        f"{rows[name]:,} {name}" for name in ("streams", "tests", "events", "tokens")
    )
    typer.echo(f"Copied and verified {counts}. Serve from the target only, or tests spend twice.")
