"""What is kept of an experiment between its looks."""

import json
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from alphaledger.core.experiments.plan import ExperimentPlan, Metric
from alphaledger.core.experiments.totals import Figures, as_result
from alphaledger.core.fields import Design
from alphaledger.core.inference import wins_only
from alphaledger.core.inference.doubts import Doubts
from alphaledger.core.inference.findings import Finding
from alphaledger.core.results import Result


class Reading(NamedTuple):
    """A variant's latest usable totals for one metric, and what its alarm needs of the plan."""

    control: Figures
    treatment: Figures
    planned_size: int
    at_end: bool
    rule: int
    alarm: bool = False

    def judge_one_side(self, design: Design, totals: Result | None = None) -> Finding:
        totals = totals or as_result(self.control, self.treatment)
        return wins_only.judge_at_alarm_level(
            totals, design, self.planned_size, self.at_end, self.rule
        )

    def judge_both_sides(self, metric: Metric) -> Finding:
        """Its estimate, with an interval that has the alarm's threshold at both ends."""
        design, totals = Design(better=metric.better), as_result(self.control, self.treatment)
        gain = self.judge_one_side(wins_only.toward_better(design), totals)
        return wins_only.with_alarm(
            gain, self.judge_one_side(wins_only.toward_worse(design), totals), design
        )


@dataclass
class Variant:
    """It is `closed`, and takes no more totals, at its "planned-end" or once "stopped"."""

    name: str
    decision: str = "running"
    closed: str | None = None
    stop_reason: str | None = None
    # The latest of the experiment's looks that it took, and the latest that its test took.
    last_look: int = 0
    last_test_look: int = 0
    # Whether its latest primary totals were kept from its test, and if by the split check, why.
    held_back: bool = False
    failed_split: dict[str, float] | None = None
    readings: dict[str, Reading] = field(default_factory=dict)  # By metric.
    skipped: dict[str, Doubts] = field(default_factory=dict)  # By metric, at its latest look.

    def as_dict(self) -> dict[str, Any]:
        return vars(self) | {"readings": {m: each._asdict() for m, each in self.readings.items()}}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Variant":
        readings = {metric: Reading(**each) for metric, each in saved["readings"].items()}
        return replace(cls(**saved), readings=readings)


@dataclass(slots=True)
class ExperimentState:
    """`number` is that of its first variant's test, and the other variants' tests follow on.

    `plan` and `variants` are JSON text. `seen` has a digest of each look, to tell retries by.
    `decisions` lists its variants' decisions, each once, for queries.
    """

    number: int
    plan: str
    variants: str
    key: str | None = None
    name: str | None = None
    status: str = "running"
    decisions: str = "running"
    looks: int = 0
    seen: str = ""
    as_of: str | None = None  # When its latest look's data ends.
    ended_at: str | None = None

    def read_plan(self) -> ExperimentPlan:
        return ExperimentPlan.from_dict(json.loads(self.plan))

    def read_variants(self) -> list[Variant]:
        return [Variant.from_dict(each) for each in json.loads(self.variants)]

    def test_numbers(self, plan: ExperimentPlan) -> range:
        return range(self.number, self.number + len(plan.variants))
