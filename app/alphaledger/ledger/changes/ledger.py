"""The way in for changes: each is a transaction that holds the lock of one stream."""

import json
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

from cachetools import LRUCache
from sqlalchemy import Connection, exc, select

from alphaledger.core.errors import AlphaledgerError, Unavailable
from alphaledger.core.limits import check_stream_name
from alphaledger.core.stream import Stream
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.access.tokens import Tokens
from alphaledger.ledger.changes import creation, state_cache, unfinished_imports
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.operations import Operation
from alphaledger.ledger.changes.stream_calls import Group, RefusedAfterWriting
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage import deadlines, statements, tables
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.records import Head, no_test

T = TypeVar("T")

_HEAD = statements.select_from(tables.heads)
_READERS_WAIT = 1.0  # Seconds, for the cached state. After that, a reader loads its own.
_CLEARING_WAIT = 600.0  # Seconds, to remove what a dead import left.


class Ledger:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.tokens = Tokens(database)
        self.cache = state_cache.StateCache()
        self._ids: LRUCache[str, int] = LRUCache(10_000)
        self._stream_locks: WeakValueDictionary[int, threading.RLock] = WeakValueDictionary()
        self._lock = threading.Lock()

    def create_stream(
        self, caller: Caller, name: str, settings: Mapping[str, Any], **own: Any
    ) -> bool:
        """Create a stream, as `creation.new_stream` takes it. False if the same one exists."""
        caller.require_may_create(check_stream_name(name))
        record = creation.new_stream(name, settings, **own)
        try:
            with self.database.write() as connection:
                book = creation.enter(connection, record, caller.token_id)
                self.tokens.confirm(connection, caller)
        except exc.IntegrityError:
            with self.database.write() as connection:
                stored = queries.find_stream(connection, caller, name).record
                creation.check_same(stored, record)
                # Lock the head, so that this commit waits for the standby. Otherwise a retry could
                # confirm a stream that a failover then loses.
                self._locked_head(connection, stored.id)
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

    def run(self, stream_id: int, call: Operation[T]) -> T:
        """Make one change. It is durable when this returns."""
        [outcome] = self.run_together(stream_id, [call])
        if isinstance(outcome, Exception):
            raise outcome
        return cast(T, outcome)

    def run_together(self, stream_id: int, calls: Sequence[Operation[Any]]) -> list[Any]:
        """Make changes in order, under one commit. Each gives its result, or its own error."""
        return self.run_group(stream_id, Group(calls))

    def run_group(self, stream_id: int, group: Group) -> list[Any]:
        """Calls are tried again only when their transaction is known not to have committed."""
        while True:
            opened = committing = False
            try:
                with self.open_book(stream_id) as book:
                    opened = True
                    outcomes = group.apply(book, self.tokens)
                    if book.unwritten:
                        assert book.connection is not None
                        book.write(book.connection)
                    committing = True
                return outcomes
            except RefusedAfterWriting:
                continue
            except Exception as error:
                if not opened:
                    return self._as_each_may_see(stream_id, group, error)
                if committing or isinstance(error, Unavailable) or len(group.calls) == 1:
                    return [error] * len(group.calls)
            # One of them has a fault, which may have shown only as they were written.
            return [self.run_group(stream_id, single)[0] for single in group.singly()]

    def _as_each_may_see(self, stream_id: int, group: Group, error: Exception) -> list[Any]:
        """That a stream is damaged, or importing, is not for those from whom it is hidden."""
        callers = [call.caller for call in group.calls]
        if all(caller.streams is None for caller in callers) or deadlines.is_outage(error):
            return [error] * len(callers)
        with self.database.read() as connection:
            streams = tables.streams.c
            name = connection.scalar(select(streams.name).where(streams.id == stream_id))
        return [error if name is None or caller.sees(name) else no_test() for caller in callers]

    @contextmanager
    def open_book(self, stream_id: int) -> Iterator[Book]:
        """Lock the stream, and commit what the block enters. If it fails, the cache is dropped."""
        lock = self.stream_lock(stream_id)
        if not lock.acquire(timeout=deadlines.seconds_left()):
            raise deadlines.too_late()
        try:
            # Loading may be slow, so it is done before other processes are locked out.
            self.cache.put(self.cache.take(stream_id) or self._load(stream_id))
            with self.database.write() as connection:
                head = self._locked_head(connection, stream_id)
                with deadlines.long_work(_CLEARING_WAIT):
                    unfinished_imports.clear_or_refuse(connection, head)
                state = state_cache.current(connection, head, self.cache.take(stream_id))
                book = Book(connection, head, state)
                yield book
                if book.unwritten:
                    book.write(connection)
            self.cache.put(state)
        finally:
            lock.release()

    @contextmanager
    def reading_book(self, stream_id: int) -> Iterator[Book]:
        """The stream as it stands, with its core, for a read. The block must enter nothing."""
        lock = self.stream_lock(stream_id)
        shared = lock.acquire(timeout=deadlines.seconds_left(_READERS_WAIT))
        try:
            with self.database.read() as connection:
                head = self._head(connection, stream_id)
                cached = self.cache.take(stream_id) if shared else None
                state = state_cache.current(connection, head, cached)
                yield Book(connection, head, state)
            if shared:
                self.cache.put(state)
        finally:
            if shared:
                lock.release()

    def preview(self, stream_id: int, call: Operation[T]) -> T:
        """What `run` would give now, or raise. The call is made on a copy, which is thrown away."""
        with self.reading_book(stream_id) as live:
            core = Stream.restore(live.core.settings, json.loads(json.dumps(live.core.state())))
            book = Book(live.connection, live.head, state_cache.State(live.stream, core))
            book.by = call.caller.token_id
            book.fetch(set(call.keys()), set(call.numbers()))
            try:
                return call.apply(book)
            except AlphaledgerError as error:  # Raising it here would drop the cached state.
                refusal = error
        raise refusal

    def conflicts(self, caller: Caller, name: str) -> dict[int, list[str]]:
        """The tests that the next plain start would conflict with, by number, and the causes."""
        with self.reading_book(self.stream_id(caller, name)) as book:
            return dict(book.core.conflicts(book.next_start_lag()))

    def as_of_now(self, stream: queries.Standing) -> queries.Standing:
        """With its outlook at this moment. Under `lag_seconds`, the stored one ages."""
        if stream.record.lag_seconds is None:
            return stream
        with self.reading_book(stream.record.id) as book:
            book.head.next_start_lag = book.next_start_lag()
            book.update_outlook()
        return stream._replace(head=book.head)

    def stream_lock(self, stream_id: int) -> "threading.RLock":
        """Threads take turns on a stream, so that they share its cached state."""
        with self._lock:
            return self._stream_locks.setdefault(stream_id, threading.RLock())

    def _load(self, stream_id: int) -> state_cache.State:
        with self.database.read() as connection:
            return state_cache.current(connection, self._head(connection, stream_id), None)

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
