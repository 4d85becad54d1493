"""The power of a z-test between two arms, analysed once. A size is the mean units per arm.

For proportions its variance is pooled under the null. For means the standard deviation is taken as
known; a t-test needs about critical_z² / 4 more units in each arm. A one-sided test looks in the
direction of the effect.
"""

import math
from bisect import bisect_left

from alphaledger.core.planning.request import MAX_PER_ARM, Question


def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


class ZTest:
    def __init__(self, level: float, question: Question) -> None:
        from scipy.special import ndtri_exp  # Here, so that the client loads without SciPy.

        self._question = question
        self._rate = question.baseline if question.metric == "proportion" else None
        # In logs, because half the smallest double is 0.
        self.critical_z = 0.0 - float(ndtri_exp(math.log(level) - math.log(question.sides)))

    def spreads(self, effect: float) -> tuple[float, float]:
        """The estimate's deviation at a size of 1: as the test estimates it, and in truth."""
        first, second = self._question.shares
        scale = 1 / (2 * first) + 1 / (2 * second)
        if self._rate is None:
            return (math.sqrt(scale) * (self._question.sd or 0.0),) * 2
        control, treated = self._rate, self._rate + effect
        pooled = min(first * control + second * treated, 1.0)
        variance = control * (1 - control) / (2 * first) + treated * (1 - treated) / (2 * second)
        return math.sqrt(pooled * (1 - pooled) * scale), math.sqrt(variance or math.ulp(0.0))

    def power(self, effect: float, size: float) -> float:
        estimated, true = self.spreads(effect)
        shift, bar = abs(effect) * math.sqrt(size), self.critical_z * estimated
        far_tail = _normal_cdf((-shift - bar) / true) if self._question.sides == 2 else 0.0
        return min(_normal_cdf((shift - bar) / true) + far_tail, 1.0)

    def _detects(self, effect: float, size: float) -> bool:
        return self.power(effect, size) >= self._question.power

    def size_for(self, effect: float) -> int | None:
        """None if no size will do, or no rate can move so far."""
        if self._rate is not None and not 0 <= self._rate + effect <= 1:
            return None
        sizes = range(MAX_PER_ARM + 1)
        size = bisect_left(sizes, True, lo=1, key=lambda n: self._detects(effect, n))
        return size if size in sizes else None

    def effect_for(self, size: float, falls: bool) -> float | None:
        sign = -1 if falls else 1
        if self._rate is None:
            largest = 70 * self.spreads(0)[1] / math.sqrt(min(size, 1))  # Enough at any level.
        else:
            largest = self._rate if falls else 1 - self._rate
        # In tiny arms, power can fall again as a rate nears 0 or 1, so find the first crossing.
        grid = (sign * largest * (step / 256) for step in range(1, 257))
        enough = next((effect for effect in grid if effect and self._detects(effect, size)), None)
        if enough is None:
            return None
        short = 0.0
        while (middle := (short + enough) / 2) not in (short, enough):
            short, enough = (short, middle) if self._detects(middle, size) else (middle, enough)
        return enough
