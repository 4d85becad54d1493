"""The changes to one stream within a transaction: made in memory, then written together."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from typing import Any, TypeVar

from sqlalchemy import Connection

from alphaledger.core.budget.conflicts import Batch
from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.experiments.state import ExperimentState
from alphaledger.core.fields import DESCRIPTION
from alphaledger.core.lifecycle.judging import result_facts
from alphaledger.core.lifecycle.keeper import Keeper
from alphaledger.core.lifecycle.state import Ends, Json, LookState, TestState
from alphaledger.core.limits import MAX_BULK
from alphaledger.core.results import Result
from alphaledger.ledger.changes import state_cache
from alphaledger.ledger.changes.held_experiments import HeldExperiments
from alphaledger.ledger.changes.lags import RecentStarts
from alphaledger.ledger.reads import chart_extremes
from alphaledger.ledger.reads.queries import look_up_looks, look_up_tests
from alphaledger.ledger.storage import clock, events, statements, tables
from alphaledger.ledger.storage.records import (
    BatchRecord,
    DatasetRecord,
    EventRecord,
    ExperimentRecord,
    Head,
    LookRecord,
    TeamRecord,
    TestRecord,
    join_test_id,
    no_test,
    parsed,
)

V = TypeVar("V")

_FIXED_AT_START = {"number", "alpha_t", "stake", "started_at", *(each.name for each in DESCRIPTION)}
# The columns of a test that can change after its start.
_OUTCOME = (
    *(field.name for field in fields(TestState) if field.name not in _FIXED_AT_START),
    *("decision_time", "finished_at", "end_receipt", "end_seq", "ended_by"),
)
_OF_A_LOOK = [field.name for field in fields(LookState)]
_IN_A_LOOKS_EVENT = ("look", "sequential_p_value", "e_value", "z", "boundary", "as_of", "replace")
ARCHIVED = "The stream is archived, and takes no more tests. Use another stream."
TOLERANCE = 1e-9  # Another CPU, or another SciPy, may round differently.
# Deciding a large batch takes seconds, and PostgreSQL would end its transaction as idle.
_PING_EVERY_EVENTS = 500
_TEAM = f"{statements.select_from(tables.teams)} AND team = ?"
_BATCH = f"{statements.select_from(tables.batches)} AND team = ? AND label = ?"
_DATASET = f"{statements.select_from(tables.datasets)} AND label = ?"


def find_batch(connection: Connection, stream_id: int, key: Batch) -> BatchRecord | None:
    found = statements.fetch(connection, _BATCH, (stream_id, *key))
    return BatchRecord(*found[0]) if found else None


class Book(Keeper[TestRecord]):
    """`connection` is None when the book has seen every row itself, as in an import.

    Such a book forgets a test once it has ended and been written, unless `keep` says that a
    correction may follow.
    """

    def __init__(self, connection: Connection | None, head: Head, state: state_cache.State) -> None:
        super().__init__(state.core, head)
        self.connection, self.head, self.state, self.stream = connection, head, state, state.record
        self.now = clock.now()
        self.by: str | None = None  # The id of the token or person whose call is being entered.
        self.imported_at: str | None = None  # An import's events all have this one time.
        self.keep: Callable[[int], bool] = lambda number: True
        # While a stored event is entered again, its data.
        self.stored: Mapping[str, Any] | None = None
        self.tests: dict[int, TestRecord] = {}
        self.keyed: dict[tuple[str, str], TestRecord] = {}
        self.teams: dict[str, TeamRecord] = {}
        self.batches: dict[Batch, BatchRecord] = {}
        self.datasets: dict[str, DatasetRecord] = {}
        self.experiments = HeldExperiments(connection, head.stream_id)
        self.recent = RecentStarts(connection, self.stream)
        self._first_seq = head.seq
        self._looks: dict[int, list[LookRecord]] = {}
        self._events: list[EventRecord] = []
        self._new: dict[int, TestRecord] = {}
        self._changed: dict[int, TestRecord] = {}
        self._new_looks: list[LookRecord] = []
        self._changed_batches: dict[Batch, BatchRecord] = {}
        self._changed_datasets: dict[str, DatasetRecord] = {}

    def fetch(self, keys: Collection[str], numbers: Collection[int]) -> None:
        """Load the tests with these keys or numbers. One held already keeps its changes."""
        assert self.connection is not None
        for stored in look_up_tests(self.connection, self.head.stream_id, keys, numbers):
            test = self.tests.setdefault(stored.number, stored)
            if test.key is not None:
                self.keyed[test.team, test.key] = test

    def numbered(self, numbers: Collection[int]) -> list[TestRecord]:
        """Any number of tests, loading those that are not held."""
        if self.connection is not None:
            missing = [number for number in numbers if number not in self.tests]
            for first in range(0, len(missing), MAX_BULK):
                self.fetch((), missing[first : first + MAX_BULK])
        return list(map(self.test, numbers))

    def test(self, number: int) -> TestRecord:
        if number not in self.tests:
            raise no_test()
        return self.tests[number]

    def running(self, number: int) -> TestRecord | None:
        if self.connection is not None:
            self.numbered([number])
        test = self.tests.get(number)
        return test if test and test.status == "running" else None

    def looks(self, test: TestRecord) -> list[LookRecord]:
        stored: list[LookRecord] = []
        if self.connection is not None:
            stored = look_up_looks(self.connection, self.head.stream_id, [test.number])
        return stored + self._looks.get(test.number, [])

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

    def dataset(self, name: str) -> DatasetRecord | None:
        if name not in self.datasets and self.connection is not None:
            for row in statements.fetch(self.connection, _DATASET, (self.head.stream_id, name)):
                self.datasets[name] = DatasetRecord(*row)
        return self.datasets.get(name)

    def add(self, test: TestRecord) -> None:
        self.tests[test.number] = self._new[test.number] = test
        if test.key is not None:
            self.keyed[test.team, test.key] = test

    def mark_changed(self, test: TestRecord) -> None:
        if test.number not in self._new:
            self._changed[test.number] = test

    def record(self, kind: str, test: TestRecord, facts: Json) -> None:
        facts["index"] = test.number
        if kind == "decided":  # Nobody asked for it, and it is no receipt of the test's.
            self.append(kind, facts, anonymous=True)
        else:
            test.end_receipt = self.append(kind, facts)
        if kind in ("finished", "abandoned"):
            self.team(test.team).running -= 1
            test.decision_time, test.ended_by = self.head.started, self.by
            test.finished_at = facts["finished_at"] or self.now
            is_ordered = test.final is not None or test.experiment_number is not None
            test.end_seq = self.head.seq if is_ordered else None
        self.mark_changed(test)

    def latest_event_stamp(self, at: str | None) -> Json:
        head = self.head
        place = {"seq": head.seq, "receipt": head.hash, "tests_started": head.started}
        return {**place, "at": at or self.now, "by": self.by}

    def record_look(
        self,
        test: TestRecord,
        look: LookState,
        totals: Result,
        interval: Ends | None,
        at: str | None,
    ) -> None:
        members = {name: getattr(look, name) for name in _OF_A_LOOK}
        facts = {
            **result_facts(test, totals),
            **{name: members[name] for name in _IN_A_LOOKS_EVENT},
            "p_value": look.sequential_p_value if look.e_value is None else None,
            "interval": interval,
            "final": look.final or None,
            "looked_at": at,
        }
        self.record("looked", test, facts)
        row = LookRecord(test.stream_id, **members, **self.latest_event_stamp(at))
        self._looks.setdefault(test.number, []).append(row)
        self._new_looks.append(row)

    def credit_team(self, test: TestRecord, discoveries: int = 0, refunds: int = 0) -> None:
        team = self.team(test.team)
        team.discoveries += discoveries
        team.stakes = max(team.stakes - refunds * test.stake, 0.0)

    def time_of_call(self) -> str | None:
        return None if self.now == self.imported_at else self.now

    def experiment(self, number: int) -> ExperimentRecord:
        return self.experiments.numbered(number)

    def add_experiment(self, experiment: ExperimentState) -> ExperimentRecord:
        return self.experiments.add(experiment, self.test(experiment.number))

    def record_experiment(
        self, kind: str, experiment: ExperimentState, call: Json, at: str | None = None
    ) -> None:
        self.append(kind, {**call, "experiment_id": self.experiment(experiment.number).id})
        self.experiments.add_call(experiment.number, kind, call, self.latest_event_stamp(at))

    def record_decision(self, experiment: ExperimentState, test: TestRecord, facts: Json) -> None:
        about = {"experiment_id": self.experiment(experiment.number).id, "index": test.number}
        self.append("variant-decided", {**facts, **about}, anonymous=True)

    def mark_experiment_changed(self, experiment: ExperimentState) -> None:
        self.experiments.change(experiment.number)

    def change_batch(self, batch: BatchRecord | DatasetRecord) -> None:
        if isinstance(batch, DatasetRecord):
            self.datasets[batch.label] = self._changed_datasets[batch.label] = batch
        else:
            key = (batch.team, batch.label)
            self.batches[key] = self._changed_batches[key] = batch

    def append(self, kind: str, data: Json, anonymous: bool = False) -> str:
        """Add an event, and return its hash. `data` gains its test's id and key, and its author."""
        head = self.head
        head.seq += 1
        if kind == "imported":
            self.imported_at = self.now
            head.sorted_history = True if data.get("sorted") else None
            head.asserted_ends = True if data.get("asserted_ends") else None
        # Events from before tests were named in them must keep their hashes when entered again.
        if "index" in data and (self.stored is None or "test_id" in self.stored):
            data["test_id"] = join_test_id(head.stream_id, data["index"])
            if kind != "started":
                data["key"] = self.tests[data["index"]].key
        if self.by and not anonymous:
            data["by"] = self.by
        body = events.body(self.now, data, head.seq, kind)
        head.hash = events.chain(head.hash, body)
        self._events.append(EventRecord(head.stream_id, head.seq, body, head.hash))
        return head.hash

    def stored_or_computed(self, name: str, computed: V) -> V:
        if self.stored is None:
            return computed
        stored: V = self.stored.get(name)  # type: ignore[assignment]
        if not _nearly_equal(stored, computed):
            raise AlphaledgerError(f"its {name} should be {computed!r}, not {stored!r}.")
        return stored

    def run_pending(self) -> None:
        """Stored events come one by one, each with its own figures, so those are left waiting."""
        pending = self.pending
        while pending and (self.stored is None or pending[0].kind is None):
            pending.popleft().enter()
            if (
                self.connection is not None
                and len(pending) % _PING_EVERY_EVENTS == _PING_EVERY_EVENTS - 1
            ):
                statements.fetch(self.connection, "SELECT ?", [1])

    @property
    def unwritten(self) -> int:
        return len(self._events)

    def take_unwritten(self) -> list[statements.RowsToWrite]:
        """The events and rows to write. The book keeps only those that can change."""
        new, changed, moved = self._new.values(), self._changed.values(), ("size", "closed_after")
        changes = [
            statements.RowsToWrite(tables.events, self._events),
            statements.RowsToWrite(tables.tests, new),
            statements.RowsToWrite(tables.tests, changed, _OUTCOME),
            statements.RowsToWrite(tables.batches, self._changed_batches.values(), moved),
            statements.RowsToWrite(tables.looks, self._new_looks),
            statements.RowsToWrite(tables.datasets, self._changed_datasets.values(), moved),
            *self.experiments.take_changes(),
        ]
        touched = [*new, *changed]
        chart_extremes.note(self.head, touched)
        for test in touched:
            if self._is_settled(test) and not self.keep(test.number):
                del self.tests[test.number]
                self._looks.pop(test.number, None)
        for key, batch in self._changed_batches.items():
            if batch.closed_after is not None:
                del self.batches[key]
        if self.connection is not None:
            self._looks = {}
        self._events, self._new, self._changed, self._new_looks = [], {}, {}, []
        self._changed_batches, self._changed_datasets, self.keyed = {}, {}, {}
        return changes

    def _is_settled(self, test: TestRecord) -> bool:
        """Whether only a correction could change its row again, or need it."""
        if test.experiment_number is not None and self.connection is None:
            return False  # Each change to its experiment reads it.
        if test.final is None:
            return test.status != "running"
        if not test.final:
            return False
        # A decision may be final while its level still rises, until a start shuts its window.
        window = (parsed(test.fields) or {}).get("window", self.core.settings.get("window"))
        last_start = max(test.number + (window or 0), test.decision_time or 0)
        return window is None or last_start < self.head.started

    def next_start_lag(self) -> int | None:
        """Under `lag_seconds`, the lag of a start at this moment that gives none."""
        if self.stream.lag_seconds is None:
            return None
        return self.recent.lag(self.core, None, self.now)

    def update_outlook(self) -> None:
        head = self.head
        if head.seq > self._first_seq:  # Else the stored lag stands: it is the last event's.
            head.next_start_lag = self.next_start_lag()
        outlook = self.core.outlook(head.next_start_lag)
        head.wealth, head.fdp_estimate, head.next_alpha_t, head.refusal = outlook
        if head.archived_at:
            head.next_alpha_t, head.refusal = None, ARCHIVED

    def write(self, connection: Connection) -> None:
        """Write everything, and move the head."""
        head, state = self.head, self.state
        changes = self.take_unwritten()
        state.seq, state.hash = head.seq, head.hash
        self.update_outlook()
        # A snapshot grows with the tests in conflict, so it is taken less often when they are many.
        interval = max(state_cache.CHECKPOINT_EVERY, self.core.unreleased)
        if state.rebuilt or head.seq - head.snapshot_seq >= interval:
            changes += [state_cache.snapshot(state), chart_extremes.close_stretch(head)]
            head.snapshot_seq = head.seq
        # A team that was only looked at, for a refused call, gets no row.
        known = [team for team in self.teams.values() if team.day or team.started]
        for table, records in ((tables.teams, known), (tables.heads, [head])):
            changes.append(
                statements.RowsToWrite(table, records, statements.non_key_columns(table))
            )
        statements.write(connection, *changes)


def _nearly_equal(stored: Any, computed: Any, slack: float = 1e-300) -> bool:
    if isinstance(computed, list) and isinstance(stored, list) and len(stored) == len(computed):
        # An end near 0 is a difference of larger numbers, and has their rounding.
        slack = TOLERANCE * max(abs(end or 0.0) for end in computed)
        return all(
            _nearly_equal(one, other, slack) for one, other in zip(stored, computed, strict=True)
        )
    if isinstance(computed, float) and isinstance(stored, float):
        return math.isclose(stored, computed, rel_tol=TOLERANCE, abs_tol=slack)
    return bool(stored == computed)
