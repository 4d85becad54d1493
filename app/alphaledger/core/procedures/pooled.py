"""Procedures that pay each test from pots: the initial wealth, and one for each discovery.

    S_t = Σ over pots of  amount · γ[1 + charged tests between the pot's position and t]

Refunds count by the refunded test's start index. ZRJ's Algorithm 7, as printed, counts them by
finish time, and can then overspend.
"""

from abc import abstractmethod
from typing import ClassVar

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.budget.pots import Pots
from alphaledger.core.options import LAMBDA, TAU, W0
from alphaledger.core.procedures import references
from alphaledger.core.procedures.base import (
    HALF_ALPHA,
    ROUNDING,
    TENTH_ALPHA,
    Fields,
    Settings,
    require,
)
from alphaledger.core.procedures.claims import FDR_CLAIM, MFDR_CLAIM, Claim, with_discarding
from alphaledger.core.procedures.staking import OUR_CONFLICTS, Candidates, Staking


class Rewarded(Staking):
    """Wealth is w0 at first. The first discovery brings it to α, and each later one adds α."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.w0: float = settings["w0"]

    @abstractmethod
    def fund(self, amount: float, position: int) -> None:
        """Add a pot."""

    def granted(self) -> float:
        return self.alpha * self.discoveries or self.w0

    def after_release(self, test: HeldTest, position: int, refunded: bool) -> None:
        if test.rejected:
            self.fund(self.alpha - self.w0 if self.discoveries == 1 else self.alpha, position)

    def rewards(self, lookback: Lookback) -> list[tuple[int, Part]]:
        """The pots of the starting wealth and of discoveries, at positions in the lookback."""
        pots = [(0, Part("start", self.w0))]
        for rank, (position, number) in enumerate(lookback.discoveries()):
            reward = self.alpha - (0 if rank else self.w0)
            pots.append((position, Part("discovery", reward, number)))
        return [(position, pot) for position, pot in pots if position >= lookback.begins_after]


class PaidFromPots(Rewarded):
    claims: ClassVar[tuple[Claim, ...]] = (MFDR_CLAIM, FDR_CLAIM)
    # Whether a refund steps the earlier pots back along γ.
    steps_back: ClassVar[bool] = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.pots = Pots(self.gamma)
        self.fund(self.w0, 0)

    def fund(self, amount: float, position: int) -> None:
        self.pots.add(amount, position)

    def after_charge(self, t: int, stake: float) -> None:
        self.pots.started(t, self.steps_back)

    def after_release(self, test: HeldTest, position: int, refunded: bool) -> None:
        if self.steps_back:
            self.pots.settle(test.index, refunded)
        super().after_release(test, position, refunded)

    def level_sources(self, lookback: Lookback) -> Offers:
        charged_after = [0]
        for test in reversed(lookback.recent):
            charged_after.append(charged_after[-1] + (not self.was_refunded(test)))
        last = lookback.subject.number - 1
        rule = (
            "The starting wealth and each discovery’s reward are paid out in shrinking "
            "instalments, one to each later test. A level is made of the instalments due when the "
            "test starts."
        )
        if self.steps_back:
            rule += f" {self.who_is_refunded()}, and then does not use up an instalment."
        return rule, [
            pot._replace(amount=pot.amount * self.gamma[1 + charged_after[last - position]])
            for position, pot in self.rewards(lookback)
        ]


class Lord(PaidFromPots):
    """α_t = S_t, with no refunds."""

    name = "lord"
    summary = "LORD++. Every test costs its level, and every discovery earns more budget."
    source = "ZRJ Algorithms 1, 5, 9 and 13"
    references = (references.ZRJ, references.RYWJ)
    recommended_for = "Those who need a published rule. Give it the steady γ, and w0 = 3α/4."
    defaults = {W0: TENTH_ALPHA, GAMMA: "log"}
    steps_back = False

    @classmethod
    def suggested(cls, alpha: float) -> Settings:
        return {"w0": float(f"{0.75 * alpha:.12g}"), "gamma": {"kind": "steady"}}

    def level(self, t: int, fields: Fields) -> float:
        return self.pots.total(t)


class Saffron(Candidates, PaidFromPots):
    """α_t = min(λ, (1 - λ) · S_t). Candidates, with p ≤ λ, are refunded."""

    name = "saffron"
    summary = "Refunds promising tests, so it finds more than LORD when real effects are common."
    source = "ZRJ Algorithms 3, 7, 11 and 15"
    references: ClassVar[tuple[str, ...]] = (references.ZRJ, references.SAFFRON)
    defaults = {W0: HALF_ALPHA, LAMBDA: 0.5, GAMMA: "power"}

    def level(self, t: int, fields: Fields) -> float:
        return min(self.lambda_, (self.tau - self.lambda_) * self.pots.total(t))


class Addis(Saffron):
    """SAFFRON with τ below 1: α_t = min(λ, (τ - λ) · S_t), and p > τ is refunded too."""

    name = "addis"
    summary = "SAFFRON that also refunds clear failures. Suits nulls with mostly large p-values."
    source = "Tian and Ramdas, ADDIS"
    references = (references.ADDIS,)
    claims = (with_discarding("mFDR").with_ours("The extension to lags and batches is ours."),)
    defaults = {W0: HALF_ALPHA, LAMBDA: 0.25, TAU: 0.5, GAMMA: "power"}


class AlphaInvesting(PaidFromPots):
    """SAFFRON with λ_t = α_t: α_t = S_t / (1 + S_t), and discoveries are refunded."""

    name = "alpha-investing"
    summary = "Refunds discoveries only, and has no threshold to choose."
    source = "ZRJ Algorithms 4, 8, 12 and 16"
    references = (references.ZRJ, references.FOSTER_STINE)
    defaults = {W0: HALF_ALPHA, GAMMA: "power"}

    def level(self, t: int, fields: Fields) -> float:
        total = self.pots.total(t)
        return total / (1 + total)

    def stake(self, level: float) -> float:
        return level / (1 - level)

    def refunds(self, value: float, rejected: bool) -> bool:
        return rejected


class DiscardingLord(PaidFromPots):
    """α_t = min(τ, τ · S_t), with w0 / τ in the place of w0. A test with p > τ is refunded.

    It needs w0 ≤ τ · α.
    """

    name = "lord-discard"
    summary = "LORD++ that refunds clear failures. Suits nulls with mostly large p-values."
    source = "Tian and Ramdas, ADDIS; conflict sets are alphaledger's extension"
    references = (references.ADDIS,)
    claims = (with_discarding("mFDR").with_ours(OUR_CONFLICTS),)
    defaults = {W0: TENTH_ALPHA, TAU: 0.5, GAMMA: "log"}

    def __init__(self, settings: Settings) -> None:
        self.tau: float = settings["tau"]
        super().__init__(settings | {"w0": min(settings["w0"] / self.tau, settings["alpha"])})
        self.cap = min(self.cap, self.tau)

    @classmethod
    def check(cls, settings: Settings) -> None:
        most = settings["tau"] * settings["alpha"]
        require(
            settings["w0"] <= most * ROUNDING,
            "w0",
            f"must be at most tau · alpha, {most:g}, or the first reward would be negative.",
        )

    def level(self, t: int, fields: Fields) -> float:
        return self.tau * min(self.pots.total(t), 1.0)

    def stake(self, level: float) -> float:
        return level / self.tau

    def refunds(self, value: float, rejected: bool) -> bool:
        return value > self.tau

    def who_is_refunded(self) -> str:
        return f"A test that ends with p > {self.tau:g} is refunded"
