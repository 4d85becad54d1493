"""One simulated experiment for the demo, as the steps that start it, look at it and stop it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from alphaledger.core import times
from alphaledger.core.experiments.plan import parse_plan
from alphaledger.core.steps import (
    ArmTotals,
    ExperimentLookStep,
    ExperimentStep,
    StartStep,
    Step,
    StopStep,
)

_DAILY_LOOKS_FOR = 45  # Days. Older experiments have a look a week, so that the demo starts soon.

# A step with its day, counted from now, so negative in the past.
Dated = tuple[float, Step]


def stamp(now: str, day: float) -> str:
    return times.after(now, day * times.DAY)


@dataclass(frozen=True)
class SimulatedMetric:
    """A proportion, or with an `sd` a mean. `usual` is the control arm's value."""

    name: str
    usual: float
    sd: float | None = None
    kind: str = "primary"
    better: str = "higher"

    def lift_of(self, standard_errors: float, per_arm: int) -> float:
        """The lift that is so many standard errors between two arms of this size."""
        sd = self.sd or math.sqrt(self.usual * (1 - self.usual))
        return standard_errors * sd * math.sqrt(2 / per_arm) / self.usual

    def totals(self, rng: np.random.Generator, lift: float, daily: list[int]) -> list[ArmTotals]:
        """One arm's totals so far, at the end of each day with these visitors."""
        visitors, value = np.array(daily), self.usual * (1 + lift)
        sizes = visitors.cumsum()
        if self.sd is None:
            parts = {"successes": rng.binomial(visitors, value).cumsum()}
        else:
            means = rng.normal(visitors * value, self.sd * np.sqrt(visitors)).cumsum() / sizes
            variances = self.sd**2 * rng.chisquare(visitors).cumsum() / sizes
            parts = {"mean": means.round(4), "variance": variances.round(3)}
        columns = {name: values.tolist() for name, values in {"n": sizes, **parts}.items()}
        return [dict(zip(columns, day, strict=True)) for day in zip(*columns.values(), strict=True)]


@dataclass(frozen=True)
class SimulatedExperiment:
    """`lifts` has each variant's true lifts, by metric. `daily` is the visitors in each arm.

    `stops` gives a variant the day after which it is stopped, and the reason.
    """

    name: str
    team: str
    metrics: tuple[SimulatedMetric, ...]
    lifts: Mapping[str, Mapping[str, float]]
    launch: float
    days: int
    daily: int
    seed: int
    stops: Mapping[str, tuple[int, str]] = field(default_factory=dict)

    def steps(self, first: int, now: str) -> Iterator[Dated]:
        """Its whole life, future included. Its tests are numbered from `first`."""
        metrics = [{"name": m.name, "kind": m.kind, "better": m.better} for m in self.metrics]
        started = stamp(now, self.launch)
        given = {"variants": list(self.lifts), "metrics": metrics, "days": self.days}
        plan = parse_plan(given, started)
        shared = StartStep(first, name=self.name, team=self.team, started_at=started)
        shared = shared._replace(experiment=self.name, metadata={"simulated": True})
        for variant in plan.variants:
            yield self.launch, shared._replace(**plan.test_fields(variant))
        yield self.launch, ExperimentStep(first, first, plan.as_dict(), name=self.name)
        yield from self._looks(first, now)
        for variant, (day, reason) in self.stops.items():
            at = self.launch + day + 0.1
            yield at, StopStep(first, first, reason, variant, stamp(now, at))

    def _looks(self, first: int, now: str) -> Iterator[Dated]:
        rng, totals = np.random.default_rng(self.seed), {}
        for arm, lifts in {"control": {}, **self.lifts}.items():
            daily = (self.daily + rng.integers(-20, 21, self.days)).tolist()
            for metric in self.metrics:
                totals[arm, metric.name] = metric.totals(rng, lifts.get(metric.name, 0.0), daily)
        every = 1 if self.launch > -_DAILY_LOOKS_FOR else 7
        for day in range(every, self.days + 1, every):
            rows = [{"arm": a, "metric": m, **days[day - 1]} for (a, m), days in totals.items()]
            at = self.launch + day + 0.01
            yield at, ExperimentLookStep(first, first, rows, looked_at=stamp(now, at))
