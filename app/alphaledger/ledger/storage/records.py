"""The rows of the tables as Python objects. `tables` takes its columns from these, in order."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from alphaledger.core.errors import NotFound
from alphaledger.core.experiments.state import ExperimentState
from alphaledger.core.lifecycle.state import LookState, Tally, TestState
from alphaledger.core.notices import Notice
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Procedure, Settings
from alphaledger.ledger.storage import clock

_ID = re.compile(r"([0-9a-f]{12})-(e?)([1-9][0-9]{0,14})")
_WEEK = 7 * 24 * 3600


@dataclass
class InStream:
    """Listed last among a row's bases, this puts the stream's id first among its fields."""

    __slots__ = ()

    stream_id: int


@dataclass(slots=True)
class Head(Tally, InStream):
    """Where a stream stands after event `seq`. The outlook is stored, so reads need no core."""

    seq: int = 0
    snapshot_seq: int = 0
    hash: str = "0" * 64
    extremes: str = "{}"  # The highs and lows that charts must keep, as JSON text.
    wealth: float = 0.0
    fdp_estimate: float = 0.0
    next_alpha_t: float | None = None
    refusal: str | None = None  # Why the next start would be refused.
    archived_at: str | None = None
    import_id: str | None = None
    import_expires: str | None = None
    default_max_running: int | None = None
    default_max_starts_per_day: int | None = None
    next_start_lag: int | None = None  # Under `lag_seconds`: a plain start's, just after `seq`.


@dataclass(frozen=True)
class StreamRecord:
    id: int
    name: str
    created_at: str
    settings_json: str
    description: str | None
    deadline_seconds: int | None
    lag_seconds: int | None = None
    wording: str | None = None  # "neutral", or None for a product team's words.

    @cached_property
    def settings(self) -> Settings:
        settings: Settings = json.loads(self.settings_json)
        return settings

    @property
    def procedure(self) -> type[Procedure]:
        return PROCEDURES[self.settings["procedure"]]

    @property
    def wins_only(self) -> bool:
        return "wins_only" in self.settings

    @cached_property
    def looks_warning(self) -> Notice | None:
        return self.procedure.looks_warning(self.settings)


@dataclass(slots=True)
class TestRecord(TestState, InStream):
    """`wealth` and `fdp_estimate` are the stream's just after the start.

    `metadata`, `fields` and `reported` are JSON text.
    """

    team: str = ""
    start_receipt: str = ""
    wealth: float = 0.0
    fdp_estimate: float = 0.0
    lag: int = 0
    conflicts_total: int = 0
    conflicts_running: int = 0
    conflicts_lag: int = 0
    conflicts_batch: int = 0
    key: str | None = None
    name: str | None = None
    batch: str | None = None
    dataset: str | None = None
    own_batch: bool | None = None
    deadline: str | None = None
    metadata: str | None = None
    fields: str | None = None
    reported: str | None = None
    started_by: str | None = None
    decision_time: int | None = None  # Not a time: how many tests had started when it ended.
    finished_at: str | None = None
    end_receipt: str | None = None
    end_seq: int | None = None  # Its end's event, where an export needs the order of ends.
    ended_by: str | None = None

    @property
    def id(self) -> str:
        return join_test_id(self.stream_id, self.number)

    def overdue(self, now: str) -> bool:
        return self.status == "running" and self.deadline is not None and self.deadline < now


@dataclass(slots=True)
class LookRecord(LookState, InStream):
    seq: int
    tests_started: int
    at: str
    receipt: str
    by: str | None


@dataclass(slots=True)
class ExperimentRecord(ExperimentState, InStream):
    team: str = ""
    started_at: str = ""
    receipt: str = ""

    @property
    def id(self) -> str:
        return join_experiment_id(self.stream_id, self.number)


@dataclass(slots=True)
class ExperimentCall:
    """A start, look or stop of experiment `number`. `kind` is its event's, and `call` is JSON."""

    stream_id: int
    number: int
    seq: int
    kind: str
    call: str
    tests_started: int
    at: str
    receipt: str
    by: str | None

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(json.loads(self.call))


@dataclass(slots=True)
class EventRecord:
    stream_id: int
    seq: int
    body: str
    hash: str


@dataclass(slots=True)
class BatchRecord:
    """`closed_after` is the number of tests started when the batch closed."""

    stream_id: int
    team: str
    label: str
    first_number: int
    size: int
    opened_at: str
    closed_after: int | None = None


@dataclass(slots=True)
class DatasetRecord:
    """A batch that belongs to the stream, not to a team."""

    stream_id: int
    label: str
    first_number: int
    size: int
    opened_at: str
    closed_after: int | None = None


@dataclass(slots=True)
class TeamRecord:
    """`stakes` leaves out those that are refunded, or will be on release."""

    stream_id: int
    team: str
    started: int = 0
    running: int = 0
    discoveries: int = 0
    starts_that_day: int = 0
    stakes: float = 0.0
    day: str = ""
    max_running: int | None = None
    max_starts_per_day: int | None = None
    weight_that_day: float = 0.0

    def day_at(self, moment: str) -> str:
        """The UTC day that a start at this moment counts toward.

        A clock that has gone back begins no new day. But a day that is over a week ahead came from
        a wrong clock, and is not waited for.
        """
        today = moment[:10]
        if self.day > today and self.day <= clock.after(moment, _WEEK)[:10]:
            return self.day
        return today

    def starts_on(self, moment: str) -> int:
        return self.starts_that_day if self.day == self.day_at(moment) else 0

    def weight_on(self, moment: str) -> float:
        """The same starts as the daily cap counts them."""
        return self.weight_that_day if self.day == self.day_at(moment) else 0.0

    def count_start(self, moment: str, weight: float) -> None:
        if (day := self.day_at(moment)) != self.day:
            self.day, self.starts_that_day, self.weight_that_day = day, 0, 0.0
        self.starts_that_day += 1
        self.weight_that_day += weight

    def caps_under(self, head: Head) -> tuple[int | None, int | None]:
        """Its caps on running tests and on a day's starts: its own, or else the stream's."""
        running, per_day = self.max_running, self.max_starts_per_day
        return (
            head.default_max_running if running is None else running,
            head.default_max_starts_per_day if per_day is None else per_day,
        )


def parsed(text: str | None) -> dict[str, Any] | None:
    return None if text is None else dict(json.loads(text))


@lru_cache(maxsize=256)
def weight_of(fields: str | None) -> float:
    """A test's weight, from its stored `fields`."""
    return float((parsed(fields) or {}).get("weight", 1))


def join_test_id(stream_id: int, number: int) -> str:
    """Unique across streams and databases. It names the stream, so any shard can route it."""
    return f"{stream_id:012x}-{number}"


def join_experiment_id(stream_id: int, number: int) -> str:
    return f"{stream_id:012x}-e{number}"


def split_test_id(test_id: str) -> tuple[int, int]:
    """The stream's id and the test's number."""
    if "-e" in test_id and _ID.fullmatch(test_id):
        raise NotFound(
            "This is an experiment's id, not a test's. Each variant's test has its own, as the "
            "test_id of its primary metric."
        )
    return _split_id(test_id, "", no_test)


def split_experiment_id(experiment_id: str) -> tuple[int, int]:
    return _split_id(experiment_id, "e", no_experiment)


def _split_id(id: str, mark: str, refusal: Callable[[], NotFound]) -> tuple[int, int]:
    match = _ID.fullmatch(id)
    if match is None or match[2] != mark:
        raise refusal()
    return int(match[1], 16), int(match[3])


def no_experiment() -> NotFound:
    return NotFound("There is no experiment with this id. Use the `id` that its start returned.")


def no_test() -> NotFound:
    return NotFound("There is no test with this id. Use the `id` that its start returned.")


def no_stream(name: str) -> NotFound:
    return NotFound(
        f"There is no stream {name[:64]!r}. Check the name, or create it with POST /streams."
    )
