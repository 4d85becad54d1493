"""Procedures whose levels grow with the number of released discoveries D_t."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from alphaledger.core.budget.exact_sums import from_fixed, remainder
from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.options import E_VALUE, Option
from alphaledger.core.procedures import references
from alphaledger.core.procedures.assumptions import POSITIVE, VALID_E_VALUES
from alphaledger.core.procedures.base import Fields, Settings
from alphaledger.core.procedures.claims import MFDR_CLAIM, Claim, under_dependence, with_reused_data
from alphaledger.core.procedures.staking import OUR_CONFLICTS, Staking

PLUS_ONE = Option(
    "plus_one", "Scale levels by the discoveries plus one; false by default.", "boolean"
)


class Lond(Staking):
    """α_t = α · γ_t · max(D_t, 1), or with plus_one, α · γ_t · (D_t + 1)."""

    name = "lond"
    summary = "Scales a fixed schedule by the discoveries so far. Allows positive dependence."
    source = "ZRJ Algorithms 2, 6, 10 and 14, and Theorem 6a"
    references: ClassVar[tuple[str, ...]] = (references.ZRJ, references.LOND)
    claims: ClassVar[tuple[Claim, ...]] = (MFDR_CLAIM, under_dependence("FDR", POSITIVE))
    defaults = {GAMMA: "log", PLUS_ONE: None}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.plus_one: bool = settings.get("plus_one", False)

    @classmethod
    def claims_under(cls, settings: Settings) -> tuple[Claim, ...]:
        if not settings.get("plus_one"):
            return cls.claims
        # A discovery at t makes the total at least D_t + 1, which is all that the FDR proofs use.
        claims = (claim.with_ours(OUR_CONFLICTS) for claim in cls.claims)
        return tuple(replace(c, smoothing=1.0) if c.controls == "mFDR" else c for c in claims)

    def granted(self) -> float:
        return self.alpha * (self.discoveries + self.plus_one or 1)

    def wealth_and_fdp(self) -> tuple[float, float]:
        count, stakes = self.discoveries + self.plus_one or 1, from_fixed(self.staked)
        return remainder(self.alpha * count, stakes), stakes / count

    def level(self, t: int, fields: Fields) -> float:
        return self.gamma[t] * self.granted()

    def level_sources(self, lookback: Lookback) -> Offers:
        share = self.alpha * self.gamma[lookback.subject.number]
        earning = (
            "Each discovery" if self.plus_one else "The second discovery, and each one after it,"
        )
        rule = (
            "Each place in the stream has a fixed share of α, and later places have less. "
            f"{earning} adds that share once more."
        )
        found = lookback.discoveries()[0 if self.plus_one else 1 :]
        paying = (n for position, n in found if position >= lookback.begins_after)
        return rule, [Part("start", share), *(Part("discovery", share, n) for n in paying)]


class ReshapedLond(Lond):
    """LOND's level divided by H_t = 1 + 1/2 + … + 1/t."""

    name = "lond-reshaped"
    summary = "LOND made stricter, so that it holds under any dependence."
    source = "ZRJ Theorem 6b"
    recommended_for = "Tests that reuse data in ways that no lag or batch can describe."
    claims = (with_reused_data(),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.harmonic = 0.0

    def level(self, t: int, fields: Fields) -> float:
        return super().level(t, fields) / (self.harmonic + 1 / t)

    def after_charge(self, t: int, stake: float) -> None:
        self.harmonic += 1 / t

    def level_sources(self, lookback: Lookback) -> Offers:
        from scipy.special import digamma

        rule, parts = super().level_sources(lookback)
        rule += " The share is made smaller still, so that any dependence is allowed for."
        harmonic = float(digamma(lookback.subject.number + 1)) + np.euler_gamma
        return rule, [part._replace(amount=part.amount / harmonic) for part in parts]


class ELond(Lond):
    """lond's levels; the published rule has plus_one. A discovery is an e-value ≥ 1 / α_t."""

    name = "e-lond"
    summary = "LOND for e-values. Holds under any dependence, with no correction."
    source = "Xu and Ramdas, e-LOND"
    references = (references.E_LOND,)
    recommended_for = "Tests that report e-values."
    claims = (with_reused_data(VALID_E_VALUES),)
    evidence = E_VALUE

    def rejects(self, value: float, level: float) -> bool:
        return value >= 1 / level
