"""`alphaledger verify`."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alphaledger.cli.places import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.cli.terminal import printable, progress
from alphaledger.core.errors import InvalidInput

if TYPE_CHECKING:
    from alphaledger.ledger.audit.event_check import Audit

app = typer.Typer()


@app.command()
def verify(
    file: Annotated[
        Path | None, typer.Argument(help="A ledger saved by `export --format ledger`.")
    ] = None,
    stream: Annotated[str | None, typer.Option(help="A live stream to check.")] = None,
    receipt: Annotated[
        list[str] | None, typer.Option(help="A hash that must be in the ledger. Repeatable.")
    ] = None,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
    database_url: Annotated[
        str | None,
        typer.Option(help="Check in this database, with its tables; every stream by default."),
    ] = None,
) -> None:
    """Check a ledger: its chain, every level and decision, the invariant, and your receipts."""
    from alphaledger.client import Client
    from alphaledger.history.decoding import lenient_lines
    from alphaledger.ledger.audit.event_check import LedgerWrong, audit_lines

    receipts = [text.strip().lower() for text in receipt or ()]
    if (file is None) == (stream is None and database_url is None):
        raise InvalidInput("Give a ledger file, or else --stream NAME or --database-url URL.")
    if receipts and not (file or stream):
        raise InvalidInput("A receipt belongs to one stream. Name it with --stream.")
    try:
        with progress("Events checked") as show:
            if file:
                with file.open("rb") as saved:
                    audits = [audit_lines(lenient_lines(saved), receipts, show)]
            elif database_url:
                audits = list(_in_database(database_url, stream, receipts))
            else:
                with Client(url, token=token) as client:
                    audits = [audit_lines(client.ledger_lines(str(stream)), receipts, show)]
    except LedgerWrong as wrong:
        typer.echo(printable(f"FAILED. {wrong}"))
        raise typer.Exit(1) from None
    for audit in audits:
        _report(audit)
    if not audits:
        typer.echo("The database has no streams.")


def _in_database(url: str, name: str | None, receipts: list[str]) -> Iterator["Audit"]:
    from alphaledger.ledger.access.rights import OWNER
    from alphaledger.ledger.audit.table_check import all_streams, audit_stream
    from alphaledger.ledger.reads import queries
    from alphaledger.ledger.storage.migrations import open_database

    with closing(open_database(url, create=False)) as database, database.read() as connection:
        named = [queries.find_stream(connection, OWNER, name)] if name else None
        for stream in named or all_streams(connection):
            with progress(f"Checking {stream.record.name}") as show:
                yield audit_stream(connection, stream, receipts, show)


def _report(audit: "Audit") -> None:
    stream = audit.stream
    typer.echo(
        f"OK. Stream {printable(str(audit.creation.get('name')))}: {audit.seq:,} events, "
        f"{stream.started:,} tests, {stream.discoveries:,} discoveries. Head {audit.hash}."
    )
    for receipt, event in audit.receipts.items():
        assert event is not None
        data = event["data"]
        facts = {
            k: data[k] for k in ("index", "alpha_t", "p_value", "e_value", "rejected") if k in data
        }
        details = "".join(f", {name} {value!r}" for name, value in facts.items())
        typer.echo(f"Receipt {receipt[:12]} is event {event['seq']}: {event['type']}{details}.")
