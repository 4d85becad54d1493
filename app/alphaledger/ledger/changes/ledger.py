"""The way in for changes: each is a transaction that holds the lock of one stream."""

import secrets
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

from cachetools import LRUCache
from sqlalchemy import Connection, exc

from alphaledger.core.errors import (
    AlphaledgerError,
    Forbidden,
    StreamExists,
    Unavailable,
)
from alphaledger.core.limits import check_stream_name
from alphaledger.core.stream import Stream
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.access.tokens import Tokens
from alphaledger.ledger.changes import state_cache, unfinished_imports
from alphaledger.ledger.changes.entries import Book
from alphaledger.ledger.changes.operations import Call
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage import clock, events, statements, tables
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.records import Head, StreamRecord, no_test

T = TypeVar("T")

_HEAD = statements.select_from(tables.heads)


class _HalfDone(Exception):
    """A call was refused after it had made entries, so its transaction must be undone."""


class Ledger:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.tokens = Tokens(database)
        self.cache = state_cache.StateCache()
        self._ids: LRUCache[str, int] = LRUCache(10_000)
        self._turns: WeakValueDictionary[int, threading.RLock] = WeakValueDictionary()
        self._lock = threading.Lock()

    def create_stream(
        self,
        caller: Caller,
        name: str,
        settings: Mapping[str, Any],
        description: str | None = None,
        deadline_seconds: int | None = None,
    ) -> bool:
        """Create a stream. False if it exists already with the same settings."""
        caller.require("admin")
        if not caller.sees(check_stream_name(name)):
            raise Forbidden("The token is limited to other streams.", field="name")
        core, now = Stream(**settings), clock.now()
        values = (name, now, events.canonical(core.settings), description, deadline_seconds)
        record = StreamRecord(secrets.randbits(48), *values)
        try:
            with self.database.write() as connection:
                connection.execute(tables.streams.insert().values((record.id, *values)))
                book = Book(None, Head(record.id), state_cache.State(record, core))
                book.now = now
                facts = {"description": description, "deadline_seconds": deadline_seconds}
                facts |= {"name": name, "id": f"{record.id:012x}"}
                book.append("created", caller.token_id, {**facts, "settings": core.settings})
                book.write(connection)
        except exc.IntegrityError:
            with self.database.read() as connection:
                _check_same(queries.find_stream(connection, caller, name).record, record)
            return False
        with self._lock:
            self._ids[name] = record.id
        self.cache.put(book.state)
        return True

    def recall_id(self, caller: Caller, name: str) -> int | None:
        """The stream's id, if it is known without the database."""
        with self._lock:
            return self._ids.get(name) if caller.sees(name) else None

    def stream_id(self, caller: Caller, name: str) -> int:
        if (known := self.recall_id(caller, name)) is None:
            with self.database.read() as connection:
                known = queries.find_stream(connection, caller, name).record.id
            with self._lock:
                self._ids[name] = known
        return known

    def run(self, stream_id: int, call: Call[T]) -> T:
        """Make one change. It is durable when this returns."""
        [outcome] = self.run_together(stream_id, [call])
        if isinstance(outcome, AlphaledgerError):
            raise outcome
        return cast(T, outcome)

    def run_together(self, stream_id: int, calls: Sequence[Call[Any]]) -> list[Any]:
        """Make changes in order, under one commit. Each gives its result, or its own refusal."""
        refused: dict[int, Any] = {}
        while True:
            try:
                with self.open_book(stream_id) as book:
                    book.fetch(
                        {key for call in calls for key in call.keys()},  # noqa: SIM118
                        {number for call in calls for number in call.numbers()},
                    )
                    return [_attempt(book, call, i, refused) for i, call in enumerate(calls)]
            except _HalfDone:
                continue

    @contextmanager
    def open_book(self, stream_id: int) -> Iterator[Book]:
        """Lock the stream, and commit what the block enters. On any error the cache is dropped."""
        with self._turn(stream_id):
            state = self.cache.take(stream_id)
            if state is None:  # Loading may be slow, so it is done before others are locked out.
                with self.database.read() as connection:
                    state = state_cache.current(connection, self._head(connection, stream_id), None)
            with self.database.write() as connection:
                head = self._locked_head(connection, stream_id)
                unfinished_imports.clear_or_refuse(connection, head)
                state = state_cache.current(connection, head, state)
                book = Book(connection, head, state)
                yield book
                if book.unwritten:
                    book.write(connection)
            self.cache.put(state)

    def conflicts(self, caller: Caller, name: str) -> dict[int, list[str]]:
        """The tests that the next plain start would conflict with, by number, and the causes."""
        stream_id = self.stream_id(caller, name)
        with self._turn(stream_id), self.database.read() as connection:
            head = self._head(connection, stream_id)
            state = state_cache.current(connection, head, self.cache.take(stream_id))
            found = dict(state.core.conflicts())
            self.cache.put(state)
        return found

    def _locked_head(self, connection: Connection, stream_id: int) -> Head:
        """On SQLite, BEGIN IMMEDIATE has taken the lock already."""
        lock = "" if self.database.is_sqlite else " FOR NO KEY UPDATE"
        return self._head(connection, stream_id, lock)

    def _head(self, connection: Connection, stream_id: int, lock: str = "") -> Head:
        found = statements.fetch(connection, _HEAD + lock, [stream_id])
        if not found:
            with self._lock:  # If a name led here, the database was replaced: look it up anew.
                stale = [name for name, known in self._ids.items() if known == stream_id]
                for name in stale:
                    del self._ids[name]
            if stale:
                raise Unavailable("The database was replaced. Send the call again.", retry_after=1)
            raise no_test()
        return Head(*found[0])

    def _turn(self, stream_id: int) -> "threading.RLock":
        """Threads take turns on a stream, so that they share its cached state."""
        with self._lock:
            return self._turns.setdefault(stream_id, threading.RLock())


def _attempt(book: Book, call: Call[Any], position: int, refused: dict[int, Any]) -> Any:
    if position in refused:
        return refused[position]
    before = book.head.seq
    try:
        return call.apply(book)
    except AlphaledgerError as refusal:
        if book.head.seq == before:
            return refusal
        refused[position] = refusal
        raise _HalfDone from None


def _check_same(stored: StreamRecord, asked: StreamRecord) -> None:
    had = {**stored.settings, "deadline_seconds": stored.deadline_seconds}
    wanted = {**asked.settings, "deadline_seconds": asked.deadline_seconds}
    if asked.description is not None:
        had["description"], wanted["description"] = stored.description, asked.description
    for setting in {**wanted, **had}:
        if had.get(setting) != wanted.get(setting):
            raise StreamExists(
                f"Stream {stored.name!r} exists with another {setting}, and a stream's settings "
                "never change. Use its settings, or another name.",
                field="name",
            )
