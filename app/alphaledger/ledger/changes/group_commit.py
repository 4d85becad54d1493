"""One commit for several streams. It takes only those that are ready, and waits for none."""

from collections.abc import Collection, Mapping
from contextlib import ExitStack
from enum import Enum
from typing import Any

from sqlalchemy import Connection

from alphaledger.ledger.changes import state_cache
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.changes.state_cache import State
from alphaledger.ledger.changes.stream_calls import Group
from alphaledger.ledger.storage import deadlines, statements, tables
from alphaledger.ledger.storage.records import Head

_HEADS = f"SELECT {', '.join(tables.heads.c.keys())} FROM heads WHERE stream_id IN "
_MOST_BEHIND = 256  # Events. A stream with more to catch up on would keep the others waiting.


class SkipReason(Enum):
    """Why nothing was done for a stream, whose calls now need a transaction of their own."""

    LOCKED = "another transaction holds it"
    UNREADY = "it needs loading, or something went wrong"


def run_shared(ledger: Ledger, groups: Mapping[int, Group]) -> dict[int, list[Any] | SkipReason]:
    """Each stream's outcomes. If this raises, the calls may or may not have been made."""
    outcomes: dict[int, list[Any] | SkipReason] = dict.fromkeys(groups, SkipReason.UNREADY)
    with ExitStack() as locks:
        states: dict[int, State] = {}
        for stream_id in groups:
            if (lock := ledger.stream_lock(stream_id)).acquire(blocking=False):
                locks.callback(lock.release)
                if state := ledger.cache.take(stream_id):
                    states[stream_id] = state
        try:
            if states:
                outcomes |= _commit(ledger, groups, states)
        finally:
            for state in states.values():
                ledger.cache.put(state)
    return outcomes


def _commit(
    ledger: Ledger, groups: Mapping[int, Group], states: dict[int, State]
) -> Mapping[int, list[Any] | SkipReason]:
    """`states` is left with those that are untouched, or committed."""
    outcomes: dict[int, list[Any] | SkipReason] = dict.fromkeys(states, SkipReason.LOCKED)
    books: list[Book] = []
    begun = committing = False
    try:
        with ledger.database.write() as connection:
            begun = True
            for head in _lock_free_heads(connection, states):
                outcomes[head.stream_id] = SkipReason.UNREADY
                behind = head.seq - states[head.stream_id].seq
                if head.import_expires is None and 0 <= behind <= _MOST_BEHIND:
                    state = state_cache.current(connection, head, states.pop(head.stream_id))
                    books.append(Book(connection, head, state))
            done = _apply(ledger, connection, books, groups)
            committing = True
    except Exception as error:
        if committing or not begun:
            raise
        # Nothing was committed. Alone, each stream meets only the trouble that is its own.
        return dict.fromkeys(
            outcomes, SkipReason.LOCKED if deadlines.is_outage(error) else SkipReason.UNREADY
        )
    states.update((book.head.stream_id, book.state) for book in books)
    return outcomes | done


def _lock_free_heads(connection: Connection, stream_ids: Collection[int]) -> list[Head]:
    sql = f"{_HEADS} ({', '.join(map(str, stream_ids))})"
    if connection.dialect.name != "sqlite":  # There, BEGIN IMMEDIATE has locked them all.
        sql = f"SET LOCAL lock_timeout = '200ms'; {sql} FOR NO KEY UPDATE SKIP LOCKED"
    return [Head(*row) for row in statements.fetch_last(connection, sql)]


def _apply(
    ledger: Ledger, connection: Connection, books: list[Book], groups: Mapping[int, Group]
) -> dict[int, list[Any] | SkipReason]:
    taken = {book.head.stream_id: groups[book.head.stream_id] for book in books}
    wanted: dict[int, statements.Wanted] = {
        stream_id: {"key": group.keys, "number": group.numbers}
        for stream_id, group in taken.items()
    }
    done: dict[int, list[Any] | SkipReason] = {}
    with statements.batched_across_streams(connection, tables.tests, wanted):
        for book, (stream_id, group) in zip(books, taken.items(), strict=True):
            done[stream_id] = group.apply(book, ledger.tokens)
            if book.unwritten:
                book.write(connection)
    return done
