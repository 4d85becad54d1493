"""The chance that a test between two arms detects an effect. A size is the mean units per arm.

The estimate is taken to be normal. For proportions, its variance is pooled under the null. For
means, both arms have one known standard deviation, so Welch's standard error and the pooled one
agree. A one-sided test looks in the direction of the effect.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from alphaledger.core.inference import mixture
from alphaledger.core.inference.sequential import SequentialTest
from alphaledger.core.planning.request import MAX_PER_ARM, USUAL_LOOKS, Question, invalid

_REACH = 7  # How many standard deviations of a path, and of one step, the grid covers.


class Deviations(NamedTuple):
    """The estimate's standard deviation at a size of 1: as the null has it, and in truth."""

    pooled: float
    true: float


class PowerAndSample(NamedTuple):
    """The chance of a discovery, and the mean share of the full size that a test uses."""

    power: float
    used: float


class FixedSizePower:
    """A test that is analysed once."""

    def __init__(self, level: float, question: Question, evidence: str = "p_value") -> None:
        from scipy.special import ndtri_exp  # Here, so that the client loads without SciPy.

        self.level, self.question = level, question
        self._rate = question.baseline if question.metric == "proportion" else None
        if evidence == "e_value":
            tuning = mixture.tuning(mixture.USUAL_LEVEL)
            self.critical_z = mixture.critical_z(level, tuning, question.sides)
        else:  # In logs, because half the smallest double is 0.
            self.critical_z = 0.0 - float(ndtri_exp(math.log(level) - math.log(question.sides)))

    def deviations(self, effect: float) -> Deviations:
        first, second = self.question.shares
        scale = 1 / (2 * first) + 1 / (2 * second)
        if self._rate is None:
            deviation = math.sqrt(scale) * (self.question.sd or 0.0)
            return Deviations(deviation, deviation)
        control, treated = self._rate, self._rate + effect
        rate = min(first * control + second * treated, 1.0)
        variance = control * (1 - control) / (2 * first) + treated * (1 - treated) / (2 * second)
        return Deviations(
            math.sqrt(rate * (1 - rate) * scale), math.sqrt(variance or math.ulp(0.0))
        )

    def power(self, effect: float, size: float) -> float:
        pooled, true = self.deviations(effect)
        shift, needed = abs(effect) * math.sqrt(size), self.critical_z * pooled
        far_tail = _normal_cdf((-shift - needed) / true) if self.question.sides == 2 else 0.0
        return min(_normal_cdf((shift - needed) / true) + far_tail, 1.0)

    def detects(self, effect: float, size: float) -> bool:
        return self.power(effect, size) >= self.question.power

    def possible(self, effect: float) -> bool:
        return self._rate is None or 0 <= self._rate + effect <= 1

    def size_for(self, effect: float) -> float | None:
        """The least size with the wanted power. None if there is none, or no rate moves so far."""
        if not self.possible(effect):
            return None
        sizes = range(MAX_PER_ARM + 1)
        size = bisect_left(sizes, True, lo=1, key=lambda n: self.detects(effect, n))
        return size if size in sizes else None

    def largest_effect(self, size: float, falls: bool) -> float:
        """Where the search for a detectable effect ends."""
        if self._rate is not None:
            return -self._rate if falls else 1 - self._rate
        enough_at_any_level = 70 * self.deviations(0).true / math.sqrt(min(size, 1))
        return -enough_at_any_level if falls else enough_at_any_level

    def effect_for(self, size: float, falls: bool) -> float | None:
        """The smallest effect that this size detects with the wanted power, if there is one."""
        largest = self.largest_effect(size, falls)
        # In tiny arms, power can fall again as a rate nears 0 or 1, so find the first crossing.
        grid = (largest * (step / 256) for step in range(1, 257))
        enough = next((effect for effect in grid if effect and self.detects(effect, size)), None)
        if enough is None:
            return None
        return _least(lambda effect: self.detects(effect, size), enough, precision=0)


class SequentialPower(FixedSizePower):
    """A test with evenly spaced looks, the last of them at its full size.

    It is tuned to that size, unless it has started with a `planned_n` of its own.
    """

    def __init__(
        self, level: float, question: Question, kind: SequentialTest, planned_n: int | None = None
    ) -> None:
        if kind.end_share and level < 1e-300:  # A part of it could round to 0.
            raise invalid("level", "is too small to divide for a planned end. Raise it")
        super().__init__(level, question)
        self._fixed, self._kind, self._planned_n = FixedSizePower(level, question), kind, planned_n
        self.critical_z = kind.boundary(1.0, level, question.sides, at_end=True)

    def _error_inflation(self, effect: float) -> float:
        """A look's standard error over the true one: it takes the pooled one if that is larger."""
        pooled, true = self.deviations(effect)
        return max(pooled / true, 1.0)

    def stopping(self, effect: float, size: float) -> PowerAndSample:
        looks, inflation = self.question.looks or USUAL_LOOKS, self._error_inflation(effect)
        last_share = 2 * size / self._planned_n if self._planned_n else 1.0
        sides = self.question.sides
        boundaries = [
            inflation
            * self._kind.boundary(last_share * look / looks, self.level, sides, look == looks)
            for look in range(1, looks + 1)
        ]
        drift = abs(effect) * math.sqrt(size) / self.deviations(effect).true
        return stopping_of(boundaries, drift, sides)

    def power(self, effect: float, size: float) -> float:
        return self.stopping(effect, size).power

    def size_for(self, effect: float) -> float | None:
        if self._fixed.size_for(effect) is None:
            return None
        deviation = self.deviations(effect).true

        def size_at(drift: float) -> float:
            return max((drift * deviation / effect) ** 2, 1)

        def enough(drift: float) -> bool:
            return self.detects(effect, size_at(drift))

        drift = self._error_inflation(effect) * self.critical_z + _REACH + 1
        while not enough(drift):  # Far from its planned_n, a test's boundary is higher.
            drift *= 2
        size = size_at(_least(enough, drift))
        return size if size <= MAX_PER_ARM / 2 else None

    def effect_for(self, size: float, falls: bool) -> float | None:
        largest = self.largest_effect(size, falls)
        effect = self._fixed.effect_for(size, falls)  # Looks only cost power, so start there.
        while effect and not self.detects(effect, size):
            if self._rate is not None and effect == largest:
                return None
            effect = 2 * effect if self.possible(2 * effect) else largest
        return effect and _least(lambda smaller: self.detects(smaller, size), effect)


def stopping_of(boundaries: Sequence[float], drift: float, sides: int) -> PowerAndSample:
    """How a test fares that stops when z passes the boundary of one of its evenly spaced looks.

    With t the share of the full size so far, z · √t is a Brownian motion whose `drift` is the mean
    of z at the full size. Its density is carried from look to look on a grid, less the part that
    has crossed (Armitage, McPherson and Rowe, 1969).

    >>> [round(share, 2) for share in stopping_of([2.178, 2.178], drift=0, sides=2)]
    [0.05, 0.99]
    """
    looks = len(boundaries)
    cell = min(1 / math.sqrt(looks) / 5, 0.02)
    places = cell * np.arange(-(half := math.ceil(_REACH / cell)), half + 1)
    step = np.exp(-(places[np.abs(places) <= _REACH / math.sqrt(looks)] ** 2) * looks / 2)
    step /= step.sum()
    running = (places == 0).astype(np.float64)  # Chances by place, with the drift taken off.
    used = 0.0
    for look, boundary in enumerate(boundaries, 1):
        used += running.sum() / looks
        t = look / looks
        edge = boundary * math.sqrt(t)
        inside = np.clip((edge - drift * t - places) / cell + 0.5, 0, 1)
        if sides == 2:
            inside -= np.clip((-edge - drift * t - places) / cell + 0.5, 0, 1)
        running = np.convolve(running, step, "same") * inside
    return PowerAndSample(max(1 - float(running.sum()), 0.0), float(used))


def _least(works: Callable[[float], bool], enough: float, precision: float = 1e-4) -> float:
    """The value nearest to 0 that works, by halving the gap between 0 and one that does."""
    short, smallest = 0.0, abs(enough) * precision**2
    while abs(enough - short) > max(precision * abs(enough), smallest):
        if (middle := (short + enough) / 2) in (short, enough):
            break
        short, enough = (short, middle) if works(middle) else (middle, enough)
    return enough


def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2
