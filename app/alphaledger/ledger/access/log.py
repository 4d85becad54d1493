"""The access log: who made, changed or ended each token and webhook, and who signed on."""

import secrets
from collections.abc import Iterable
from dataclasses import asdict, dataclass

from sqlalchemy import Column, ColumnElement, Connection, Index, Table, Text, select

from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.access.seals import is_intact, sealed
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.tables import metadata, tokens

access_log = Table(
    "access_log",
    metadata,
    Column("id", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("at", "action", "subject", "seal")),
    *(Column(name, Text) for name in ("by", "by_name", "stream", "note")),
    Index("access_log_by_subject", "subject", "id"),
)


@dataclass(frozen=True)
class AccessEntry:
    id: str  # Digits that begin with the time, so that they sort by it.
    at: str
    action: str
    subject: str  # The id of the token, webhook or person.
    by: str | None
    by_name: str | None
    stream: str | None
    note: str | None
    seal: str = ""


def record(
    connection: Connection,
    caller: Caller,
    action: str,
    subject: str,
    stream: str | None = None,
    note: str | None = None,
) -> None:
    """Call this in the transaction that makes the change."""
    at = clock.now()
    id = "".join(filter(str.isdigit, at)) + f"{secrets.randbelow(10**8):08}"
    entry = AccessEntry(id, at, action, subject, caller.token_id, caller.name, stream, note)
    connection.execute(access_log.insert(), asdict(sealed(entry)))


def entries(
    connection: Connection, *conditions: ColumnElement[bool], limit: int | None = None
) -> list[AccessEntry]:
    """Newest first."""
    query = select(access_log).where(*conditions).order_by(access_log.c.id.desc()).limit(limit)
    return [AccessEntry(**row) for row in connection.execute(query).mappings()]


def names(connection: Connection, ids: Iterable[str]) -> dict[str, str]:
    """The names of those tokens and people that have one. A person's is their latest."""
    wanted, column = set(ids), access_log.c
    of_tokens = select(*tokens.c["id", "name"]).where(tokens.c.id.in_(wanted))
    found = {token.id: token.name for token in connection.execute(of_tokens)}
    for id in wanted - found.keys():
        for signed_on in entries(connection, column.subject == id, column.by == id, limit=1):
            found[id] = signed_on.by_name
    return {id: name for id, name in found.items() if name}


def broken_seals(connection: Connection) -> list[str]:
    return [entry.id for entry in entries(connection) if not is_intact(entry)]
