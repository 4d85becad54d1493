"""Pots that pay by a clock of weights, under the steady γ.

By the time that the clock has run x past a pot, the pot has paid F(x) = x / (x + h). What is left,
1 - F(x), is the integral of h · exp(-h u) · exp(-u x) over u > 0. So all pots together are one
vector of unpaid wealth, with an entry for each rate u, and a test of weight w takes the share
1 - exp(-u w) of each entry. The trapezoid rule in log u is good to about 1e-14.
"""

import base64
from functools import lru_cache
from typing import Any

import numpy as np

from alphaledger.core.budget.exponentials import Floats

_STEP = 0.25
# Slower rates pay nothing that shows in the longest stream. Faster ones are spent by the first
# test of the least weight, and that test is paid directly.
_RATES = np.exp(_STEP * np.arange(-180, 36))


@lru_cache(maxsize=256)
def _shares(weight: float) -> Floats:
    shares: Floats = -np.expm1(-weight * _RATES)
    return shares


@lru_cache(maxsize=256)
def _left_after(half_life: float, weight: float) -> Floats:
    """What a pot of 1 holds at each rate, after its first test."""
    left: Floats = _STEP * _RATES * half_life * np.exp(-(half_life + weight) * _RATES)
    return left


class SteadyPots:
    def __init__(self, half_life: float) -> None:
        self._half_life = half_life
        self._new = 0.0  # The pots added since the latest test.
        self._unpaid = np.zeros(len(_RATES))  # Replaced, never changed, so copies may share it.

    def add(self, amount: float) -> None:
        self._new += amount

    def total(self, weight: float) -> float:
        """What all the pots pay to a next test of this weight."""
        first = self._new * (weight / (weight + self._half_life))
        return first + float(self._unpaid.dot(_shares(weight)))

    def pay(self, weight: float) -> None:
        # Multiplying by exp(-u w) would repeat one rounding error at every test, and that adds up.
        unpaid = self._unpaid - self._unpaid * _shares(weight)
        if self._new:
            unpaid += self._new * _left_after(self._half_life, weight)
        self._unpaid, self._new = unpaid, 0.0

    def state(self) -> dict[str, Any]:
        return {"new": self._new, "unpaid": base64.b64encode(self._unpaid.tobytes()).decode()}

    def restore(self, state: dict[str, Any]) -> None:
        self._new, self._unpaid = state["new"], np.frombuffer(base64.b64decode(state["unpaid"]))
