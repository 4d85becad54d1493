"""Auditing a stream in its database: the ledger, and the tables that answers are read from.

Each row that the events give is held against the stored one, column by column, once no later
event can change it.
"""

import json
import math
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import fields, replace
from typing import Any

from sqlalchemy import Connection, Table, func, select

from alphaledger.core.errors import AlphaledgerError
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.audit.event_check import (
    Audit,
    LedgerWrong,
    Progress,
    parse_event,
    tests_corrected_in,
)
from alphaledger.ledger.changes import state_cache, unfinished_imports
from alphaledger.ledger.changes.book import TOLERANCE, Book
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock, events, statements, tables
from alphaledger.ledger.storage.records import TeamRecord

# Numbers that another CPU may round differently. All else must be equal.
_COMPUTED = ("stake", "next_alpha_t", "decision_level", "threshold")
# These are also differences of larger sums, whose rounding they keep.
_SUMMED = ("stakes", "wealth", "fdp_estimate", "unearned_refunds")
# When to save a snapshot, which points to chart, and an import's lease. No event settles them.
_WORKING_STATE = ("snapshot_seq", "extremes", "import_id", "import_expires")
_DAILY = ("day", "starts_that_day", "weight_that_day")
# For each table that follows from the events: what a row is called, and a column to find it by.
_ROWS = {
    tables.tests: ("test {0.number}", "number"),
    tables.looks: ("look {0.look} at test {0.number}", "number"),
    tables.experiments: ("the experiment of test {0.number}", "number"),
    tables.experiment_calls: ("the call of event {0.seq}", "number"),
    tables.batches: ("batch {0.label!r}", "label"),
    tables.datasets: ("dataset {0.label!r}", "label"),
    tables.teams: ("team {0.team!r}", "team"),
}
_PAGE = 1000
_CLOCK_SKEW = 300  # Seconds between this machine's clock and a server's.


def all_streams(connection: Connection) -> list[Standing]:
    """Every stream, once it is clear that none has lost the rows that list it."""
    found = queries.list_streams(connection, OWNER)
    listed = {stream.record.id for stream in found}
    owners = (table.c.stream_id for table in (tables.heads, tables.events, *_ROWS))
    for column in (tables.streams.c.id, *owners):
        for lost in set(connection.scalars(select(column).distinct())) - listed:
            name = f"{lost:012x}" if isinstance(lost, int) else repr(lost)
            raise LedgerWrong(None, f"Stream {name} has lost its row in streams or heads.")
    return found


def audit_stream(
    connection: Connection,
    stream: Standing,
    receipts: Collection[str] = (),
    progress: Progress | None = None,
) -> Audit:
    """`connection` must give one consistent view, as `Database.read` does."""
    audit, head = _TableAudit(connection, stream, receipts), stream.head
    try:
        # A damaged head must not send the audit through numbers that no event has.
        last = min(head.seq, audit.count(tables.events)) if isinstance(head.seq, int) else 0
        for _, body, digest in events.stored(connection, head.stream_id, 0, last):
            event = parse_event(events.with_hash(str(body), digest), audit.seq + 1)
            if events.chain(audit.hash, body) != digest:
                event["hash"] = None  # Text that differs only in spelling breaks the chain too.
            audit.take(event)
            if progress:
                progress(audit.seq, last)
        audit.finish(head.seq, head.hash)
        audit.check_the_rest()
    except LedgerWrong as wrong:
        wrong.args = (f"Stream {stream.record.name}: {wrong}",)
        raise
    return audit


class _TableAudit(Audit):
    def __init__(self, connection: Connection, stream: Standing, receipts: Collection[str]) -> None:
        column = tables.events.c
        bodies = select(column.body).where(
            column.stream_id == stream.record.id, column.body.endswith('"type":"corrected"}')
        )
        super().__init__(
            receipts, {n for b in connection.scalars(bodies) for n in tests_corrected_in(b)}
        )
        self._connection, self._stored = connection, stream
        self._checked: Counter[Table] = Counter()

    def count(self, table: Table) -> int:
        mine = table.c.stream_id == self._stored.record.id
        return self._connection.scalar(select(func.count()).where(mine)) or 0

    def _flush_settled_rows(self) -> list[statements.RowsToWrite]:
        book = self.book
        changes = super()._flush_settled_rows()
        for table, records, _ in changes:
            if table is tables.tests:
                self._check(table, (test for test in records if test.number not in book.tests))
            elif table is tables.batches:
                self._check(table, (b for b in records if (b.team, b.label) not in book.batches))
            elif table is tables.looks or table is tables.experiment_calls:
                self._check(table, records)
        return changes

    def _check(self, table: Table, records: Iterable[Any]) -> None:
        (called, column), true = _ROWS[table], list(records)
        key, stream_id = table.primary_key.c.keys(), self._stored.record.id
        for first in range(0, len(true), _PAGE):
            page = true[first : first + _PAGE]
            wanted = {column: {getattr(record, column) for record in page}}
            rows = statements.look_up(self._connection, table, stream_id, **wanted)
            found = {row[: len(key)]: row for row in rows}
            for record in page:
                row = found.get(tuple(getattr(record, name) for name in key))
                if row is None:
                    raise LedgerWrong(None, f"The row of {called.format(record)} is missing.")
                if (stored := type(record)(*row)) != record:
                    self._compare(called.format(record), stored, record)
        self._checked[table] += len(true)

    def check_the_rest(self) -> None:
        book, head = self.book, self._stored.head
        self._compare("the stream", self._stored.record, book.stream)
        self._flush_settled_rows()
        self._check(tables.tests, book.tests.values())
        self._check(tables.batches, book.batches.values())
        self._check(tables.experiments, book.experiments.by_number.values())
        self._check(tables.datasets, book.datasets.values())
        self._check(tables.teams, book.teams.values())
        self._checked[tables.events] = self.seq
        # An import under way has rows beyond the head, where no reader looks.
        for table in [tables.teams] if self._is_importing() else self._checked:
            if self.count(table) != self._checked[table]:
                raise LedgerWrong(None, f"Its table {table.name} has a row that no event records.")
        book.update_outlook()
        self._compare("the head", head, book.head)
        self._check_working_state()

    def _is_importing(self) -> bool:
        head = self._stored.head
        if head.import_expires is None:
            return False
        longest = clock.after(clock.now(), unfinished_imports.LEASE_SECONDS + _CLOCK_SKEW)
        if head.started or not head.import_id or str(head.import_expires) > longest:
            raise LedgerWrong(None, "The row of the head is wrong: no import could hold its lease.")
        return True

    def _check_working_state(self) -> None:
        """What the next change will start from."""
        head = self._stored.head
        try:
            points = [point for pair in json.loads(head.extremes).values() for point in pair]
            sound = all(math.isfinite(value) and 0 < at <= head.started for value, at in points)
            resumed = Book(None, replace(head), state_cache.current(self._connection, head, None))
            resumed.update_outlook()
        except (AlphaledgerError, LookupError, TypeError, ValueError, AttributeError):
            sound = False
        if not sound:
            raise LedgerWrong(None, "The row of the head, or of the snapshot, cannot be read.")
        self._compare("the snapshot", resumed.head, self.book.head)
        if dict(resumed.core.conflicts()) != dict(self.stream.conflicts()):
            raise LedgerWrong(None, "The row of the snapshot is wrong: it has other conflicts.")

    def _compare(self, what: str, stored: Any, true: Any) -> None:
        skip: Collection[str] = _WORKING_STATE
        if isinstance(true, TeamRecord) and max(str(stored.day), true.day) < clock.now()[:10]:
            skip = _DAILY  # A past day's count reaches no answer.
        for name in (field.name for field in fields(true)):
            found, fact = getattr(stored, name), getattr(true, name)
            if found != fact and name not in skip and not self._is_rounding(name, found, fact):
                raise LedgerWrong(
                    None,
                    f"The row of {what} is wrong: it has {name} {found!r}, where the events give "
                    f"{fact!r}.",
                )

    def _is_rounding(self, name: str, found: object, fact: object) -> bool:
        if not (isinstance(found, float) and isinstance(fact, float)):
            return False
        slack = 1e-13 * max(self.stream.discoveries, 1) if name in _SUMMED else 0.0
        close = math.isclose(found, fact, rel_tol=TOLERANCE, abs_tol=slack)
        return close and name in (*_COMPUTED, *_SUMMED)
