"""Auditing a stream in its database: the ledger, and the tables that answers are read from.

The ledger's events are entered again into a book that is never written, and its rows are held
against the stored ones.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import fields, replace
from typing import Any

from sqlalchemy import Connection, func, select

from alphaledger.core.steps import EndStep, StartStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.audit.event_check import (
    TOLERANCE,
    Audit,
    Event,
    LedgerWrong,
    Progress,
    parse_event,
)
from alphaledger.ledger.changes import state_cache
from alphaledger.ledger.changes.entries import OUTCOME, Book, find_batch
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import events, tables
from alphaledger.ledger.storage.records import BatchRecord, Head, StreamRecord, TestRecord

# Sums that another CPU may round differently. All else must be equal.
_COMPUTED = ("stake", "stakes", "wealth", "fdp_estimate", "next_alpha_t")
# Not settled by the ledger: working state, wording, and the count toward today's cap.
_UNCHECKED = (
    *("checkpoint_seq", "extremes", "import_id", "import_expires", "refusal", "reported"),
    *("day", "starts_that_day"),
)


def all_streams(connection: Connection) -> list[Standing]:
    """Every stream, once it is clear that none has lost the rows that list it."""
    found = queries.list_streams(connection, OWNER)
    listed = {stream.record.id for stream in found}
    for column in (tables.streams.c.id, tables.events.c.stream_id, tables.tests.c.stream_id):
        if lost := set(connection.scalars(select(column).distinct())) - listed:
            raise LedgerWrong(
                None, f"Stream {min(lost):012x} has lost its row in streams or heads."
            )
    return found


def audit_stream(
    connection: Connection,
    stream: Standing,
    receipts: Collection[str] = (),
    progress: Progress | None = None,
) -> Audit:
    """`connection` must give one consistent view, as `Database.read` does."""
    audit, head, rebuilt = Audit(receipts), stream.head, None
    try:
        for _, body, digest in events.stored(connection, head.stream_id, 0, head.seq):
            event = parse_event(events.with_hash(body, digest), audit.seq + 1)
            if events.chain(audit.hash, body) != digest:
                event["hash"] = None  # Text that differs only in spelling breaks the chain too.
            audit.take(event)
            rebuilt = rebuilt or _Rebuilt(connection, stream, event)
            rebuilt.enter(event)
            if progress:
                progress(audit.seq, head.seq)
        audit.finish(head.seq, head.hash)
        assert rebuilt is not None
        rebuilt.check_the_rest()
    except LedgerWrong as wrong:
        wrong.args = (f"Stream {stream.record.name}: {wrong}",)
        raise
    return audit


class _Rebuilt:
    def __init__(self, connection: Connection, stream: Standing, created: Event) -> None:
        data = created["data"]
        record = StreamRecord(
            stream.record.id,
            data.get("name"),
            created["at"],
            events.canonical(data["settings"]),
            data.get("description"),
            data.get("deadline_seconds"),
        )
        _compare(1, "the stream", stream.record, record)
        self._connection, self._stream = connection, stream
        self._book = Book(None, Head(record.id), state_cache.State.fresh(record))
        self._stored = self._stored_tests()
        self._running: dict[int, TestRecord] = {}
        self._batches = 0

    def _stored_tests(self) -> Iterator[TestRecord]:
        cursor, every = 0, queries.TestFilter()
        while page := queries.list_tests(
            self._connection, self._stream, every, cursor=cursor, limit=1000
        ):
            yield from page
            cursor = page[-1].number

    def enter(self, event: Event) -> None:
        book, seq, kind, data = self._book, event["seq"], event["type"], event["data"]
        book.now, by, team = event["at"], data.get("by"), data.get("team", "")
        if kind == "started":
            step = StartStep(0, **{name: data[name] for name in StartStep._fields if name in data})
            test, stored = book.start(step, by, issued=data["alpha_t"]), next(self._stored, None)
            running = test.status == "running"
            _compare(seq, f"test {test.number}", stored, test, OUTCOME if running else ())
            if stored and running:
                self._running[test.number] = stored
        elif kind in ("finished", "abandoned"):
            test = book.test(data["index"])
            given = {name: data[name] for name in EndStep._fields if name in data}
            book.end(test, EndStep(0, test.number, **given), by)
            _compare(seq, f"test {test.number}", self._running.pop(test.number), test)
        elif kind == "batch-closed":
            book.close_batch(team, data["batch"], by)
        elif kind == "team-capped":
            book.cap(team, data.get("max_running"), data.get("max_starts_per_day"), by)
        elif kind == "archived":
            book.archive(by)
        else:
            book.append(kind, None, data)
        if book.unwritten >= 1000:
            self._check_batches([b for b in book.batches.values() if b.closed_after is not None])
            book.take_entries()

    def _check_batches(self, batches: Collection[BatchRecord]) -> None:
        for batch in batches:
            stored = find_batch(self._connection, batch.stream_id, (batch.team, batch.label))
            _compare(None, f"batch {batch.label!r}", stored, batch)
        self._batches += len(batches)

    def check_the_rest(self) -> None:
        book, connection, head = self._book, self._connection, self._stream.head
        for number, stored in self._running.items():
            _compare(None, f"test {number}", stored, book.test(number))
        self._check_batches(book.batches.values())
        count = select(func.count()).where(tables.batches.c.stream_id == head.stream_id)
        teams = {team.team: team for team in queries.list_teams(connection, self._stream)}
        spare_batches = head.started and connection.scalar(count) != self._batches
        if next(self._stored, None) or spare_batches or teams.keys() - book.teams.keys():
            raise LedgerWrong(None, "It has a test, batch or team that no event records.")
        for name, team in book.teams.items():
            _compare(None, f"team {name!r}", teams.get(name), team)
        book.look_ahead()
        _compare(None, "the head", head, book.head)
        resumed = Book(None, replace(head), state_cache.current(connection, head, None))
        resumed.look_ahead()
        _compare(None, "the snapshot", resumed.head, book.head)


def _compare(
    seq: int | None, what: str, stored: Any, true: Any, skip: Collection[str] = ()
) -> None:
    if stored is None:
        raise LedgerWrong(seq, f"{what} has no row.")
    if stored == true:
        return
    for name in (field.name for field in fields(true)):
        found, fact = getattr(stored, name), getattr(true, name)
        if found == fact or name in skip or name in _UNCHECKED:
            continue
        rounded = name in _COMPUTED and isinstance(found, float) and fact is not None
        if not (rounded and math.isclose(found, fact, rel_tol=TOLERANCE, abs_tol=1e-15)):
            raise LedgerWrong(seq, f"{what} is stored with {name} {found!r}, not {fact!r}.")
