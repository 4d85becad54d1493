"""One simulated experiment: variants against a shared control, each tested on a few metrics."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from alphaledger.core.steps import ArmTotals, EndStep, LookStep, StartStep
from alphaledger.simulation.visitors import Metric

_SECONDARY_WEIGHT = 0.25
_HARMFUL_SHARE = 0.3
_SEQUENTIAL_SHARE = 0.35
_ABANDONED_SHARE = 0.04
_REASONS = ("The arms were not the sizes assigned.", "Tracking broke.", "The feature was dropped.")

# A step, with the days from the experiment's start to it.
Report = tuple[float, EndStep | LookStep]


@dataclass(frozen=True)
class Experiment:
    """The first of its `metrics` is the primary one. `real_share` is for that metric."""

    key: str
    name: str
    team: str
    metrics: tuple[Metric, ...]
    days: int
    real_share: float
    weighted: bool

    def tests(
        self, rng: np.random.Generator, first: int
    ) -> Iterator[tuple[StartStep, list[Report]]]:
        """Each test's start and later reports. Tests are numbered from `first`."""
        variants = "BCD"[: rng.choice((1, 2, 3), p=(0.6, 0.3, 0.1))]
        metrics = self.metrics[: rng.integers(1, len(self.metrics) + 1)]
        daily, sequential = int(rng.integers(20, 80)) * 100, rng.random() < _SEQUENTIAL_SHARE
        abandoned = str(rng.choice(_REASONS)) if rng.random() < _ABANDONED_SHARE else None
        controls = {metric: metric.totals(rng, 0.0, daily, self.days) for metric in metrics}
        pairs = [(variant, metric) for variant in variants for metric in metrics]
        for number, (variant, metric) in enumerate(pairs, first):
            primary = metric is metrics[0]
            effect = self._effect(rng, metric, daily, primary)
            start = StartStep(
                row=number,
                key=f"{self.key}:{variant}:{metric.name.lower().replace(' ', '-')}",
                name=f"{self.name}: {variant}, {metric.name.lower()}",
                team=self.team,
                fields={"weight": _SECONDARY_WEIGHT} if self.weighted and not primary else None,
                metadata={"simulated": True, "real_effect": effect != 0},
                experiment=self.name,
                variant=variant,
                metric=metric.name,
                better=metric.better,
                planned_n=2 * daily * self.days if sequential else None,
            )
            if abandoned:
                yield start, [(self.days / 3, EndStep(number, number, reason=abandoned))]
            else:
                treatment = metric.totals(rng, effect, daily, self.days)
                yield start, self._reports(number, controls[metric], treatment, sequential)

    def _effect(self, rng: np.random.Generator, metric: Metric, daily: int, primary: bool) -> float:
        if rng.random() >= self.real_share * (1 if primary else 0.4):
            return 0.0
        rises = (rng.random() >= _HARMFUL_SHARE) == (metric.better == "higher")
        size = rng.uniform(2.5, 6) * metric.standard_error(daily * self.days)
        return size if rises else -size

    def _reports(
        self, number: int, control: list[ArmTotals], treatment: list[ArmTotals], sequential: bool
    ) -> list[Report]:
        if not sequential:
            return [
                (self.days, EndStep(number, number, control=control[-1], treatment=treatment[-1]))
            ]
        # An import ignores the looks that come after the one which ends the test.
        return [
            (day, LookStep(number, number, control=ours, treatment=theirs, final=day == self.days))
            for day, (ours, theirs) in enumerate(zip(control, treatment, strict=True), 1)
        ]
