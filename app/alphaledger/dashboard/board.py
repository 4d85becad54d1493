"""The top of a stream's page: what needs a decision, and what is running."""

import math
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import NamedTuple
from urllib.parse import urlencode

from sqlalchemy import Connection

from alphaledger.core import times
from alphaledger.dashboard.wording import day, decision, outcome
from alphaledger.ledger.reads.experiment_rows import WholeExperiment, list_experiments
from alphaledger.ledger.reads.listings import Wanted, listing
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord, join_experiment_id
from alphaledger.service import experiment_views, views
from alphaledger.wording.labels import experiment_name, label
from alphaledger.wording.plurals import count

_EXPERIMENTS, _TESTS = 60, 24  # Of each kind. The list of results has the rest.
_NEWS_SECONDS = 7 * times.DAY  # For so long after its end, what may ship stays on top.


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


def address_of(stream: Standing, test: TestRecord) -> str:
    """The page of the test's experiment, or its own if it has none."""
    if test.experiment_number:
        return f"/ui/experiments/{join_experiment_id(test.stream_id, test.experiment_number)}"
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
    return Progress(None, f"Due {day(test.deadline)}" if test.deadline else "Awaiting its result")


def until(start: str, end: str) -> Progress:
    """Progress toward an end that was planned as a time."""
    left, whole = (times.seconds_between(each, end) for each in (clock.now(), start))
    if left <= 0:
        return Progress(1.0, f"Its last look was due on {day(end)}")
    days = (date.fromisoformat(end[:10]) - date.fromisoformat(clock.now()[:10])).days
    if not days:
        return Progress(1 - left / whole, f"Ends today at {end[11:16]} UTC")
    return Progress(1 - left / whole, f"{count(days, 'day')} left, until {day(end)}")


def progress_of_experiment(whole: WholeExperiment, shown: views.Json) -> Progress:
    """`shown` is the experiment as the API gives it."""
    if ended := whole.record.ended_at:
        return Progress(None, f"Ended {day(ended)}")
    if end := shown["planned_end_at"]:
        return until(whole.record.read_plan().began or whole.record.started_at, end)
    share, left = shown["progress"], shown["days_left"]
    done = f"{share:.0%} of its planned units"
    return Progress(share, f"About {count(math.ceil(left), 'day')} left: {done}" if left else done)


def name_of(whole: WholeExperiment) -> str:
    return whole.record.name or whole.record.key or f"Experiment {whole.record.number}"


def board(connection: Connection, stream: Standing) -> tuple[list[Card], bool]:
    """The cards, and whether any were left out. One with flags needs a decision."""
    newest = partial(list_experiments, connection, stream, newest_first=True, limit=_EXPERIMENTS)
    experiments, recently = newest(status="running"), times.after(clock.now(), -_NEWS_SECONDS)
    has_more = len(experiments) == _EXPERIMENTS
    experiments += [
        whole
        for whole in newest(status="ended")
        if str(whole.record.ended_at) > recently and "ship" in whole.record.decisions.split()
    ]
    cards = [_experiment_card(stream, whole) for whole in experiments]
    for wanted in ("overdue", "running"):
        found = listing(connection, stream, Wanted(wanted, standalone=True), None, _TESTS)
        cards += [_card(stream, group) for group in found.groups]
        has_more |= found.cursor is not None
    return list({card.address: card for card in cards}.values()), has_more


def _experiment_card(stream: Standing, whole: WholeExperiment) -> Card:
    """A variant that was stopped has had its decision. An ended experiment shows what may ship."""
    record, shown = whole.record, experiment_views.experiment(whole)
    progress = progress_of_experiment(whole, shown)
    flags = [
        (decision(variant, test, stream), variant.name)
        for variant, test in zip(record.read_variants(), whole.tests, strict=True)
        if variant.decision == "ship" or (variant.decision == "harm" and not variant.closed)
    ]
    flags += [("overdue", "")] if progress.share == 1 else []
    codes = {warning["code"] for warning in shown["warnings"]}
    flags += [("warning", "")] if codes & {"split_failed", "split_changed"} else []
    address = f"/ui/experiments/{record.id}"
    return Card(name_of(whole), address, record.team, record.started_at, progress, flags)


def _card(stream: Standing, tests: Sequence[TestRecord]) -> Card:
    first, outcomes = tests[0], [outcome(test, stream) for test in tests]
    outcomes += ["warning" for test in tests if test.doubts]
    flags = [
        (word, count(outcomes.count(word), "test") if first.experiment else "")
        for word in dict.fromkeys(outcomes)
        if word != "running"
    ]
    name = experiment_name(tests) if first.experiment else label(first)
    address = address_of(stream, first)
    return Card(name, address, first.team, first.started_at, progress_of(tests), flags)
