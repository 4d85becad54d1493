"""LORD with a memory that fades and a floor under its levels."""

from dataclasses import replace

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.exact_sums import remainder
from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.budget.pots import Pots
from alphaledger.core.options import DECAY, Option
from alphaledger.core.procedures import references
from alphaledger.core.procedures.assumptions import INDEPENDENT, NO_LAGS_OR_BATCHES
from alphaledger.core.procedures.base import Fields, Procedure, Settings
from alphaledger.core.procedures.claims import Claim, under_dependence, valid_given_the_past
from alphaledger.core.procedures.staking import OUR_CONFLICTS

SMOOTHING = Option(
    "smoothing", "What is added to the count of discoveries; it sets the floor.", gt=0, le=1e6
)


class DecayingLord(Procedure):
    """With decay δ, smoothing η, and each released discovery l at its release position r:

    α_t = α · η · max(γ_t, 1 - δ) + α · Σ δ^(t - l) · γ[t - r]

    Weighing test j by δ^(t - j), the levels sum to at most α · (D + η). Nothing is refunded.
    """

    name = "lord-decay"
    summary = "Counts recent tests most, and its levels have a floor. Made for endless monitoring."
    source = "Rebjock and others; conflict sets are alphaledger's extension"
    references = (references.DECAY,)
    claims = tuple(
        claim.worded(counting="adding the smoothing to the count")
        for claim in (
            valid_given_the_past("mem-mFDR").with_ours(OUR_CONFLICTS, published=False),
            under_dependence("mem-FDR", INDEPENDENT, NO_LAGS_OR_BATCHES).with_ours(OUR_CONFLICTS),
        )
    )
    standing_caveat = (
        "Old discoveries fade from these rates: nothing is promised of all of them together."
    )
    defaults = {GAMMA: "log", DECAY: 0.99, SMOOTHING: 0.5}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.decay: float = settings["decay"]
        self.smoothing: float = settings["smoothing"]
        self.pots = Pots(self.gamma, self.decay)
        self.memory = self.spent = 0.0  # Decayed sums, of discoveries and of levels.

    @classmethod
    def claims_under(cls, settings: Settings) -> tuple[Claim, ...]:
        claims = cls.claims[:1] if settings["lag"] else cls.claims
        return tuple(replace(claim, smoothing=settings["smoothing"]) for claim in claims)

    def _floor(self, t: int) -> float:
        return self.alpha * self.smoothing * max(self.gamma[t], 1 - self.decay)

    def level(self, t: int, fields: Fields) -> float:
        return self._floor(t) + self.pots.total(t)

    def charge(self, t: int, level: float, fields: Fields) -> float:
        self.spent = self.decay * self.spent + level
        self.memory *= self.decay
        self.pots.started(t)
        return level

    def release(self, test: HeldTest, position: int) -> None:
        if test.rejected:
            weight = self.decay ** (position - test.index)
            self.discoveries += 1
            self.memory += weight
            self.pots.add(self.alpha * weight, position)

    def wealth_and_fdp(self) -> tuple[float, float]:
        count = self.memory + self.smoothing
        return remainder(self.alpha * count, self.spent), self.spent / count

    def level_sources(self, lookback: Lookback) -> Offers:
        t = lookback.subject.number
        rule = (
            "Every test gets a small share of α, which never falls below a floor. Each "
            "discovery’s reward adds instalments that shrink, and fade with the stream’s memory."
        )
        rewards = (
            Part("discovery", self.alpha * self.decay ** (t - n) * self.gamma[t - position], n)
            for position, n in lookback.discoveries()
            if position >= lookback.begins_after
        )
        return rule, [Part("start", self._floor(t)), *rewards]
