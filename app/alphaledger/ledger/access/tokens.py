"""Access tokens, and identifying callers by a token or a session.

Only hashes of the secrets are stored. They are long and random, so SHA-256 suffices.
"""

import json
import re
import secrets
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Literal, NamedTuple

from cachetools import LRUCache
from sqlalchemy import ColumnElement, Connection, select, update

from alphaledger.core.errors import InvalidInput, NotFound, Unauthenticated
from alphaledger.core.limits import check_stream_name, check_text
from alphaledger.ledger.access import log, sessions
from alphaledger.ledger.access.rights import OWNER, Caller, Role
from alphaledger.ledger.access.seals import is_intact, sealed, sha256
from alphaledger.ledger.storage import clock, statements, tables
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.tables import tokens

PREFIX = "alt_"
# A process trusts a look-up for this many seconds. A change that takes access away waits as long
# before it returns, so from then on no replica honours the old answer.
CACHE_SECONDS = 0.25
_NEEDED = "This service needs a token. Send it as 'Authorization: Bearer TOKEN'."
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


def _any_made(connection: Connection) -> bool:
    return connection.scalar(select(tokens.c.id).limit(1)) is not None


def _find(
    connection: Connection, *conditions: ColumnElement[bool], lock: bool = False
) -> list[TokenRecord]:
    query = select(tokens).where(*conditions).order_by(tokens.c.created_at, tokens.c.id)
    rows = connection.execute(query.with_for_update() if lock else query).mappings()
    return [TokenRecord(**{**row, "all_teams": bool(row["all_teams"])}) for row in rows]


def _by_token(connection: Connection, which: ColumnElement[bool]) -> tuple[Caller, str | None]:
    """The caller, and when its access ends."""
    if not (found := _find(connection, which)):
        raise Unauthenticated(_UNKNOWN)
    [token] = found
    if token.status != "active":
        raise Unauthenticated(f"The token is {token.status}. Ask an admin for a new one.")
    scope = None if token.scope is None else frozenset(token.scope)
    caller = Caller(token.role, token.team, scope, token.id, token.all_teams, token.name)
    return caller, token.expires_at


def _update(connection: Connection, token: TokenRecord) -> None:
    connection.execute(update(tokens).filter_by(id=token.id), asdict(token))


def broken_seals(connection: Connection) -> list[str]:
    """The ids of the tokens whose rows were changed by something other than this service."""
    return [token.id for token in _find(connection) if not is_intact(token)]


class Credential(NamedTuple):
    """What a caller is known by: the hash of a token's or a session's secret, or a token's id."""

    kind: Literal["token", "session", "id"]
    value: str | None

    @classmethod
    def shown(cls, secret: str | None, is_session: bool = False) -> "Credential":
        return cls("session" if is_session else "token", secret and sha256(secret))


class Tokens:
    """`groups` gives the rights of each of a provider's groups. It is empty if sign-on is off."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.place = database.place
        self.groups: Mapping[str, Caller] = {}
        self._cache: LRUCache[Credential, tuple[float, Caller]] = LRUCache(4096)
        self._lock = threading.Lock()

    def recall(self, credential: Credential) -> Caller | None:
        """The caller, if a recent look-up still holds. This never waits on the database."""
        with self._lock:
            until, caller = self._cache.get(credential, (0, None))
        return caller if time.monotonic() < until else None

    def identify(self, secret: str | None, is_session: bool = False) -> Caller:
        """The caller with this secret. On an open service, everyone is the owner."""
        return self.look_up(Credential.shown(secret, is_session))

    def look_up(self, credential: Credential) -> Caller:
        with self._database.read() as connection:
            return self._look_up(connection, credential)

    def confirm(self, connection: Connection, caller: Caller) -> None:
        """Refuse a caller whose token or session has stopped working while its call waited."""
        if caller.token_id is not None:
            held = Credential(
                "session" if caller.session else "id", caller.session or caller.token_id
            )
            if self.recall(held) is None:
                self._look_up(connection, held)

    def _look_up(self, connection: Connection, credential: Credential) -> Caller:
        asked, (kind, value) = time.monotonic(), credential
        ends: str | None
        try:
            if kind == "session":
                caller, ends = self._by_session(connection, value or "")
            elif value:
                column = tokens.c.id if kind == "id" else tokens.c.hash
                caller, ends = _by_token(connection, column == value)
            else:
                raise Unauthenticated(_NEEDED)
        except Unauthenticated:
            if kind == "id" or self.groups or _any_made(connection):
                raise
            caller, ends = OWNER, None
        seconds = (
            min(CACHE_SECONDS, clock.seconds_between(clock.now(), ends)) if ends else CACHE_SECONDS
        )
        with self._lock:
            self._cache[credential] = (asked + seconds, caller)
            if kind == "token":
                self._cache[Credential("id", caller.token_id)] = (asked + seconds, caller)
        return caller

    def _by_session(self, connection: Connection, digest: str) -> tuple[Caller, str]:
        """The caller, and when its access ends."""
        session = sessions.find(connection, digest)
        if session and session.groups is None:
            caller, ends = _by_token(connection, tokens.c.id == session.holder)
            return replace(caller, session=digest), min(filter(None, (ends, session.expires_at)))
        if session and (rights := sessions.rights_of(json.loads(str(session.groups)), self.groups)):
            caller = replace(rights, token_id=session.holder, name=session.name, session=digest)
            return caller, session.expires_at
        raise Unauthenticated("The session has ended. Sign in again.")

    def is_open(self) -> bool:
        """Whether everyone is the owner, as they are until the first token or sign-on."""
        with self._database.read() as connection:
            return not (self.groups or _any_made(connection))

    def begin_session(self, holder: Caller | sessions.Person, seconds: float) -> str:
        """The secret of a new session, for a token's caller or a person who has signed on."""
        secret, ends = secrets.token_urlsafe(32), clock.after(clock.now(), seconds)
        with self._database.write() as connection:
            sessions.begin(connection, sha256(secret), ends, holder, self.groups)
        return secret

    def end_session(self, secret: str) -> None:
        with self._database.write() as connection:
            sessions.end(connection, sha256(secret))
        time.sleep(CACHE_SECONDS)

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
            secrets.token_hex(6), sha256(secret), role, team, clock.now(), name, scope, expires_at
        )
        return secret, self._store(caller, replace(token, all_teams=all_teams))

    def warnings(self, token: TokenRecord) -> list[str]:
        """What may be a mistake in a new token."""
        with self._database.read() as connection:
            name = tables.streams.c.name
            known = set(connection.scalars(select(name).where(name.in_(token.scope or ()))))
        found = [
            f"There is no stream {stream!r} yet. If that is a typo, revoke the token."
            for stream in token.scope or ()
            if stream not in known
        ]
        if token.status == "expired":
            found.append(f"The token does not work: its expiry, {token.expires_at}, has passed.")
        return found

    def adopt_admin(self, secret: str) -> None:
        """Store an admin token chosen by the operator. One that was revoked stays revoked."""
        if not re.fullmatch(r"[A-Za-z0-9._~+/=-]{16,200}", secret):
            raise InvalidInput(
                "ALPHALEDGER_ADMIN_TOKEN must be 16 to 200 letters, digits or ._~+/=- signs. "
                "Make one with: openssl rand -hex 32"
            )
        digest, name = sha256(secret), "ALPHALEDGER_ADMIN_TOKEN"
        # The id follows from the secret, so replicas that start together store the same row.
        token_id = sha256(digest)[:12]
        token = TokenRecord(token_id, digest, "admin", "", clock.now(), name, None, None)
        self._store(replace(OWNER, name="alphaledger serve"), token)

    def _store(self, caller: Caller, token: TokenRecord) -> TokenRecord:
        token = sealed(token)
        with self._database.write() as connection:
            self.confirm(connection, caller)
            first = not _any_made(connection)
            if not connection.scalar(select(tokens.c.id).where(tokens.c.hash == token.hash)):
                # An upsert, since replicas that start together may all find it missing.
                statements.write(connection, statements.RowsToWrite(tokens, [token], ("hash",)))
                log.record(connection, caller, "token.created", token.id, note=token.name)
        if first:
            time.sleep(CACHE_SECONDS)
        return token

    def all(self, caller: Caller) -> list[TokenRecord]:
        caller.require_full_admin()
        with self._database.read() as connection:
            return _find(connection)

    def access_log(
        self, caller: Caller, before: str | None, limit: int | None
    ) -> list[log.AccessEntry]:
        """The access log, newest first, from below the entry `before`."""
        caller.require_full_admin()
        older = [log.access_log.c.id < before] if before else []
        with self._database.read() as connection:
            return log.entries(connection, *older, limit=limit)

    def revoke(self, caller: Caller, token_id: str) -> TokenRecord:
        """This also mends a broken seal, since the row then gives no access, and logs that."""
        with self._changing(caller, token_id) as (connection, token):
            if not (token.revoked_at and is_intact(token)):
                note = None if is_intact(token) else "Its row had been changed from outside."
                token = sealed(replace(token, revoked_at=token.revoked_at or clock.now()))
                _update(connection, token)
                log.record(connection, caller, "token.revoked", token.id, note=note)
        return token

    def expire(self, caller: Caller, token_id: str, expires_at: str | None) -> TokenRecord:
        with self._changing(caller, token_id) as (connection, token):
            if token.revoked_at is None and token.expires_at != expires_at:
                changed = replace(token, expires_at=expires_at)
                token = sealed(changed) if is_intact(token) else changed
                _update(connection, token)
                log.record(
                    connection, caller, "token.expiry-set", token.id, note=expires_at or "never"
                )
        return token

    @contextmanager
    def _changing(self, caller: Caller, token_id: str) -> Iterator[tuple[Connection, TokenRecord]]:
        caller.require_full_admin()
        with self._database.write() as connection:
            found = _find(connection, tokens.c.id == check_text(token_id, "id"), lock=True)
            self.confirm(connection, caller)
            if not found:
                raise NotFound("There is no token with this id. List the tokens to see their ids.")
            yield connection, found[0]
        time.sleep(CACHE_SECONDS)
