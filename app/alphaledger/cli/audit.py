"""`alphaledger verify`."""

from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alphaledger.cli.flags import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.cli.terminal import printable, progress
from alphaledger.core.errors import InvalidInput

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from alphaledger.ledger.audit.event_check import Audit

app = typer.Typer()

_FACTS = ("index", "alpha_t", "look", "p_value", "e_value", "rejected", "withdraw", "exact")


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
    from alphaledger.history.formats.decoding import lenient_lines
    from alphaledger.ledger.audit.event_check import LedgerWrong
    from alphaledger.ledger.audit.ledger_files import audit_lines
    from alphaledger.ledger.storage.read_only import open_read_only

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
                with closing(open_read_only(database_url)) as database, database.read() as view:
                    audits = list(audit_database(view, stream, receipts))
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


def audit_database(
    connection: "Connection", name: str | None = None, receipts: Collection[str] = ()
) -> Iterator["Audit"]:
    """The rows that are in no ledger, and then the named stream or every one."""
    from alphaledger.ledger.access import log, sessions, tokens
    from alphaledger.ledger.access.rights import OWNER
    from alphaledger.ledger.audit.event_check import LedgerWrong
    from alphaledger.ledger.audit.table_check import all_streams, audit_stream
    from alphaledger.ledger.reads import queries
    from alphaledger.webhooks import records as webhooks

    stores = {"token": tokens, "session": sessions, "access log entry": log, "webhook": webhooks}
    for kind, store in stores.items():
        for changed in store.broken_seals(connection):
            remedy = " Revoking the token mends it." if store is tokens else ""
            raise LedgerWrong(
                None, f"The row of {kind} {changed} was changed from outside.{remedy}"
            )
    named = [queries.find_stream(connection, OWNER, name)] if name else None
    for stream in named or all_streams(connection):
        with progress(f"Checking {stream.record.name}") as show:
            yield audit_stream(connection, stream, receipts, show)


def _report(audit: "Audit") -> None:
    from alphaledger.wording.guarantees import caveats

    head = audit.book.head
    typer.echo(
        f"OK. Stream {printable(str(audit.creation.get('name')))}: {audit.seq:,} events, "
        f"{head.started:,} tests, {head.discoveries:,} discoveries. Head {audit.hash}."
    )
    for caveat in caveats(audit.stream.settings, head):
        typer.echo(f"Note: {caveat}")
    for receipt, event in audit.receipts.items():
        assert event is not None
        data = event["data"]
        details = "".join(f", {name} {data[name]!r}" for name in _FACTS if name in data)
        typer.echo(f"Receipt {receipt[:12]} is event {event['seq']}: {event['type']}{details}.")
