"""The top of a stream's page: what needs a decision, and what is running."""

import math
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from sqlalchemy import Connection

from alphaledger.core import times
from alphaledger.dashboard.wording import day, outcome
from alphaledger.ledger.reads.listings import Wanted, listing
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.wording.labels import experiment_name, label
from alphaledger.wording.plurals import count

_TESTS = 24  # Of each kind. The list of results has the rest.


class Progress(NamedTuple):
    """`share` of the plan is done, if there is a plan. `text` says when the answer will come."""

    share: float | None
    text: str


class Card(NamedTuple):
    """An experiment, or a test that belongs to none. `flags` are outcomes with whose they are."""

    name: str
    address: str
    team: str
    started_at: str
    progress: Progress
    flags: Sequence[tuple[str, str]]


class Board(NamedTuple):
    to_decide: list[Card]
    running: list[Card]
    has_more: bool


def address_of(stream: Standing, test: TestRecord) -> str:
    """The page of the test's experiment, or its own if it has none."""
    if not test.experiment:
        return f"/ui/tests/{test.id}"
    which = urlencode({"label": test.experiment, "team": test.team})
    return f"/ui/streams/{stream.record.name}/experiment?{which}"


def progress_of(tests: Sequence[TestRecord]) -> Progress:
    """That of the running test which has furthest to go."""
    running = [test for test in tests if test.status == "running"]
    if not running:
        return Progress(None, f"Ended {day(max(t.finished_at or t.started_at for t in tests))}")
    return min(map(_progress, running), key=lambda done: (done.share is None, done.share or 0))


def _progress(test: TestRecord) -> Progress:
    if end := test.planned_end_at:
        return until(test.started_at, end)
    if planned := test.planned_end_n or test.planned_n:
        share = (test.n or 0) / planned
        return Progress(share, f"{share:.0%} of its {planned:,} planned units")
    return Progress(None, f"Due {day(test.deadline)}" if test.deadline else "No end was planned")


def until(start: str, end: str) -> Progress:
    """Progress toward an end that was planned as a time."""
    left, whole = (times.seconds_between(each, end) for each in (clock.now(), start))
    if left <= 0:
        return Progress(1.0, f"Its last look was due on {day(end)}")
    days = count(math.ceil(left / times.DAY), "day")
    return Progress(1 - left / whole, f"{days} left, until {day(end)}")


def board(connection: Connection, stream: Standing) -> Board:
    overdue = listing(connection, stream, Wanted("overdue"), None, _TESTS)
    running = listing(connection, stream, Wanted("running"), None, _TESTS)
    cards = {c.address: c for c in (_card(stream, g) for g in [*overdue.groups, *running.groups])}
    return Board(
        [card for card in cards.values() if card.flags],
        [card for card in cards.values() if not card.flags],
        has_more=running.cursor is not None,
    )


def _card(stream: Standing, tests: Sequence[TestRecord]) -> Card:
    first, outcomes = tests[0], [outcome(test, stream) for test in tests]
    outcomes += ["warning" for test in tests if test.doubts]
    flags = [
        (word, count(outcomes.count(word), "test") if first.experiment else "")
        for word in dict.fromkeys(outcomes)
        if word != "running"
    ]
    return Card(
        experiment_name(tests) if first.experiment else label(first),
        address_of(stream, first),
        first.team,
        first.started_at,
        progress_of(tests),
        flags,
    )
