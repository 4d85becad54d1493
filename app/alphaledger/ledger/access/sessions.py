"""The dashboard's sessions, and the rights of people who sign on through an OpenID provider.

A cookie holds a random secret, of which the database has the hash, so any replica knows it. A
session belongs to a token or to a person. A person's rights are worked out at each look-up, from
the groups that they had at sign-on and the server's present settings.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

from sqlalchemy import Column, Connection, Table, Text, delete, select

from alphaledger.core.errors import Forbidden
from alphaledger.ledger.access import log
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.access.seals import is_intact, sealed, sha256
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.tables import metadata

sessions = Table(
    "access_sessions",
    metadata,
    Column("hash", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("holder", "expires_at", "seal")),
    *(Column(name, Text) for name in ("name", "groups")),
)


class Person(NamedTuple):
    """Someone whom the provider has vouched for."""

    issuer: str
    subject: str
    name: str
    groups: Sequence[str]

    @property
    def id(self) -> str:
        """What ledgers record as `by`. It outlasts a change of name or address."""
        return "person-" + sha256(json.dumps([self.issuer, self.subject]))[:16]


@dataclass(frozen=True)
class SessionRecord:
    hash: str
    holder: str  # The id of a token, or of a person.
    expires_at: str
    name: str | None = None  # These two are a person's.
    groups: str | None = None  # A JSON list.
    seal: str = ""


def rights_of(groups: Iterable[str], mapping: Mapping[str, Caller]) -> Caller | None:
    """The first group in the mapping decides. Others that differ only in streams add theirs.

    Nothing else is merged: an admin of one stream who reads all must not become an admin of all.
    """
    held = set(groups)
    matched = [rights for group, rights in mapping.items() if group in held]
    if not matched:
        return None
    unlimited = replace(matched[0], streams=None)
    scopes = [rights.streams for rights in matched if replace(rights, streams=None) == unlimited]
    if None in scopes:
        return unlimited
    return replace(unlimited, streams=frozenset(name for scope in scopes for name in scope or ()))


def begin(
    connection: Connection, digest: str, ends: str, holder: Caller | Person, mapped: Iterable[str]
) -> None:
    """A person must be in one of the `mapped` groups. Only those are stored."""
    if isinstance(holder, Caller):
        session = SessionRecord(digest, str(holder.token_id), ends)
    elif groups := [group for group in mapped if group in holder.groups]:
        session = SessionRecord(digest, holder.id, ends, holder.name, json.dumps(groups))
        person = Caller("reader", token_id=holder.id, name=holder.name)
        log.record(connection, person, "person.signed-on", holder.id, note=", ".join(groups))
    else:
        raise Forbidden(
            f"{holder.name} is in no group that may use this service. Ask whoever runs it to add "
            "one of your groups."
        )
    connection.execute(delete(sessions).where(sessions.c.expires_at <= clock.now()))
    connection.execute(sessions.insert(), asdict(sealed(session)))


def find(connection: Connection, digest: str) -> SessionRecord | None:
    row = connection.execute(select(sessions).filter_by(hash=digest)).mappings().first()
    return SessionRecord(**row) if row and row["expires_at"] > clock.now() else None


def end(connection: Connection, digest: str) -> None:
    connection.execute(delete(sessions).filter_by(hash=digest))


def end_all(connection: Connection) -> None:
    connection.execute(delete(sessions))


def broken_seals(connection: Connection) -> list[str]:
    found = (SessionRecord(**row) for row in connection.execute(select(sessions)).mappings())
    return [session.hash[:12] for session in found if not is_intact(session)]
