"""A call to start a test: who may make it, when it is a retry, and the caps that it must keep."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from alphaledger.core.errors import Forbidden, InvalidInput, KeyReused, QuotaExceeded, StillRunning
from alphaledger.core.fields import full_description
from alphaledger.core.lifecycle.state import canonical
from alphaledger.core.steps import StartStep
from alphaledger.ledger.changes import entries
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.operations.calls import Operation
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import StreamRecord, TeamRecord, TestRecord

_RUNNING_CAP_WAIT = 60  # Seconds. Nobody knows when a running test will end.
_ROUNDING = 1e-9  # Of a sum of weights.


class Started(NamedTuple):
    test: TestRecord
    stream: StreamRecord
    created: bool


@dataclass
class StartTest(Operation[Started]):
    step: StartStep
    in_experiment: bool = False  # If so, its planned_end_at may be in the past.

    def keys(self) -> Iterable[str]:
        return () if self.step.key is None else (self.step.key,)

    def apply(self, book: Book) -> Started:
        step = self.step
        self.caller.require_team(step.team)
        if step.key is not None and (earlier := book.keyed.get((step.team, step.key))):
            check_same(book, step, earlier)
            return Started(earlier, book.stream, created=False)
        if (step.planned_end_at or book.now) < book.now and not self.in_experiment:
            raise InvalidInput(
                f"planned_end_at is {step.planned_end_at}, which has passed. Start a test before "
                "its data is collected.",
                field="planned_end_at",
            )
        if not self.caller.has("admin"):
            _check_harmless(book, step)
        _check_caps(book, step)
        try:
            return Started(entries.start(book, step), book.stream, created=True)
        except StillRunning as refusal:
            raise _naming_the_test(book, refusal) from None


def _check_harmless(book: Book, step: StartStep) -> None:
    """Refuse what would change the terms of other teams' tests."""
    usual, allowed = book.core.settings.get("lag", 0), book.core.max_lag
    least = usual if allowed is None else min(usual, allowed)
    if step.lag is not None and step.lag < least:
        raise Forbidden(
            f"A lag below {least} would make other teams' next starts fail. Give {least}, or "
            "ask an admin to start this test.",
            field="lag",
        )
    procedure, seconds = book.core.procedure, book.stream.deadline_seconds
    for option in procedure.shared_fields:
        default = procedure.start_fields[option]
        if (step.fields or {}).get(option.name, default) != default:
            raise Forbidden(
                f"{option.name} changes what the guarantee means for every team's tests. Leave "
                "it out, or ask an admin to start this test.",
                field=option.name,
            )
    in_a_batch = step.batch is not None or step.dataset is not None
    holds_others_up = procedure.one_at_a_time or (procedure.decides_later and in_a_batch)
    if holds_others_up and seconds and (step.deadline or "") > clock.after(book.now, seconds):
        raise Forbidden(
            f"Under {procedure.name} every team waits for a running test, so its deadline may be "
            f"at most the stream's {seconds:,} seconds away. Give an earlier one, or ask an admin "
            "to start this test.",
            field="deadline",
        )


def _naming_the_test(book: Book, refusal: StillRunning) -> StillRunning:
    """Say whose test holds the stream up, since the caller may not be the one who can end it."""
    [test] = book.numbered([book.head.started])
    return StillRunning(refusal.detail, test_id=test.id, team=test.team or None)


def check_same(book: Book, step: StartStep, test: TestRecord) -> None:
    fields = entries.fields_of(book, step)
    lag = book.core.settings.get("lag", 0) if step.lag is None else step.lag
    asked = {
        "name": step.name,
        "lag": lag if book.stream.lag_seconds is None else max(lag, test.lag),
        "batch": step.batch,
        "dataset": step.dataset,
        "own_batch": step.own_batch or None,
        "deadline": entries.deadline_of(book, step, test.started_at),
        "metadata": None if step.metadata is None else canonical(step.metadata),
        "fields": fields and canonical(fields),
    }
    had = {name: getattr(test, name) for name in asked} | full_description(test)
    for field, value in (asked | full_description(step)).items():
        if had[field] != value:
            said_as = {
                "fields": " or ".join(fields or ["weight or window"]),
                "own_batch": "close_batch",
            }
            what = said_as.get(field, field)
            raise KeyReused(
                f"The key {step.key!r} started test {test.number} with another {what}. Repeat "
                "that start exactly, or give a new test a new key.",
                field="key",
                test_id=test.id,
                differs=what,
            )


def _check_caps(book: Book, step: StartStep) -> None:
    team = book.team(step.team)
    most_running, per_day = team.caps_under(book.head)
    if per_day is not None:
        used, cost = team.weight_on(book.now), entries.daily_cost(entries.fields_of(book, step))
        if used + cost > per_day + _ROUNDING:
            if cost > 1:  # A weight that the stream would refuse is refused for what it is.
                book.core.check_start(lag=step.lag, weight=cost)
            raise _day_is_spent(book, team, per_day, cost)
    if most_running is not None and team.running >= most_running:
        raise QuotaExceeded(
            f"{_called(team)} has {team.running} tests running, and its cap is "
            f"{most_running}. Retry when one has ended, or ask an admin to raise the cap.",
            retry_after=_RUNNING_CAP_WAIT,
        )


def _day_is_spent(book: Book, team: TeamRecord, per_day: int, cost: float) -> QuotaExceeded:
    used, who = team.weight_on(book.now), _called(team)
    midnight = clock.after(f"{team.day_at(book.now)}T00:00:00Z", 24 * 3600)
    spent = "its" if used >= per_day else f"{used:g} of its"
    weighs = f", and this test counts as {cost:g}" if cost > 1 else ""
    cause = f"has used {spent} {per_day} starts for today{weighs}"
    remedy = f"Retry at {midnight[:10]} 00:00 UTC, or ask"
    if cost > per_day:  # Waiting would not help.
        cause = f"may make {per_day} starts a day{weighs}"
        remedy = f"Give a weight of at most {per_day}, or ask" if per_day else "Ask"
    return QuotaExceeded(
        f"{who} {cause}. {remedy} an admin to raise the cap.",
        retry_after=math.ceil(clock.seconds_between(book.now, midnight)),
    )


def _called(team: TeamRecord) -> str:
    return f"Team {team.team!r}" if team.team else "The unnamed team"
