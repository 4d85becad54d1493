"""Tests, with their results, looks and corrections."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from alphaledger.contract.base import Answer, Notice, Page

Status = Literal["running", "finished", "abandoned", "abstained"]
Verdict = Literal["win", "loss", "discovery", "inconclusive"]
Interval = list[float | None]


class ArmInfo(Answer):
    """One arm's summary: `successes`, or `mean` and `variance`."""

    n: int
    successes: int | None = None
    mean: float | None = None
    variance: float | None = None


class Outcome(Answer):
    """How a test stood at one time."""

    status: Status
    p_value: float | None = None
    e_value: float | None = None
    rejected: bool | None = None
    verdict: Verdict | None = None
    estimate: float | None = None
    standard_error: float | None = None
    interval: Interval | None = None
    n: int | None = None
    control: ArmInfo | None = None
    treatment: ArmInfo | None = None
    reason: str | None = None
    given_p_value: float | None = None
    alarm: bool = False


class Correction(Outcome):
    """The outcome that a correction gave. The first one's `previous` is the original."""

    reason: str
    withdraw: bool
    previous: Outcome
    exact: bool = Field(description="No level had used the outcome, so the budget took this one.")
    overpaid: bool = Field(description="The budget keeps a reward or refund that is not earned.")
    at: datetime
    by: str | None = Field(description="The id of the caller's token.")
    tests_started: int = Field(description="How many tests the stream had started by then.")
    seq: int
    receipt: str


class LookInfo(Answer):
    """A sequential test's totals at one look."""

    look: int
    n: int
    estimate: float
    standard_error: float | None
    control: ArmInfo | None
    treatment: ArmInfo | None
    interval: Interval | None
    z: float = Field(description="The estimate over its standard error.")
    boundary: float | None = Field(description="The size of z that a discovery needed here.")
    sequential_p_value: float
    e_value: float | None
    final: bool = Field(description="Whether the caller marked it as the last.")
    at: datetime
    by: str | None = Field(description="The id of the caller's token.")
    receipt: str
    as_of: datetime | None = Field(None, description="When its data ends.")
    replace: bool = Field(False, description="Whether it took the place of the look before it.")


class ConflictCounts(Answer):
    """A test counts once in `total`, and under each cause that holds for it."""

    total: int
    running: int
    lag: int
    batch: int


class TestInfo(Answer):
    """A test. Its procedure's own fields, such as `prior_weight_used`, are members too."""

    __test__ = False  # For pytest.

    id: str
    stream: str
    index: int
    alpha_t: float = Field(description="The level. The test is a discovery if p is at most this.")
    status: Status
    p_value: float | None
    e_value: float | None
    rejected: bool | None = Field(description="Whether it is a discovery. Null unless finished.")
    key: str | None
    name: str | None
    team: str | None
    lag: int
    batch: str | None
    metadata: dict[str, Any] | None
    stake: float
    conflicts: ConflictCounts
    started_at: datetime
    finished_at: datetime | None
    deadline: datetime | None
    overdue: bool
    reason: str | None
    receipt: str = Field(description="The hash of this call's event; on a read, of the latest.")
    start_receipt: str
    experiment: str | None = None
    variant: str | None = None
    metric: str | None = None
    dataset: str | None = None
    alternative: Literal["two-sided", "greater", "less"] = "two-sided"
    better: Literal["higher", "lower"] = "higher"
    planned_n: int | None = Field(None, description="Given for a sequential test.")
    experiment_id: str | None = Field(None, description="Given if it is a variant's test.")
    planned_end_n: int | None = Field(None, description="The units at which it ends.")
    planned_end_at: datetime | None = Field(None, description="The time at which it ends.")
    split: float | None = Field(None, description="The treatment's declared share of the units.")
    at_planned_end: bool | None = Field(
        None, description="Whether its latest totals are those at its planned end, if it has one."
    )
    given_p_value: float | None = Field(
        None, description="In a stream for wins only: the p-value as given, before it was read."
    )
    alarm: bool = Field(False, description="In a stream for wins only: the metric looks worse.")
    rule: int | None = Field(None, description="Which rule judged its totals. Null for the first.")
    ignore_split: bool = Field(False, description="Its totals failed the split, and were let in.")
    warnings: list[Notice] = Field([], description="What to know before trusting its p-value.")
    verdict: Verdict | None = Field(None, description="Null with no result, or no decision yet.")
    estimate: float | None = Field(None, description="Treatment less control, or as given.")
    standard_error: float | None = Field(None, description="As given.")
    interval: Interval | None = Field(
        None, description="[low, high] at confidence 1 - alpha_t, with null for an open end."
    )
    n: int | None = Field(None, description="Units in both arms together, where known.")
    control: ArmInfo | None = None
    treatment: ArmInfo | None = None
    looks: int = 0
    sequential_p_value: float | None = None
    corrections: list[Correction] = []
    decision_level: float | None = Field(
        None, description="For a procedure that decides later: the level that it decided by."
    )
    final: bool | None = Field(None, description="False while the decision may yet change.")


class Tests(Answer):
    """The tests of a bulk call, in order."""

    __test__ = False  # For pytest.

    items: list[TestInfo]


class Conflict(TestInfo):
    """A test whose result the next level cannot use, and why."""

    reasons: list[Literal["running", "lag", "batch"]]


class ConflictPage(Page[Conflict]):
    """Part of the list of conflicts, with the counts of the whole."""

    counts: ConflictCounts
