"""Experiments, with a decision for each variant."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from alphaledger.contract.base import Answer, Notice
from alphaledger.contract.tests import Interval, Verdict

ExperimentStatus = Literal["running", "ended"]
VariantDecision = Literal["harm", "ship", "inconclusive", "running"]


class MetricPlan(Answer):
    """A metric as the experiment's start gave it."""

    name: str
    kind: Literal["primary", "secondary", "guardrail"]
    better: Literal["higher", "lower"]


class MetricInfo(MetricPlan):
    """One metric of a variant against the control. Its figures are null until it has data."""

    control_value: float | None = Field(description="The control's rate or mean.")
    treatment_value: float | None = Field(description="The variant's rate or mean.")
    control_n: int | None
    treatment_n: int | None
    estimate: float | None = Field(description="The variant less the control.")
    interval: Interval | None = Field(
        description="[low, high], with null for an open end. Its better end is past 0 exactly "
        "when the alarm's test finds harm. For the primary metric, its worse end is past 0 "
        "exactly when the test has won."
    )
    lift: float | None = Field(description="The estimate over the control's value, if positive.")
    lift_interval: Interval | None
    alarm: bool = Field(description="It looks worse. Never true of a secondary metric.")
    test_id: str | None = Field(None, description="Of the primary metric, as are those below.")
    alpha_t: float | None = None
    p_value: float | None = Field(None, description="While the test runs, its latest look's.")
    verdict: Verdict | None = None


class VariantInfo(Answer):
    """A variant, with its metrics in the order of the experiment's start."""

    name: str
    decision: VariantDecision = Field(
        description="harm: an alarm is on. ship: its test has won. inconclusive: its test has "
        "ended with no win."
    )
    reason: str = Field(description="The decision, explained in one sentence.")
    open: bool = Field(description="Whether it still takes totals, so its decision may change.")
    stopped: bool = Field(description="Whether it was ended other than at its planned end.")
    stop_reason: str | None
    metrics: list[MetricInfo]


class ExperimentInfo(Answer):
    """An experiment as it stands."""

    id: str
    stream: str
    key: str | None
    name: str | None
    team: str | None
    status: ExperimentStatus
    progress: float = Field(description="From 0 to 1, toward its planned end.")
    days_left: float | None = Field(description="Null where it cannot be known or projected.")
    warnings: list[Notice]
    variants: list[VariantInfo]
    control: str
    metrics: list[MetricPlan]
    split: dict[str, float] = Field(description="Each arm's share of the units.")
    days: float | None
    n_per_arm: int | None
    planned_end_at: datetime | None
    looks: int
    as_of: datetime | None = Field(description="When its latest look's data ends.")
    metadata: dict[str, Any] | None
    started_at: datetime
    ended_at: datetime | None
    receipt: str = Field(description="The hash of the event of its latest start, look or stop.")
