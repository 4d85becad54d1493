"""Procedures that spend α once and earn nothing. They control the family-wise error rate."""

from typing import ClassVar

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.options import LAMBDA, TAU
from alphaledger.core.procedures import references
from alphaledger.core.procedures.assumptions import CONSERVATIVE, FIXED_ENDS, INDEPENDENT
from alphaledger.core.procedures.base import ROUNDING, Fields, Settings, require
from alphaledger.core.procedures.claims import (
    Claim,
    under_any_dependence,
    under_dependence,
    with_discarding,
)
from alphaledger.core.procedures.staking import OUR_CONFLICTS, Candidates, Staking


class _Spending(Staking):
    earns_rewards = False
    defaults = {GAMMA: "log"}

    def granted(self) -> float:
        return self.alpha

    def level_sources(self, lookback: Lookback) -> Offers:
        rule = (
            "α is shared out once among all the tests that the stream will ever take, and later "
            "tests get less. Discoveries earn nothing."
        )
        return rule, [Part("start", lookback.subject.stake)]


class AlphaSpending(_Spending):
    """α_t = α · γ_t. The stake is the level, and nothing is refunded."""

    name = "alpha-spending"
    summary = "Online Bonferroni. Guards against even one false discovery, under any dependence."
    source = "JM Section 5.1"
    claims = (under_any_dependence("FWER"),)
    references = (references.JM, references.ONLINE_FWER)
    recommended_for = "Decisions where even one false discovery is too many."

    def level(self, t: int, fields: Fields) -> float:
        return self.alpha * self.gamma[t]


class AddisSpending(Candidates, _Spending):
    """α_t = min(λ, α · (τ - λ) · γ[1 + charged tests]). Both p ≤ λ and p > τ are refunded."""

    name = "addis-spending"
    summary = "Guards against even one false discovery, and refunds clear successes and failures."
    source = "Tian and Ramdas, ADDIS-spending"
    references: ClassVar[tuple[str, ...]] = (references.ONLINE_FWER,)
    claims: ClassVar[tuple[Claim, ...]] = (with_discarding("FWER"),)
    defaults = {LAMBDA: 0.25, TAU: 0.5, GAMMA: "power"}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.refunded = 0

    def level(self, t: int, fields: Fields) -> float:
        share = self.gamma[t - self.refunded]
        return min(self.lambda_, self.alpha * (self.tau - self.lambda_) * share)

    def after_release(self, test: HeldTest, position: int, refunded: bool) -> None:
        self.refunded += refunded

    def level_sources(self, lookback: Lookback) -> Offers:
        rule, parts = super().level_sources(lookback)
        return f"{rule} {self.who_is_refunded()}, and then does not use up a share.", parts


class ExhaustiveAddis(AddisSpending):
    """addis-spending's level divided by 1 - U_t, where U_t is the part of α that is unspent:

    U_t = α · (1 - γ_1 - … - γ[charged tests]).   It needs λ ≥ τ · α.
    """

    name = "addis-exhaustive"
    summary = "addis-spending with slightly higher levels, for independent tests."
    source = "Fischer, Bofill Roig and Brannath, exhaustive ADDIS"
    references = (references.EXHAUSTIVE,)
    claims = (under_dependence("FWER", INDEPENDENT).needing(CONSERVATIVE),)
    one_at_a_time = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.share = 0.0  # Of the latest test.

    @classmethod
    def check(cls, settings: Settings) -> None:
        super().check(settings)
        least = settings["tau"] * settings["alpha"]
        require(
            settings["lambda"] * ROUNDING >= least,
            "lambda",
            f"must be at least tau · alpha, {least:g}; the proof of FWER control needs that.",
        )

    def level(self, t: int, fields: Fields) -> float:
        self.share = self.alpha * self.gamma[t - self.refunded]
        unspent = self.alpha - self.stakes
        return min(self.lambda_, (self.tau - self.lambda_) * self.share / (1 - unspent))

    def stake(self, level: float) -> float:
        return self.share

    def level_sources(self, lookback: Lookback) -> Offers:
        rule, parts = super().level_sources(lookback)
        return f"{rule} The level is then raised a little, by more while more of α is left.", parts


class OnlineFallback(_Spending):
    """α_t = α · γ_t + the levels of the discoveries that were released just before test t."""

    name = "online-fallback"
    summary = "alpha-spending in which a discovery hands its level on to the next test."
    source = "Tian and Ramdas, online fallback; conflict sets are alphaledger's extension"
    references = (references.ONLINE_FWER,)
    # End times choose the test that inherits a level, and must not do so by its p-value.
    claims = (under_any_dependence("FWER").needing(FIXED_ENDS).with_ours(OUR_CONFLICTS),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.inherited = 0.0

    def level(self, t: int, fields: Fields) -> float:
        return self.alpha * self.gamma[t] + self.inherited

    def after_charge(self, t: int, stake: float) -> None:
        self.inherited = 0.0

    def refunds(self, value: float, rejected: bool) -> bool:
        return rejected

    def after_release(self, test: HeldTest, position: int, refunded: bool) -> None:
        if refunded:
            self.inherited += test.stake

    def level_sources(self, lookback: Lookback) -> Offers:
        t = lookback.subject.number
        rule = (
            "α is shared out once among all the tests that the stream will ever take. A discovery "
            "hands its whole level on to the first test that does not conflict with it."
        )
        inherited = (
            Part("discovery", test.level, test.number)
            for test in (*lookback.earlier, *lookback.recent)
            if test.rejected and test.released == t - 1
        )
        return rule, [Part("start", self.alpha * self.gamma[t]), *inherited]
