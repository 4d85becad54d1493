"""Made-up visitors to an experiment's arms, as the daily totals that a platform would report."""

import math
from dataclasses import dataclass

import numpy as np

from alphaledger.core.steps import ArmTotals


@dataclass(frozen=True)
class Metric:
    """A proportion, or with an `sd` a mean. `usual` is the control arm's value."""

    name: str
    usual: float
    sd: float | None = None
    better: str = "higher"

    def standard_error(self, per_arm: int) -> float:
        """Of the difference between two arms of this size."""
        return (self.sd or math.sqrt(self.usual * (1 - self.usual))) * math.sqrt(2 / per_arm)

    def totals(
        self, rng: np.random.Generator, effect: float, daily: int, days: int
    ) -> list[ArmTotals]:
        """One arm's totals so far, at the end of each day."""
        visitors, value = rng.poisson(daily, days), self.usual + effect
        sizes = visitors.cumsum()
        if self.sd is None:
            successes = rng.binomial(visitors, value).cumsum().tolist()
            return [
                {"n": n, "successes": s} for n, s in zip(sizes.tolist(), successes, strict=True)
            ]
        means = rng.normal(visitors * value, self.sd * np.sqrt(visitors)).cumsum() / sizes
        variances = self.sd**2 * rng.chisquare(visitors).cumsum() / sizes
        return [
            {"n": n, "mean": round(mean, 4), "variance": round(variance, 3)}
            for n, mean, variance in zip(
                sizes.tolist(), means.tolist(), variances.tolist(), strict=True
            )
        ]
