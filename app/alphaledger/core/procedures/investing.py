"""JM's generalised alpha-investing rules, which take one test at a time.

Wealth W starts at w0, pays φ_t for each test, and gains ψ_t if the test is a discovery. The rules
here are those that JM compare with LORD. None is known to be monotone.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, ClassVar

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.exact_sums import remainder
from alphaledger.core.options import W0, Option
from alphaledger.core.procedures import references
from alphaledger.core.procedures.assumptions import BOUNDED_EFFECTS
from alphaledger.core.procedures.base import (
    ROUNDING,
    TENTH_ALPHA,
    Derived,
    Fields,
    Procedure,
    Settings,
    require,
)
from alphaledger.core.procedures.claims import Claim, valid_given_the_past

B0 = Option("b0", "The reward for a discovery; at most alpha - w0.", ge=0, lt=1)
C = Option("c", "The share of wealth that each test pays.", gt=0, lt=1)
KAPPA = Option("kappa", "The pay-out per unit of level; at least 1 - b0.", gt=0, le=1e6)
EFFECT_SIZE = Option(
    "effect_size", "The largest mean that the test's z-statistic can have.", ge=1e-6, le=1e6
)


class OneAtATime(Procedure):
    """The accounts that these rules share with JM's versions of LORD."""

    one_at_a_time = True
    claims: ClassVar[tuple[Claim, ...]] = (valid_given_the_past("mFDR", conflicts=False),)
    references: ClassVar[tuple[str, ...]] = (references.JM,)
    defaults: ClassVar[Mapping[Option, Any]] = {
        W0: TENTH_ALPHA,
        B0: Derived("alpha - w0", lambda s: s["alpha"] - s["w0"]),
    }

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.w0: float = settings["w0"]
        self.b0: float = settings["b0"]
        self.wealth: float = self.w0
        self.reward = 0.0  # ψ of the latest test.
        self.last_discovery = 0  # τ
        self.wealth_then: float = self.w0  # W(τ)

    @classmethod
    def check(cls, settings: Settings) -> None:
        super().check(settings)
        require(
            settings["w0"] + settings["b0"] <= settings["alpha"] * ROUNDING,
            "b0",
            "must be at most alpha - w0, since the error rate is bounded by w0 + b0.",
        )

    def terms(self, level: float, fields: Fields) -> tuple[float, float]:
        """The pay-out φ and the reward ψ of a test at this level."""
        return level, self.b0

    def charge(self, t: int, level: float, fields: Fields) -> float:
        payout, self.reward = self.terms(level, fields)
        self.wealth = self.wealth - payout if payout < self.wealth else 0.0
        return payout

    def release(self, test: HeldTest, position: int) -> None:
        if test.rejected:
            self.discoveries += 1
            self.wealth += self.reward
            self.last_discovery, self.wealth_then = test.index, self.wealth

    def wealth_and_fdp(self) -> tuple[float, float]:
        spent = remainder(self.w0 + self.b0 * self.discoveries, self.wealth)
        return self.wealth, max(spent, 0.0) / max(self.discoveries, 1)


class FosterStine(OneAtATime):
    """α_t = min(W / (1 + t - τ), W / (1 + W)), φ = α_t / (1 - α_t) and ψ = φ + b0."""

    name = "foster-stine"
    summary = "The original alpha-investing. Bets heavily just after a discovery."
    source = "JM equations 13 and 30"
    references = (references.FOSTER_STINE, references.JM)

    def level(self, t: int, fields: Fields) -> float:
        return self.wealth / (1 + max(t - self.last_discovery, self.wealth))

    def terms(self, level: float, fields: Fields) -> tuple[float, float]:
        # Rounding must leave no wealth behind, or a later p of 0 would be a discovery.
        takes_all = level >= self.wealth / (1 + self.wealth)
        payout = self.wealth if takes_all else level / (1 - level)
        return payout, payout + self.b0


class SpendingWithRewards(OneAtATime):
    """φ = c · W, α_t = φ / κ and ψ = min(φ + b0, κ - 1 + b0)."""

    name = "spending-with-rewards"
    summary = "Each test pays a fixed share of the wealth."
    source = "JM equation 14"
    references = (references.AHARONI_ROSSET, references.JM)
    defaults = {**OneAtATime.defaults, C: 0.1, KAPPA: 1.0}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.c: float = settings["c"]
        self.kappa: float = settings["kappa"]

    @classmethod
    def check(cls, settings: Settings) -> None:
        super().check(settings)
        require(
            settings["kappa"] * ROUNDING >= 1 - settings["b0"],
            "kappa",
            f"must be at least 1 - b0, {1 - settings['b0']:g}, or the reward would be negative.",
        )

    def level(self, t: int, fields: Fields) -> float:
        return self.c * self.wealth / self.kappa

    def terms(self, level: float, fields: Fields) -> tuple[float, float]:
        payout = self.c * self.wealth
        return payout, max(min(payout, self.kappa - 1) + self.b0, 0.0)


class Ero(OneAtATime):
    """φ = W / 10, α_t solves φ/ρ = φ/α_t - 1 with ρ = Φ(A + Φ⁻¹(α_t)), and ψ = φ/α_t + b0 - 1."""

    name = "ero"
    summary = "Picks the level with the best expected reward, given a bound on each effect."
    source = "JM Section 5.1"
    references = (references.AHARONI_ROSSET, references.JM)
    claims = (OneAtATime.claims[0].needing(BOUNDED_EFFECTS),)
    start_fields = {EFFECT_SIZE: None}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.uncapped = 0.0  # The latest level, before the stream's `max_level`.

    def level(self, t: int, fields: Fields) -> float:
        self.uncapped = _ero_root(self.wealth / 10, fields["effect_size"])
        return self.uncapped

    def terms(self, level: float, fields: Fields) -> tuple[float, float]:
        # A cap leaves the reward as it is at the root, where JM's two bounds on it meet. Both are
        # looser at a lower level, and rewards that followed them would grow without limit.
        payout, level = self.wealth / 10, max(level, self.uncapped)
        return payout, max(payout / level - 1, 0.0) + self.b0 if level else 0.0


@lru_cache(maxsize=4096)  # Simulated trials pass through the same wealth again and again.
def _ero_root(payout: float, effect: float) -> float:
    from scipy.optimize import brentq
    from scipy.special import log_ndtr, ndtr, ndtri

    if payout < 1e-280:  # The root would be too small for a double.
        return 0.0

    def excess(z: float) -> float:
        """log(φ/α - φ/ρ) at α = Φ(z). It falls as z rises, and is 0 at the level."""
        size, power = log_ndtr(z), log_ndtr(z + effect)
        return float(math.log(payout) - size + math.log(-math.expm1(size - power)))

    highest = float(ndtri(payout / (1 + payout))) + 1e-6  # The level when ρ = 1.
    return float(ndtr(brentq(excess, -37.5, highest, xtol=1e-14)))
