"""The changes that a caller can ask of a stream, with their permissions, retries and caps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from sqlalchemy import select

from alphaledger.core.errors import (
    AlphaledgerError,
    AlreadyEnded,
    Forbidden,
    KeyReused,
    QuotaExceeded,
)
from alphaledger.core.limits import MAX_BULK
from alphaledger.core.steps import EndStep, StartStep
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.changes.entries import Book
from alphaledger.ledger.reads.queries import is_overdue
from alphaledger.ledger.storage import clock, events, tables
from alphaledger.ledger.storage.records import BatchRecord, TeamRecord, TestRecord, no_test

T = TypeVar("T")
_RUNNING_CAP_WAIT = 60  # Seconds. Nobody knows when a running test will end.


@dataclass
class Call(ABC, Generic[T]):
    """`keys` and `numbers` name the tests that `apply` needs, so many calls can share a query."""

    caller: Caller

    def keys(self) -> Iterable[str]:
        return ()

    def numbers(self) -> Iterable[int]:
        return ()

    @abstractmethod
    def apply(self, book: Book) -> T: ...


class Started(NamedTuple):
    test: TestRecord
    created: bool


@dataclass
class Start(Call[Started]):
    step: StartStep

    def keys(self) -> Iterable[str]:
        return () if self.step.key is None else (self.step.key,)

    def apply(self, book: Book) -> Started:
        step = self.step
        self.caller.acting_for(step.team)
        if step.key is not None and (earlier := book.keyed.get((step.team, step.key))):
            self._check_same(book, earlier)
            return Started(earlier, created=False)
        if not self.caller.has("admin"):
            self._check_harmless(book)
        team = book.team(step.team)
        starts_today = team.starts_on(book.now)
        _check_caps(team, starts_today, book.now)
        test = book.start(step, self.caller.token_id)
        return Started(test, created=True)

    def _check_harmless(self, book: Book) -> None:
        """Refuse what would change the terms of other teams' tests."""
        step, usual, allowed = self.step, book.core.settings.get("lag", 0), book.core.max_lag
        least = usual if allowed is None else min(usual, allowed)
        if step.lag is not None and step.lag < least:
            raise Forbidden(
                f"A lag below {least} would make other teams' next starts fail. Give {least}, or "
                "ask an admin to start this test.",
                field="lag",
            )
        procedure = book.core.procedure
        for option in procedure.shared_fields:
            default = procedure.start_fields[option]
            if (step.fields or {}).get(option.name, default) != default:
                raise Forbidden(
                    f"{option.name} changes what the guarantee means for every team's tests. Leave "
                    "it out, or ask an admin to start this test.",
                    field=option.name,
                )

    def _check_same(self, book: Book, test: TestRecord) -> None:
        step, fields = self.step, book.fields(self.step)
        asked = {
            "name": step.name,
            "lag": book.core.settings.get("lag", 0) if step.lag is None else step.lag,
            "batch": step.batch,
            "deadline": book.deadline(step, test.started_at),
            "metadata": None if step.metadata is None else events.canonical(step.metadata),
            "fields": fields and events.canonical(fields),
        }
        for field, value in asked.items():
            if getattr(test, field) != value:
                what = " or ".join(fields) if fields and field == "fields" else field
                raise KeyReused(
                    f"The key {step.key!r} started test {test.number} with another {what}. Repeat "
                    "that start exactly, or give a new test a new key.",
                    field="key",
                    test_id=test.id,
                )


def _check_caps(team: TeamRecord, starts_today: int, now: str) -> None:
    if team.max_starts_per_day is not None and starts_today >= team.max_starts_per_day:
        midnight = clock.after(f"{now[:10]}T00:00:00Z", 24 * 3600)
        raise QuotaExceeded(
            f"Team {team.team!r} has used its {team.max_starts_per_day} starts for today. Retry "
            f"at {midnight[:10]} 00:00 UTC, or ask an admin to raise the cap.",
            retry_after=math.ceil(clock.seconds_between(now, midnight)),
        )
    if team.max_running is not None and team.running >= team.max_running:
        raise QuotaExceeded(
            f"Team {team.team!r} has {team.running} tests running, and its cap is "
            f"{team.max_running}. Retry when one has ended, or ask an admin to raise the cap.",
            retry_after=_RUNNING_CAP_WAIT,
        )


class Ended(NamedTuple):
    test: TestRecord
    stream: str


@dataclass
class End(Call[Ended]):
    """Finish a test, or abandon it if the step has no value."""

    step: EndStep

    def numbers(self) -> Iterable[int]:
        return (self.step.number,)

    def apply(self, book: Book) -> Ended:
        step = self.step
        if not self.caller.sees(book.stream.name):
            raise no_test()
        test = book.test(step.number)
        self.caller.acting_for(test.team)
        outcome = (step.p_value, step.e_value)
        if test.status == "running":
            book.end(test, step, self.caller.token_id)
        elif test.status == "abstained":
            raise AlreadyEnded(f"The stream abstained from test {test.number}: it has no outcome.")
        elif outcome != (test.p_value, test.e_value):
            if outcome != (None, None):
                book.core.evidence(*outcome)
            how = "was abandoned" if test.evidence is None else f"finished with {test.evidence!r}"
            raise AlreadyEnded(
                f"Test {test.number} {how}, and that is final. To test again, start a new test."
            )
        return Ended(test, book.stream.name)


@dataclass
class Bulk(Call[list[T]]):
    """Several calls, all or nothing."""

    calls: Sequence[Call[T]]

    def keys(self) -> Iterable[str]:
        return (key for call in self.calls for key in call.keys())  # noqa: SIM118

    def numbers(self) -> Iterable[int]:
        return (number for call in self.calls for number in call.numbers())

    def apply(self, book: Book) -> list[T]:
        results: list[T] = []
        try:
            for call in self.calls:
                results.append(call.apply(book))
        except AlphaledgerError as error:
            raise error.at(f"tests[{len(results)}]", item=len(results)) from None
        return results


@dataclass
class CloseBatch(Call[BatchRecord]):
    label: str
    team: str | None = None

    def apply(self, book: Book) -> BatchRecord:
        return book.close_batch(self.caller.acting_for(self.team), self.label, self.caller.token_id)


@dataclass
class Archive(Call[None]):
    def apply(self, book: Book) -> None:
        self.caller.require("admin")
        book.archive(self.caller.token_id)


@dataclass
class CapTeam(Call[TeamRecord]):
    """Replace a team's caps. None lifts one."""

    team: str
    max_running: int | None
    max_starts_per_day: int | None

    def apply(self, book: Book) -> TeamRecord:
        self.caller.require("admin")
        book.cap(self.team, self.max_running, self.max_starts_per_day, self.caller.token_id)
        return replace(book.team(self.team))  # The cached row moves on with later calls.


@dataclass
class AbandonOverdue(Call[list[TestRecord]]):
    def apply(self, book: Book) -> list[TestRecord]:
        self.caller.require("admin")
        assert book.connection is not None
        query = select(tables.tests.c.number).where(is_overdue(book.stream.id, book.now))
        numbers = sorted(book.connection.scalars(query))
        for first in range(0, len(numbers), MAX_BULK):
            book.fetch((), numbers[first : first + MAX_BULK])
        # An earlier call in this transaction may have ended one.
        overdue = [test for test in map(book.test, numbers) if test.status == "running"]
        for test in overdue:
            book.end(test, EndStep(0, test.number, reason="overdue"), self.caller.token_id)
        return overdue
