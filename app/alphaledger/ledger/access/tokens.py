"""Access tokens. Only their hashes are stored; they are long and random, so SHA-256 suffices."""

import hashlib
import json
import re
import secrets
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from cachetools import LRUCache
from sqlalchemy import ColumnElement, Connection, select, update

from alphaledger.core.errors import InvalidInput, NotFound, Unauthenticated
from alphaledger.core.limits import check_stream_name, check_text
from alphaledger.ledger.access.rights import OWNER, Caller, Role
from alphaledger.ledger.storage import clock, statements
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.tables import tokens

PREFIX = "alt_"
# A process trusts a look-up for this many seconds. A change that takes access away waits as long
# before it returns, so from then on no replica honours the old answer.
LEASE = 0.25
_UNKNOWN = "The token is not known. Check it, or ask an admin for one."


@dataclass(frozen=True)
class TokenRecord:
    id: str
    hash: str
    role: Role
    team: str
    created_at: str
    name: str | None
    streams: str | None  # A JSON list of names.
    expires_at: str | None
    revoked_at: str | None = None
    all_teams: bool = False
    seal: str | None = None

    @property
    def scope(self) -> list[str] | None:
        return None if self.streams is None else list(json.loads(self.streams))

    @property
    def status(self) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= clock.now() else "active"

    def sealed(self) -> "TokenRecord":
        """Tokens are in no ledger, so each row carries a hash of itself for `verify` to check."""
        facts = [self.id, self.hash, self.role, self.team, self.created_at, self.name]
        facts += [self.streams, self.expires_at, self.revoked_at]
        return replace(self, seal=_hash(json.dumps([*facts, self.all_teams])))


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _any_made(connection: Connection) -> bool:
    return connection.scalar(select(tokens.c.id).limit(1)) is not None


def _find(
    connection: Connection, *conditions: ColumnElement[bool], lock: bool = False
) -> list[TokenRecord]:
    query = select(tokens).where(*conditions).order_by(tokens.c.created_at, tokens.c.id)
    rows = connection.execute(query.with_for_update() if lock else query).mappings()
    return [TokenRecord(**{**row, "all_teams": bool(row["all_teams"])}) for row in rows]


def broken_seals(connection: Connection) -> list[str]:
    """The ids of the tokens whose rows were changed by something other than this service."""
    return [token.id for token in _find(connection) if token != token.sealed()]


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.place = database.place
        self._leases: LRUCache[str | None, tuple[float, Caller]] = LRUCache(4096)
        self._lock = threading.Lock()

    def recall(self, secret: str | None) -> Caller | None:
        """The caller, if a recent look-up still holds. This never waits on the database."""
        return self._leased(secret and _hash(secret))

    def _leased(self, key: str | None) -> Caller | None:
        with self._lock:
            lease = self._leases.get(key)
        return lease[1] if lease and time.monotonic() < lease[0] else None

    def identify(self, secret: str | None) -> Caller:
        """The caller with this token. Until any token has been made, everyone is the owner."""
        asked, digest = time.monotonic(), secret and _hash(secret)
        with self._database.read() as connection:
            found = _find(connection, tokens.c.hash == digest)
            if not found and _any_made(connection):
                raise Unauthenticated(
                    _UNKNOWN
                    if secret
                    else "This service needs a token. Send it as 'Authorization: Bearer TOKEN'."
                )
        if found:
            return self._admit(found[0], asked)
        with self._lock:
            self._leases[digest] = (asked + LEASE, OWNER)
        return OWNER

    def confirm(self, connection: Connection, caller: Caller) -> None:
        """Refuse a caller whose token has stopped working while its call waited."""
        if caller.token_id is not None and self._leased(caller.token_id) is None:
            asked = time.monotonic()
            if not (found := _find(connection, tokens.c.id == caller.token_id)):
                raise Unauthenticated(_UNKNOWN)
            self._admit(found[0], asked)

    def _admit(self, token: TokenRecord, asked: float) -> Caller:
        if token.status != "active":
            raise Unauthenticated(f"The token is {token.status}. Ask an admin for a new one.")
        lease = LEASE
        if token.expires_at:
            lease = min(lease, clock.seconds_between(clock.now(), token.expires_at))
        scope = None if token.scope is None else frozenset(token.scope)
        caller = Caller(token.role, token.team, scope, token.id, token.all_teams)
        with self._lock:
            self._leases[token.hash] = self._leases[token.id] = (asked + lease, caller)
        return caller

    def exist(self) -> bool:
        with self._database.read() as connection:
            return _any_made(connection)

    def create(
        self,
        caller: Caller,
        role: Role,
        *,
        team: str = "",
        streams: Sequence[str] | None = None,
        name: str | None = None,
        expires_at: str | None = None,
        all_teams: bool = False,
    ) -> tuple[str, TokenRecord]:
        """Make a token. The secret that this returns is not kept."""
        caller.require_full_admin()
        if all_teams and role != "writer":
            raise InvalidInput(
                "all_teams is for a writer's token. An admin acts for every team already, and a "
                "reader for none.",
                field="all_teams",
            )
        scope = None
        if streams is not None:
            scope = json.dumps(sorted({check_stream_name(name, "streams") for name in streams}))
        secret = PREFIX + secrets.token_urlsafe(32)
        team, name = check_text(team, "team"), name and check_text(name, "name")
        token = TokenRecord(
            secrets.token_hex(6), _hash(secret), role, team, clock.now(), name, scope, expires_at
        )
        return secret, self._store(caller, replace(token, all_teams=all_teams))

    def adopt_admin(self, secret: str) -> None:
        """Store an admin token chosen by the operator. One that was revoked stays revoked."""
        if not re.fullmatch(r"[A-Za-z0-9._~+/=-]{16,200}", secret):
            raise InvalidInput(
                "ALPHALEDGER_ADMIN_TOKEN must be 16 to 200 letters, digits or ._~+/=- signs. "
                "Make one with: openssl rand -hex 32"
            )
        digest, name = _hash(secret), "ALPHALEDGER_ADMIN_TOKEN"
        # The id follows from the secret, so replicas that start together store the same row.
        token_id = _hash(digest)[:12]
        token = TokenRecord(token_id, digest, "admin", "", clock.now(), name, None, None)
        self._store(OWNER, token)

    def _store(self, caller: Caller, token: TokenRecord) -> TokenRecord:
        token = token.sealed()
        with self._database.write() as connection:
            self.confirm(connection, caller)
            first = not _any_made(connection)
            if not connection.scalar(select(tokens.c.id).where(tokens.c.hash == token.hash)):
                # An upsert, since replicas that start together may all find it missing.
                statements.write(connection, statements.Change(tokens, [token], ("hash",)))
        if first:
            time.sleep(LEASE)
        return token

    def all(self, caller: Caller) -> list[TokenRecord]:
        caller.require_full_admin()
        with self._database.read() as connection:
            return _find(connection)

    def revoke(self, caller: Caller, token_id: str) -> TokenRecord:
        return self._change(caller, token_id, revoked_at=clock.now())

    def expire(self, caller: Caller, token_id: str, expires_at: str | None) -> TokenRecord:
        return self._change(caller, token_id, expires_at=expires_at)

    def _change(self, caller: Caller, token_id: str, **values: Any) -> TokenRecord:
        caller.require_full_admin()
        named = tokens.c.id == check_text(token_id, "id")
        with self._database.write() as connection:
            found = _find(connection, named, lock=True)
            self.confirm(connection, caller)
            if not found:
                raise NotFound("There is no token with this id. List the tokens to see their ids.")
            [token] = found
            if token.revoked_at is None:
                if token == token.sealed():  # A broken seal stays broken.
                    values["seal"] = replace(token, **values).sealed().seal
                token = replace(token, **values)
                connection.execute(update(tokens).where(named), values)
        time.sleep(LEASE)
        return token
