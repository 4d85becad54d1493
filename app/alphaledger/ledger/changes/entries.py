"""The changes to one stream within a transaction: made in memory, then written together.

Each entry is checked by the core before anything else moves, so a refused one leaves no trace.
Who may make an entry, and what counts as a retry, is decided in `operations`.
"""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection

from alphaledger.core.conflicts import Batch, batch_closed, no_batch
from alphaledger.core.errors import StreamArchived
from alphaledger.core.settings import resolve_fields
from alphaledger.core.steps import EndStep, StartStep
from alphaledger.ledger.changes import state_cache
from alphaledger.ledger.reads import chart_extremes
from alphaledger.ledger.reads.queries import look_up_tests
from alphaledger.ledger.storage import clock, events, statements, tables
from alphaledger.ledger.storage.records import (
    BatchRecord,
    EventRecord,
    Head,
    TeamRecord,
    TestRecord,
    no_test,
)

OUTCOME = (
    *("status", "p_value", "e_value", "rejected", "decision_time"),
    *("finished_at", "reason", "end_receipt", "verdict", "ended_by"),
)
_ARCHIVED = "The stream is archived, and takes no more tests. Use another stream."
_TEAM = f"{statements.select_from(tables.teams)} AND team = ?"
_BATCH = f"{statements.select_from(tables.batches)} AND team = ? AND label = ?"


def find_batch(connection: Connection, stream_id: int, key: Batch) -> BatchRecord | None:
    found = statements.fetch(connection, _BATCH, (stream_id, *key))
    return BatchRecord(*found[0]) if found else None


class Book:
    """`connection` is None when the book has seen every row itself, as in an import."""

    def __init__(self, connection: Connection | None, head: Head, state: state_cache.State) -> None:
        self.connection, self.head, self.state = connection, head, state
        self.core, self.stream = state.core, state.record
        self.now = clock.now()
        self._imported_at: str | None = None
        self.tests: dict[int, TestRecord] = {}
        self.keyed: dict[tuple[str, str], TestRecord] = {}
        self.teams: dict[str, TeamRecord] = {}
        self.batches: dict[Batch, BatchRecord] = {}
        self._events: list[EventRecord] = []
        self._new: dict[int, TestRecord] = {}
        self._ended: dict[int, TestRecord] = {}
        self._changed_batches: dict[Batch, BatchRecord] = {}

    def fetch(self, keys: Collection[str], numbers: Collection[int]) -> None:
        """Load the tests with these keys or numbers. One held already keeps its changes."""
        assert self.connection is not None
        for stored in look_up_tests(self.connection, self.head.stream_id, keys, numbers):
            test = self.tests.setdefault(stored.number, stored)
            if test.key is not None:
                self.keyed[test.team, test.key] = test

    def test(self, number: int) -> TestRecord:
        if number not in self.tests:
            raise no_test()
        return self.tests[number]

    def team(self, name: str) -> TeamRecord:
        if name not in self.teams:
            if name not in self.state.teams:
                key = (self.head.stream_id, name)
                found = statements.fetch(self.connection, _TEAM, key) if self.connection else []
                self.state.teams[name] = TeamRecord(*found[0]) if found else TeamRecord(*key)
            self.teams[name] = self.state.teams[name]
        return self.teams[name]

    def batch(self, key: Batch) -> BatchRecord | None:
        if key not in self.batches and self.connection is not None:
            if stored := find_batch(self.connection, self.head.stream_id, key):
                self.batches[key] = stored
            return stored
        return self.batches.get(key)

    def append(self, kind: str, by: str | None, data: dict[str, Any]) -> str:
        """Add an event, and return its hash. `by` is the id of the caller's token."""
        head = self.head
        head.seq += 1
        if kind == "imported":
            self._imported_at = self.now
        body = events.body(self.now, {**data, "by": by} if by else data, head.seq, kind)
        head.hash = events.chain(head.hash, body)
        self._events.append(EventRecord(head.stream_id, head.seq, body, head.hash))
        return head.hash

    def deadline(self, step: StartStep, started_at: str) -> str | None:
        seconds = self.stream.deadline_seconds
        return step.deadline or (clock.after(started_at, seconds) if seconds else None)

    def fields(self, step: StartStep) -> dict[str, float] | None:
        procedure = self.core.procedure
        if step.fields or procedure.start_fields:
            return resolve_fields(type(procedure), step.fields or {}) or None
        return None

    def start(self, step: StartStep, by: str | None, issued: float | None = None) -> TestRecord:
        head = self.head
        if head.archived_at:
            raise StreamArchived(_ARCHIVED)
        batch = None if step.batch is None else self.batch((step.team, step.batch))
        if batch and batch.closed_after is not None:
            raise batch_closed(batch.label)
        fields, team = self.fields(step), self.team(step.team)
        new = self.core.start(
            lag=step.lag, batch=step.batch, team=step.team, issued=issued, **(fields or {})
        )

        for key in new.closed_batches:
            self._mark_closed(key)
        started_at = step.started_at or self.now
        deadline = self.deadline(step, started_at)
        abstained = new.status == "abstained"
        receipt = self.append(
            "started",
            by,
            {
                "index": new.index,
                "alpha_t": new.alpha_t,
                "abstained": abstained or None,
                "team": step.team or None,
                "key": step.key,
                "name": step.name,
                "lag": step.lag,
                "batch": step.batch,
                "fields": fields,
                "metadata": step.metadata,
                "deadline": deadline,
                "started_at": step.started_at,
            },
        )
        test = TestRecord(
            stream_id=head.stream_id,
            number=new.index,
            team=step.team,
            status=new.status,
            started_at=started_at,
            start_receipt=receipt,
            alpha_t=new.alpha_t,
            stake=new.stake,
            wealth=new.wealth,
            fdp_estimate=new.fdp_estimate,
            lag=new.lag,
            conflicts_total=new.conflicts.total,
            conflicts_running=new.conflicts.running,
            conflicts_lag=new.conflicts.lag,
            conflicts_batch=new.conflicts.batch,
            key=step.key,
            name=step.name,
            batch=step.batch,
            deadline=deadline,
            metadata=None if step.metadata is None else events.canonical(step.metadata),
            fields=events.canonical(fields) if fields else None,
            started_by=by,
            reported=events.canonical(new.reported) if new.reported else None,
        )
        self.tests[new.index] = self._new[new.index] = test
        if step.key is not None:
            self.keyed[step.team, step.key] = test
        if step.batch is not None:
            key = (step.team, step.batch)
            batch = batch or BatchRecord(head.stream_id, *key, new.index, 0, started_at)
            batch.size += 1
            self.batches[key] = self._changed_batches[key] = batch
        head.started = new.index
        team.started += 1
        team.stakes += new.stake
        if self.now != self._imported_at:
            team.starts_that_day = team.starts_on(self.now) + 1
            team.weight_that_day = team.weight_on(self.now) + 1
            team.day = self.now[:10]
        if abstained:
            head.abstained += 1
            test.decision_time, test.finished_at = new.index, started_at
        else:
            team.running += 1
        return test

    def end(self, test: TestRecord, step: EndStep, by: str | None) -> None:
        head, team = self.head, self.team(test.team)
        value = step.e_value if step.p_value is None else step.p_value
        if value is None:
            self.core.abandon(test.number)
            test.status, test.reason = "abandoned", step.reason
            head.abandoned += 1
        else:
            rejected = self.core.finish(test.number, step.p_value, e_value=step.e_value)
            test.status, test.rejected = "finished", rejected
            test.p_value, test.e_value = step.p_value, step.e_value
            head.finished += 1
            head.discoveries += rejected
            team.discoveries += rejected
            if self.core.procedure.refunds(value, rejected):
                team.stakes = max(team.stakes - test.stake, 0.0)
            test.verdict = "discovery" if rejected else "inconclusive"
        team.running -= 1
        test.ended_by = by
        test.decision_time, test.finished_at = head.started, step.finished_at or self.now
        test.end_receipt = self.append(
            test.status,
            by,
            {
                "index": test.number,
                "p_value": test.p_value,
                "e_value": test.e_value,
                "rejected": test.rejected,
                "reason": test.reason,
                "finished_at": step.finished_at,
            },
        )
        if test.number not in self._new:
            self._ended[test.number] = test

    def close_batch(self, team: str, label: str, by: str | None) -> BatchRecord:
        batch = self.batch((team, label))
        if batch is None:
            raise no_batch(label)
        if batch.closed_after is None:
            self.core.close_batch(label, team=team)
            self._mark_closed((team, label))
            self.append("batch-closed", by, {"batch": label, "team": team or None})
        return batch

    def archive(self, by: str | None) -> None:
        if self.head.archived_at is None:
            self.head.archived_at = self.now
            self.append("archived", by, {})

    def cap(self, name: str, running: int | None, per_day: int | None, by: str | None) -> None:
        team = self.team(name)
        if (team.max_running, team.max_starts_per_day) != (running, per_day):
            team.max_running, team.max_starts_per_day = running, per_day
            team.day = team.day or self.now[:10]
            caps = {"team": name, "max_running": running, "max_starts_per_day": per_day}
            self.append("team-capped", by, caps)

    def _mark_closed(self, key: Batch) -> None:
        if batch := self.batch(key):
            batch.closed_after = self.head.started
            self._changed_batches[key] = batch

    @property
    def unwritten(self) -> int:
        return len(self._events)

    def take_entries(self) -> list[statements.Change]:
        """The events, tests and batches to write. The book keeps only those that can change."""
        new, ended = self._new.values(), self._ended.values()
        changes = [
            statements.Change(tables.events, self._events),
            statements.Change(tables.tests, new),
            statements.Change(tables.tests, ended, OUTCOME),
            statements.Change(
                tables.batches, self._changed_batches.values(), ("size", "closed_after")
            ),
        ]
        touched = [*new, *ended]
        chart_extremes.note(self.head, touched)
        for test in touched:
            if test.status != "running":
                del self.tests[test.number]
        for key, batch in self._changed_batches.items():
            if batch.closed_after is not None:
                del self.batches[key]
        self._events, self._new, self._ended, self._changed_batches = [], {}, {}, {}
        self.keyed = {}
        return changes

    def look_ahead(self) -> None:
        head = self.head
        head.wealth, head.fdp_estimate, head.next_alpha_t, head.refusal = self.core.outlook()
        if head.archived_at:
            head.next_alpha_t, head.refusal = None, _ARCHIVED

    def write(self, connection: Connection) -> None:
        """Write everything, and move the head."""
        head, state = self.head, self.state
        changes = self.take_entries()
        state.seq, state.hash = head.seq, head.hash
        self.look_ahead()
        # A snapshot grows with the tests in conflict, so it is taken less often when they are many.
        interval = max(state_cache.CHECKPOINT_EVERY, self.core.unreleased)
        if state.rebuilt or head.seq - head.checkpoint_seq >= interval:
            changes += [state_cache.snapshot(state), chart_extremes.close_stretch(head)]
            head.checkpoint_seq = head.seq
        # A team that was only looked at, for a refused call, gets no row.
        known = [team for team in self.teams.values() if team.day or team.started]
        for table, records in ((tables.teams, known), (tables.heads, [head])):
            changes.append(statements.Change(table, records, statements.unkeyed(table)))
        statements.write(connection, *changes)
