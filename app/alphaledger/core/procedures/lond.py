"""Procedures whose levels grow with the number of released discoveries D_t."""

from typing import ClassVar

import numpy as np
from scipy.special import digamma

from alphaledger.core.gamma import GAMMA
from alphaledger.core.guarantees import ANY_DEPENDENCE, CONFLICT_CLAIMS, Claim
from alphaledger.core.options import E_VALUE
from alphaledger.core.parts import Offers, Part, Window
from alphaledger.core.procedures.base import Fields, Settings
from alphaledger.core.procedures.staking import Staking


class Lond(Staking):
    """α_t = α · γ_t · max(D_t, 1)."""

    name = "lond"
    summary = "Scales a fixed schedule by the discoveries so far. Allows positive dependence."
    source = "ZRJ Algorithms 2, 6, 10 and 14, and Theorem 6a"
    claims: ClassVar[tuple[Claim, ...]] = (
        CONFLICT_CLAIMS[0],
        Claim("FDR", "the p-values are independent or positively dependent (PRDS)"),
    )
    defaults = {GAMMA: "log"}

    def granted(self) -> float:
        return self.alpha * max(self.discoveries, 1)

    def level(self, t: int, fields: Fields) -> float:
        return self.gamma[t] * self.granted()

    def offers(self, window: Window) -> Offers:
        share = self.alpha * self.gamma[window.subject.number]
        rule = (
            "Each place in the stream has a fixed share of α, and later places have less. The "
            "second discovery, and each one after it, adds that share once more."
        )
        paying = (n for position, n in window.discoveries()[1:] if position >= window.begins_after)
        return rule, [Part("start", share), *(Part("discovery", share, n) for n in paying)]


class ReshapedLond(Lond):
    """LOND's level divided by H_t = 1 + 1/2 + … + 1/t."""

    name = "lond-reshaped"
    summary = "LOND made stricter, so that it holds under any dependence."
    source = "ZRJ Theorem 6b"
    claims = (Claim("FDR", ANY_DEPENDENCE),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.harmonic = 0.0

    def level(self, t: int, fields: Fields) -> float:
        return super().level(t, fields) / (self.harmonic + 1 / t)

    def placed(self, t: int, stake: float) -> None:
        self.harmonic += 1 / t

    def offers(self, window: Window) -> Offers:
        rule, parts = super().offers(window)
        rule += " The share is made smaller still, so that any dependence is allowed for."
        harmonic = float(digamma(window.subject.number + 1)) + np.euler_gamma
        return rule, [part._replace(amount=part.amount / harmonic) for part in parts]


class ELond(Lond):
    """LOND's levels. A test is a discovery when its e-value is at least 1 / α_t."""

    name = "e-lond"
    summary = "LOND for e-values. Holds under any dependence, with no correction."
    source = "Xu and Ramdas, e-LOND"
    claims = (Claim("FDR", ANY_DEPENDENCE),)
    evidence = E_VALUE

    def rejects(self, value: float, level: float) -> bool:
        return value >= 1 / level
