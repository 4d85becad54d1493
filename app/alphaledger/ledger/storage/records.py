"""The rows of the tables as Python objects, with fields in the order of the columns."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from alphaledger.core.errors import NotFound
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Procedure, Settings
from alphaledger.core.results import Design
from alphaledger.ledger.storage import clock

_USUAL_DESIGN = Design()
_WEEK = 7 * 24 * 3600


@dataclass(slots=True)
class Head:
    """Where a stream stands after event `seq`. The outlook is stored, so reads need no core."""

    stream_id: int
    seq: int = 0
    snapshot_seq: int = 0
    hash: str = "0" * 64
    extremes: str = "{}"
    started: int = 0
    finished: int = 0
    abandoned: int = 0
    abstained: int = 0
    discoveries: int = 0
    wealth: float = 0.0
    fdp_estimate: float = 0.0
    next_alpha_t: float | None = None
    refusal: str | None = None
    archived_at: str | None = None
    import_id: str | None = None
    import_expires: str | None = None
    wins: int = 0
    losses: int = 0
    undecided: int = 0
    corrected: int = 0
    overpaid_corrections: int = 0
    default_max_running: int | None = None
    default_max_starts_per_day: int | None = None
    next_lag: int | None = None  # Under `lag_seconds`: a plain start's, just after event `seq`.
    sorted_history: bool | None = None  # True if it imported one whose order follows its results.

    @property
    def running(self) -> int:
        return self.started - self.finished - self.abandoned - self.abstained


@dataclass(frozen=True)
class StreamRecord:
    id: int
    name: str
    created_at: str
    settings_json: str
    description: str | None
    deadline_seconds: int | None
    lag_seconds: int | None = None

    @cached_property
    def settings(self) -> Settings:
        settings: Settings = json.loads(self.settings_json)
        return settings

    @property
    def procedure(self) -> type[Procedure]:
        return PROCEDURES[self.settings["procedure"]]


@dataclass(slots=True)
class TestRecord:
    """`number` is the test's index, and `decision_time` the tests started when it ended.

    `wealth` and `fdp_estimate` are the stream's just after the start. `metadata`, `fields`,
    `reported`, `result` and `corrections` are JSON text. `result` holds the summaries that the
    p-value was computed from. The outcome is the corrected one.

    Only a procedure that decides later sets `decision_level`, `threshold` (what the p-value was
    compared with), `final` and `end_seq` (the place of the test's end in the ledger).
    """

    __test__ = False  # For pytest.

    stream_id: int
    number: int
    team: str
    status: str
    started_at: str
    start_receipt: str
    alpha_t: float
    stake: float
    wealth: float
    fdp_estimate: float
    lag: int
    conflicts_total: int
    conflicts_running: int
    conflicts_lag: int
    conflicts_batch: int
    key: str | None
    name: str | None
    batch: str | None
    deadline: str | None
    metadata: str | None
    fields: str | None
    reported: str | None
    p_value: float | None = None
    e_value: float | None = None
    rejected: bool | None = None
    decision_time: int | None = None
    finished_at: str | None = None
    reason: str | None = None
    end_receipt: str | None = None
    experiment: str | None = None
    variant: str | None = None
    metric: str | None = None
    dataset: str | None = None
    alternative: str | None = None
    better: str | None = None
    started_by: str | None = None
    ended_by: str | None = None
    verdict: str | None = None
    result: str | None = None
    corrections: str | None = None
    planned_n: int | None = None
    n: int | None = None
    looks: int | None = None
    end_seq: int | None = None
    estimate: float | None = None
    standard_error: float | None = None
    interval_low: float | None = None
    interval_high: float | None = None
    sequential_p_value: float | None = None
    decision_level: float | None = None
    threshold: float | None = None
    own_batch: bool | None = None
    final: bool | None = None

    @property
    def id(self) -> str:
        return join_test_id(self.stream_id, self.number)

    @property
    def evidence(self) -> float | None:
        """The p-value or e-value that it finished with."""
        return self.e_value if self.p_value is None else self.p_value

    @property
    def interval(self) -> list[float | None] | None:
        """There is one where the service computed the p-value, and has a level to judge it by."""
        if self.interval_low is None and self.interval_high is None:
            return None
        return [self.interval_low, self.interval_high]

    @property
    def design(self) -> Design:
        if self.alternative is None and self.better is None and self.planned_n is None:
            return _USUAL_DESIGN
        usual = _USUAL_DESIGN
        return Design(
            self.alternative or usual.alternative, self.better or usual.better, self.planned_n
        )

    @property
    def bar(self) -> float | None:
        """The level that its result is judged against. None while its batch is undecided."""
        return self.alpha_t if self.final is None else self.threshold

    def outcome(self) -> dict[str, Any]:
        """How it stands, as `contract.Outcome` describes."""
        summaries = parsed(self.result) or {}
        return {
            "status": self.status,
            "p_value": self.p_value,
            "e_value": self.e_value,
            "rejected": self.rejected,
            "verdict": self.verdict,
            "estimate": self.estimate,
            "standard_error": self.standard_error,
            "interval": self.interval,
            "n": self.n,
            "control": summaries.get("control"),
            "treatment": summaries.get("treatment"),
            "reason": self.reason,
        }

    @property
    def corrections_made(self) -> list[dict[str, Any]]:
        return [] if self.corrections is None else list(json.loads(self.corrections))

    @property
    def budgeted(self) -> tuple[float | None, bool]:
        """The p-value or e-value that the budget keeps, and whether it counted as a discovery."""
        for correction in self.corrections_made:
            if not correction["exact"]:
                kept = correction["previous"]
                value = kept["e_value"] if kept["p_value"] is None else kept["p_value"]
                return value, bool(kept["rejected"])
        return self.evidence, bool(self.rejected)

    def overdue(self, now: str) -> bool:
        return self.status == "running" and self.deadline is not None and self.deadline < now


@dataclass(slots=True)
class LookRecord:
    """Look number `look` at test `number`. `result` is the totals as given, in JSON."""

    stream_id: int
    number: int
    look: int
    seq: int
    tests_started: int
    n: int
    at: str
    receipt: str
    result: str
    estimate: float
    z: float
    sequential_p_value: float
    final: bool
    e_value: float | None
    boundary: float | None
    interval_low: float | None
    interval_high: float | None
    by: str | None

    @property
    def totals(self) -> dict[str, Any]:
        return dict(json.loads(self.result))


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


def as_given(outcome: Mapping[str, Any]) -> dict[str, Any]:
    """The members of an outcome that its call gave, without those computed from them."""
    names: tuple[str, ...] = ("p_value", "e_value", "estimate")
    if outcome["control"] is not None:
        names = ("control", "treatment")
    elif outcome["standard_error"] is not None:
        names = ("estimate", "standard_error", "n")
    return {name: outcome[name] for name in names if outcome[name] is not None}


def join_test_id(stream_id: int, number: int) -> str:
    """Unique across streams and databases. It names the stream, so any shard can route it."""
    return f"{stream_id:012x}-{number}"


def split_test_id(test_id: str) -> tuple[int, int]:
    """The stream's id and the test's number."""
    match = re.fullmatch(r"([0-9a-f]{12})-([1-9][0-9]{0,14})", test_id)
    if match is None:
        raise no_test()
    return int(match[1], 16), int(match[2])


def no_test() -> NotFound:
    return NotFound("There is no test with this id. Use the `id` that its start returned.")


def no_stream(name: str) -> NotFound:
    return NotFound(
        f"There is no stream {name[:64]!r}. Check the name, or create it with POST /streams."
    )
