"""The accounts shared by JM's generalised alpha-investing rules, which take one test at a time.

Wealth W starts at w0, pays φ_t for each test, and gains ψ_t if the test is a discovery.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.exact_sums import remainder
from alphaledger.core.options import W0, Option
from alphaledger.core.procedures import references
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


class OneAtATime(Procedure):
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
