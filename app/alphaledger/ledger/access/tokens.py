"""Access tokens. Only their hashes are stored; they are long and random, so SHA-256 suffices."""

import hashlib
import json
import re
import secrets
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from cachetools import LRUCache
from sqlalchemy import Connection, select, update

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

    @property
    def scope(self) -> list[str] | None:
        return None if self.streams is None else list(json.loads(self.streams))

    @property
    def status(self) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= clock.now() else "active"


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _any_made(connection: Connection) -> bool:
    return connection.scalar(select(tokens.c.id).limit(1)) is not None


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.place = database.place
        self._leases: LRUCache[str | None, tuple[float, Caller]] = LRUCache(4096)
        self._lock = threading.Lock()

    def recall(self, secret: str | None) -> Caller | None:
        """The caller, if a recent look-up still holds. This never waits on the database."""
        with self._lock:
            lease = self._leases.get(secret and _hash(secret))
        return lease[1] if lease and time.monotonic() < lease[0] else None

    def identify(self, secret: str | None) -> Caller:
        """The caller with this token. Until any token has been made, everyone is the owner."""
        asked, lease = time.monotonic(), LEASE
        digest = secret and _hash(secret)
        with self._database.read() as connection:
            row = connection.execute(select(tokens).where(tokens.c.hash == digest)).first()
            is_open = row is None and not _any_made(connection)
        if is_open:
            caller = OWNER
        elif row is None:
            raise Unauthenticated(
                "The token is not known. Check it, or ask an admin for one."
                if secret
                else "This service needs a token. Send it as 'Authorization: Bearer TOKEN'."
            )
        else:
            token = TokenRecord(*row)
            if token.status != "active":
                raise Unauthenticated(f"The token is {token.status}. Ask an admin for a new one.")
            if token.expires_at:
                lease = min(lease, clock.seconds_between(clock.now(), token.expires_at))
            scope = None if token.scope is None else frozenset(token.scope)
            caller = Caller(token.role, token.team, scope, token.id)
        with self._lock:
            self._leases[digest] = (asked + lease, caller)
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
    ) -> tuple[str, TokenRecord]:
        """Make a token. The secret that this returns is not kept."""
        caller.require_full_admin()
        scope = None
        if streams is not None:
            scope = json.dumps(sorted({check_stream_name(name, "streams") for name in streams}))
        secret = PREFIX + secrets.token_urlsafe(32)
        team, name = check_text(team, "team"), name and check_text(name, "name")
        token = TokenRecord(
            secrets.token_hex(6), _hash(secret), role, team, clock.now(), name, scope, expires_at
        )
        self._store(token)
        return secret, token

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
        self._store(TokenRecord(token_id, digest, "admin", "", clock.now(), name, None, None))

    def _store(self, token: TokenRecord) -> None:
        with self._database.write() as connection:
            first = not _any_made(connection)
            if not connection.scalar(select(tokens.c.id).where(tokens.c.hash == token.hash)):
                # An upsert, since replicas that start together may all find it missing.
                statements.write(connection, statements.Change(tokens, [token], ("hash",)))
        if first:
            time.sleep(LEASE)

    def all(self, caller: Caller) -> list[TokenRecord]:
        caller.require_full_admin()
        with self._database.read() as connection:
            found = connection.execute(select(tokens).order_by(tokens.c.created_at, tokens.c.id))
            return [TokenRecord(*row) for row in found]

    def revoke(self, caller: Caller, token_id: str) -> TokenRecord:
        return self._change(caller, token_id, revoked_at=clock.now())

    def expire(self, caller: Caller, token_id: str, expires_at: str | None) -> TokenRecord:
        return self._change(caller, token_id, expires_at=expires_at)

    def _change(self, caller: Caller, token_id: str, **values: str | None) -> TokenRecord:
        caller.require_full_admin()
        named = tokens.c.id == check_text(token_id, "id")
        with self._database.write() as connection:
            connection.execute(update(tokens).where(named, tokens.c.revoked_at.is_(None)), values)
            row = connection.execute(select(tokens).where(named)).first()
        if row is None:
            raise NotFound("There is no token with this id. List the tokens to see their ids.")
        time.sleep(LEASE)
        return TokenRecord(*row)
