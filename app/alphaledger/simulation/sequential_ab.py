"""ZRJ's Appendix D: A/B tests that share a budget of samples, and use their level to stop early."""

import math
from dataclasses import dataclass

import numpy as np

from alphaledger.core.budget.exponentials import Floats
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.trial import Observer, Trial


@dataclass(frozen=True)
class SequentialAB(Programme):
    """Each test draws pairs until it crosses its boundary, or has `pairs` of them.

    `effect` is a difference of means in units of one sample's spread. The programme ends when
    the `budget` of samples could not pay for a whole test; `tests` is only an upper bound.
    """

    pairs: int = 400
    budget: int = 100_000

    def draw(self, rng: np.random.Generator) -> Trial:
        real = self._truth(rng)
        margins = real * self._effects(rng)
        # No p-value exists until a test has its level.
        unknown = np.full(self.tests, np.nan)
        seed = int(rng.integers(2**63))
        return _Sampling(
            real, unknown, unknown, self._ends(rng), programme=self, margins=margins, seed=seed
        )


@dataclass(kw_only=True)
class _Sampling(Trial):
    programme: SequentialAB
    margins: Floats
    seed: int

    def observer(self, evidence: str) -> Observer:
        rng, pairs = np.random.default_rng(self.seed), self.programme.pairs
        left = self.programme.budget
        drawn = np.arange(1, pairs + 1)
        iterated = 6 * np.log(1 + np.log(drawn))

        def observe(place: int, level: float) -> float | None:
            nonlocal left
            if left < 2 * pairs:
                return None
            surprise = -math.log(min(level, 0.1))
            boundary = np.sqrt(drawn * (4 * surprise + 12 * math.log(surprise) + iterated))
            crossed = rng.normal(self.margins[place], math.sqrt(2), pairs).cumsum() > boundary
            first = int(crossed.argmax())
            left -= 2 * (first + 1 if crossed[first] else pairs)
            # A null crosses with chance at most `level`, so this is a valid p-value.
            return level if crossed[first] else 1.0

        return observe
