"""`alphaledger backup`, `alphaledger restore` and `alphaledger move`."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from alphaledger.cli.places import DatabaseUrl
from alphaledger.cli.terminal import printable, progress
from alphaledger.core.errors import InvalidInput
from alphaledger.server import DEFAULT_DATABASE

app = typer.Typer()


@app.command()
def backup(
    target: Annotated[Path, typer.Argument(help="The new file to write.")],
    database_url: DatabaseUrl = DEFAULT_DATABASE,
) -> None:
    """Copy a SQLite database to one file, safely, while it is in use."""
    from alphaledger.ledger.audit.copies import back_up
    from alphaledger.ledger.storage.read_only import open_read_only

    with closing(open_read_only(database_url, upgrade=False)) as database:
        back_up(database, target)
    typer.echo(f"Backed up to {target}.")


@app.command()
def restore(
    ledgers: Annotated[list[Path], typer.Argument(help="Files from `export --format ledger`.")],
    database_url: DatabaseUrl = DEFAULT_DATABASE,
    create: Annotated[
        bool, typer.Option("--create", help="Make the SQLite file, if there is no back-up.")
    ] = False,
) -> None:
    """Add what exported ledgers have and the database lacks, with the same ids and receipts."""
    from alphaledger.history.formats.decoding import lenient_lines
    from alphaledger.ledger.audit import restoring
    from alphaledger.ledger.audit.event_check import LedgerWrong
    from alphaledger.ledger.audit.ledger_files import LedgerFile
    from alphaledger.ledger.storage.migrations import open_database

    with ExitStack() as stack, progress("Events checked or added") as show:
        files = []
        for path in ledgers:
            with path.open("rb") as saved:
                files.append(stack.enter_context(closing(LedgerFile(lenient_lines(saved)))))
            try:
                files[-1].audit(progress=show)
            except LedgerWrong as wrong:
                raise InvalidInput(f"{path}: {wrong} Nothing was restored.") from None
        database = stack.enter_context(closing(open_database(database_url, create=create)))
        restored = restoring.restore(database, files, show)
    for name, added, head in restored:
        typer.echo(
            f"Stream {printable(name)}: added {added:,} events. It has {head.seq:,} events and "
            f"{head.started:,} tests. Head {head.hash}."
        )


@app.command()
def move(
    source: Annotated[str, typer.Argument(help="The URL of the database to copy.")],
    target: Annotated[str, typer.Argument(help="The URL of an empty database.")],
) -> None:
    """Copy a whole database between SQLite and PostgreSQL, verified. Stop its servers first."""
    import alphaledger.webhooks.tables  # noqa: F401  # They join the tables that are copied.
    from alphaledger.ledger.audit import copies
    from alphaledger.ledger.storage.migrations import open_database
    from alphaledger.ledger.storage.read_only import open_read_only

    with (
        closing(open_read_only(source)) as old,
        closing(open_database(target)) as new,
        progress("Rows copied or checked") as show,
    ):
        rows = copies.move(old, new, show)
    counts = ", ".join(
        f"{rows[name]:,} {name}" for name in ("streams", "tests", "events", "tokens")
    )
    typer.echo(f"Copied and verified {counts}. Serve from the target only, or tests spend twice.")
