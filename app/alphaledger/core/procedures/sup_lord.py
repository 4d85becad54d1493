"""SupLORD, which bounds the share of false discoveries at every moment from some point on."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.budget.pots import Pots
from alphaledger.core.options import MAX_TESTS, TOLERANCE, Option
from alphaledger.core.procedures import references
from alphaledger.core.procedures.base import Derived, Fields, Procedure, Settings, require
from alphaledger.core.procedures.claims import Claim, valid_given_the_past

MIN_DISCOVERIES = Option(
    "min_discoveries", "The discovery from which the bound holds.", "integer", ge=1, le=MAX_TESTS
)
PACE = Option("pace", "How much faster a rich stream spends; 0 for no faster.", ge=0, le=1e6)
PACE_LENGTH = Option(
    "pace_length", "Over how many tests a rich stream spends a reward.", "integer", ge=1, le=100_000
)


def _rewards(settings: Settings) -> tuple[float, float]:
    """w0 and b. With s = log(1 + L/a), the equation for a is s - 1 + exp(-s) = L / (ε m)."""
    from scipy.optimize import brentq

    tolerance = settings["tolerance"]
    target = -math.log(settings["alpha"]) / (tolerance * settings["min_discoveries"])
    if target > 600:  # The wealth would be too small for a double.
        return 0.0, 0.0
    s = brentq(lambda s: s + math.expm1(-s) - target, 0, target + 2, xtol=1e-18, maxiter=500)
    return tolerance * math.exp(-s), tolerance * (s / math.expm1(s) if s else 1.0)


class SupLord(Procedure):
    """With tolerance ε, min_discoveries m and L = log(1/α):

    a solves log(1 + L/a) - L/(a + L) = L/(ε m),   b = ε a log(1 + L/a) / L,   w0 = b - a/m
    α_t = Σ over pots of amount · g[t - r]

    The pots are w0 at the start and for each discovery before the m-th, then b. Let W be the wealth
    once a pot is added, and κ = pace · W / w0. If κ ≤ 1 its g is γ; otherwise g is γ^κ, cut off
    after pace_length terms and scaled to a sum of 1.
    """

    name = "sup-lord"
    summary = (
        "Bounds the chance of a high share of false discoveries, at any time, and never stops."
    )
    source = "Xu and Ramdas, SupLORD"
    references = (references.SUP_LORD,)
    claims = (
        valid_given_the_past("FDX", conflicts=False).worded(
            onward=" from discovery min_discoveries on"
        ),
    )
    defaults = {
        TOLERANCE: 0.15,
        MIN_DISCOVERIES: 30,
        GAMMA: "log",
        PACE: 0.05,
        PACE_LENGTH: Derived(
            "30, or the horizon if less", lambda s: min(30, s["gamma"].get("horizon", 30))
        ),
    }
    one_at_a_time = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.w0, self.b = _rewards(settings)
        self.min_discoveries: int = settings["min_discoveries"]
        self.pace: float = settings["pace"]
        self.wealth = self.spent = 0.0
        length = settings["pace_length"]
        self._shape = self.gamma.table(length)[1 : length + 1] / self.gamma[1]
        self.pots = Pots(self.gamma)
        # What the hastened pots pay to the tests after `due_after`. Copies may share the array.
        self._due, self.due_after = np.zeros(0), 0
        self._fund(self.w0, 0)

    @classmethod
    def check(cls, settings: Settings) -> None:
        horizon = settings["gamma"].get("horizon", math.inf)
        require(
            settings["pace_length"] <= horizon,
            "pace_length",
            f"must be at most gamma.horizon, {horizon}.",
        )
        require(
            _rewards(settings)[0] > 1e-300,
            "tolerance",
            "is so small, with this alpha and min_discoveries, that every level would be 0.",
        )

    @classmethod
    def claims_under(cls, settings: Settings) -> tuple[Claim, ...]:
        return (replace(cls.claims[0], from_discovery=settings["min_discoveries"]),)

    @classmethod
    def caveat(cls, settings: Settings) -> str:
        first = settings.get("min_discoveries", "min_discoveries")
        return "" if first == 1 else f"Nothing is promised before discovery number {first}."

    def _hastened(self, wealth: float) -> Floats | None:
        """The schedule of a pot that brings the wealth to this, or None if that is γ."""
        if (kappa := self.pace * wealth / self.w0) <= 1:
            return None
        terms: Floats = np.minimum(self._shape, 1.0) ** kappa
        return terms / float(terms.sum())

    def _fund(self, amount: float, position: int) -> None:
        self.wealth += amount
        if (schedule := self._hastened(self.wealth)) is None:
            self.pots.add(amount, position)
            return
        due, unpaid = amount * schedule, self._due[position - self.due_after :]
        due[: len(unpaid)] += unpaid
        self._due, self.due_after = due, position

    def level(self, t: int, fields: Fields) -> float:
        place = t - 1 - self.due_after
        return self.pots.total(t) + (self._due.item(place) if place < len(self._due) else 0.0)

    def charge(self, t: int, level: float, fields: Fields) -> float:
        self.wealth = max(self.wealth - level, 0.0)
        self.spent += level
        self.pots.started(t)
        return level

    def _reward(self, rank: int) -> float:
        return self.w0 if rank < self.min_discoveries else self.b

    def release(self, test: HeldTest, position: int) -> None:
        if test.rejected:
            self.discoveries += 1
            self._fund(self._reward(self.discoveries), position)

    def wealth_and_fdp(self) -> tuple[float, float]:
        return self.wealth, self.spent / max(self.discoveries, 1)

    def level_sources(self, lookback: Lookback) -> Offers:
        t, tests = lookback.subject.number, [*lookback.recent, lookback.subject]

        def instalment(amount: float, wealth: float, age: int) -> float:
            if (schedule := self._hastened(wealth)) is None:
                return amount * self.gamma[age]
            return amount * float(schedule[age - 1 : age].sum())

        parts = [Part("start", instalment(self.w0, self.w0, t))]
        for test, following in pairwise(tests):
            if test.rejected:  # The next test found the reward in the wealth.
                wealth = following.wealth + following.stake
                paid = instalment(wealth - test.wealth, wealth, t - test.number)
                parts.append(Part("discovery", paid, test.number))
        rule = (
            "The starting wealth and each discovery’s reward are paid out in shrinking "
            "instalments, one to each later test. A reward that comes while the stream is rich is "
            "paid out faster."
        )
        return rule, parts

    def state(self) -> dict[str, Any]:
        return super().state() | {"_due": self._due.tolist()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore({**state, "_due": np.array(state["_due"])})
