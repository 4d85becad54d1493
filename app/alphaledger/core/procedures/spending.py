"""Procedures that spend α once and earn nothing. They control the family-wise error rate."""

from typing import ClassVar

from alphaledger.core.conflicts import Entry
from alphaledger.core.gamma import GAMMA
from alphaledger.core.guarantees import ANY_DEPENDENCE, CONSERVATIVE_NULLS, Claim
from alphaledger.core.options import LAMBDA, TAU
from alphaledger.core.parts import Offers, Part, Window
from alphaledger.core.procedures.base import Fields, Settings
from alphaledger.core.procedures.staking import Staking, refunded_outside


class AlphaSpending(Staking):
    """α_t = α · γ_t."""

    name = "alpha-spending"
    summary = "Online Bonferroni. Guards against even one false discovery, under any dependence."
    source = "JM Section 5.1"
    claims: ClassVar[tuple[Claim, ...]] = (Claim("FWER", ANY_DEPENDENCE),)
    defaults = {GAMMA: "log"}

    def granted(self) -> float:
        return self.alpha

    def level(self, t: int, fields: Fields) -> float:
        return self.alpha * self.gamma[t]

    def offers(self, window: Window) -> Offers:
        rule = (
            "α is shared out once among all the tests that the stream will ever take, and later "
            "tests get less. Discoveries earn nothing."
        )
        return rule, [Part("start", window.subject.stake)]


class AddisSpending(AlphaSpending):
    """α_t = min(λ, α · (τ - λ) · γ[1 + charged tests]). Both p ≤ λ and p > τ are refunded."""

    name = "addis-spending"
    summary = "Guards against even one false discovery, and refunds clear successes and failures."
    source = "Tian and Ramdas, ADDIS-spending"
    claims = (Claim("FWER", CONSERVATIVE_NULLS),)
    defaults = {LAMBDA: 0.25, TAU: 0.5, GAMMA: "power"}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.lambda_: float = settings["lambda"]
        self.tau: float = settings["tau"]
        self.refunded = 0

    def level(self, t: int, fields: Fields) -> float:
        share = self.gamma[t - self.refunded]
        return min(self.lambda_, self.alpha * (self.tau - self.lambda_) * share)

    def stake(self, level: float) -> float:
        return level / (self.tau - self.lambda_)

    def refunds(self, value: float, rejected: bool) -> bool:
        return value <= self.lambda_ or value > self.tau

    def settled(self, test: Entry, position: int, refunded: bool) -> None:
        self.refunded += refunded

    def who_is_refunded(self) -> str:
        return refunded_outside(self.lambda_, self.tau)

    def offers(self, window: Window) -> Offers:
        rule, parts = super().offers(window)
        return f"{rule} {self.who_is_refunded()}, and then does not use up a share.", parts
