"""`alphaledger migrate`, `backup`, `restore` and `move`: the commands for a whole database."""

import getpass
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alphaledger.cli.flags import DatabaseUrl
from alphaledger.cli.terminal import printable, progress
from alphaledger.core.errors import InvalidInput
from alphaledger.ledger.access.rights import OWNER, Caller
from alphaledger.server import DEFAULT_DATABASE

if TYPE_CHECKING:
    from alphaledger.ledger.storage.database import Database

app = typer.Typer()


def open_to_write(url: str, *, create: bool, dry_run: bool = False) -> "Database":
    """An older database is migrated, unless for a dry run, or ALPHALEDGER_MIGRATE is false."""
    from alphaledger.ledger.storage.migrations import open_database
    from alphaledger.server.settings import may_migrate

    return open_database(url, create=create, upgrade=may_migrate() and not dry_run)


def operator() -> Caller:
    """Whoever runs this command, named for the access log."""
    with suppress(KeyError, OSError):  # A container's user may have no name.
        return replace(OWNER, name=f"{printable(getpass.getuser())}, by a command")
    return replace(OWNER, name="A command")


@app.command()
def migrate(database_url: DatabaseUrl = DEFAULT_DATABASE) -> None:
    """Bring a database to this release's schema, or make it. Older servers then stop working."""
    from alphaledger.ledger.storage import migrations
    from alphaledger.ledger.storage.database import Database

    with (
        closing(Database(database_url, untimed=True)) as database,
        migrations.closing_on_failure(database),
    ):
        found, newest = migrations.stored_revision(database), migrations.revisions()[0]
        if found != newest:
            migrations.migrate(database)
    done = {newest: "already had", None: "was empty, and now has"}.get(found, "was migrated to")
    typer.echo(f"{printable(database.place)} {done} schema {newest}.")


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
    from alphaledger.ledger.access import sessions
    from alphaledger.ledger.audit import restoring
    from alphaledger.ledger.audit.event_check import LedgerWrong
    from alphaledger.ledger.audit.ledger_files import LedgerFile
    from alphaledger.webhooks.registry import disable_after_restore

    with ExitStack() as stack, progress("Events checked or added") as show:
        files = []
        for path in ledgers:
            with path.open("rb") as saved:
                files.append(stack.enter_context(closing(LedgerFile(lenient_lines(saved)))))
            try:
                files[-1].audit(progress=show)
            except LedgerWrong as wrong:
                raise InvalidInput(f"{path}: {wrong} Nothing was restored.") from None
        database = stack.enter_context(closing(open_to_write(database_url, create=create)))
        with database.long_write() as connection:
            restored = [restoring.restore(connection, file, show) for file in files]
            # A back-up may hold webhooks and sessions that have since been ended.
            disabled = {
                stream.name: disable_after_restore(connection, operator(), stream.name)
                for stream in restored
            }
            sessions.end_all(connection)
    for name, added, head in restored:
        typer.echo(
            f"Stream {printable(name)}: added {added:,} events. It has {head.seq:,} events and "
            f"{head.started:,} tests. Head {head.hash}."
        )
        for webhook in disabled[name]:
            typer.echo(
                f"Its webhook {webhook} is now disabled. If it is still wanted, run `alphaledger "
                f"webhook enable {printable(name)} {webhook}`."
            )


@app.command()
def move(
    source: Annotated[str, typer.Argument(help="The URL of the database to copy.")],
    target: Annotated[str, typer.Argument(help="The URL of an empty database.")],
) -> None:
    """Copy a whole database between SQLite and PostgreSQL, verified. Stop its servers first."""
    import alphaledger.webhooks.records  # noqa: F401  # Its tables join those that are copied.
    from alphaledger.ledger.audit import copies
    from alphaledger.ledger.storage.read_only import open_read_only

    with (
        closing(open_read_only(source)) as old,
        closing(open_to_write(target, create=True)) as new,
        progress("Rows copied or checked") as show,
    ):
        rows = copies.move(old, new, show)
    rows["tokens"] = rows["access_tokens"]
    counts = ", ".join(
        f"{rows[name]:,} {name}" for name in ("streams", "tests", "events", "tokens")
    )
    typer.echo(f"Copied and verified {counts}. Serve from the target only, or tests spend twice.")
