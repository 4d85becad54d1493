"""mem-LORD++ with prior weights, penalty weights, decaying memory and restarts."""

import math
from itertools import pairwise

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.exact_sums import remainder
from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.budget.pots import Pots
from alphaledger.core.options import DECAY, W0, Option
from alphaledger.core.procedures import references
from alphaledger.core.procedures.assumptions import FIXED_WEIGHTS, INDEPENDENT
from alphaledger.core.procedures.base import (
    HALF_ALPHA,
    ROUNDING,
    Fields,
    Procedure,
    Settings,
    require,
)
from alphaledger.core.procedures.claims import Claim, under_dependence

RESTART = Option(
    "restart",
    "When to abstain, and when to begin afresh.",
    "object",
    parts=(
        Option("level_below", "Abstain while the base level is below this.", gt=0, lt=1),
        Option("memory_below", "Restart once the decayed discoveries are below this.", gt=0),
    ),
)
PRIOR_WEIGHT = Option("prior_weight", "How likely a real effect is thought.", ge=1e-9, le=1e9)
PENALTY_WEIGHT = Option("penalty_weight", "How much an error would matter.", ge=1e-9, le=1e9)


class MemLord(Procedure):
    """With decay δ, prior weight w, penalty weight u and first discovery τ_1:

    base_t = γ_t · w0 · δ^(t - min(τ_1, t)) + Σ over discoveries l of δ^(t - l) · γ[t - l] · ψ_l
    b_t    = α - w0/u before the first discovery, then α
    w'     = min(w, 1 / (1 - b_t)), which keeps the reward from going negative
    α_t    = base_t · w'/u,   φ_t = base_t,   ψ_t = min(φ_t + u·b_t, u/w' - u + u·b_t)
    """

    name = "mem-lord"
    summary = "LORD++ with weights for each test, and a memory that can fade."
    source = "RYWJ Sections 5 and 6, and Theorem 4"
    references = (references.RYWJ,)
    claims = (under_dependence("mem-FDR", INDEPENDENT, FIXED_WEIGHTS),)
    defaults = {W0: HALF_ALPHA, GAMMA: "log", DECAY: 1.0, RESTART: None}
    start_fields = {PRIOR_WEIGHT: 1.0, PENALTY_WEIGHT: 1.0}
    shared_fields = (PENALTY_WEIGHT,)
    one_at_a_time = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.w0: float = settings["w0"]
        self.decay: float = settings["decay"]
        self.restart: dict[str, float] | None = settings.get("restart")
        self.base = self.reward = self.prior_used = self.penalty = 0.0  # Of the latest test.
        self._begin(0)

    def _begin(self, origin: int) -> None:
        self.origin = origin  # Tests before the latest restart.
        self.first_discovery = 0
        self.pots = Pots(self.gamma, self.decay)
        self.wealth = self.w0
        # Decayed sums: of discoveries, of their penalty weights, and of net pay-outs.
        self.memory = self.weighted_memory = self.spent = 0.0

    @classmethod
    def check(cls, settings: Settings) -> None:
        super().check(settings)
        if "restart" in settings:
            for part in RESTART.parts:
                require(part.name in settings["restart"], f"restart.{part.name}", "is needed.")

    @classmethod
    def claims_under(cls, settings: Settings) -> tuple[Claim, ...]:
        return () if "restart" in settings else cls.claims

    @classmethod
    def caveat(cls, settings: Settings) -> str:
        if "restart" in settings:
            return (
                "No error rate is proved for a stream that restarts. Without restarts, mem-lord "
                "controls the decaying-memory FDR of independent p-values."
            )
        if settings.get("decay", 0) < 1:
            return (
                "The published proof assumes that a discovery never lowers a later level; with "
                "decay below 1, the first discovery can."
            )
        return ""

    def _base(self, t: int) -> float:
        faded = self.decay ** (t - self.first_discovery) if self.first_discovery else 1.0
        return self.gamma[t - self.origin] * self.w0 * faded + self.pots.total(t)

    def _starved(self, t: int) -> bool:
        return self.restart is not None and self._base(t) < self.restart["level_below"]

    def _restarts(self, t: int) -> bool:
        forgotten = self.restart is not None and self.memory < self.restart["memory_below"]
        return forgotten and self._starved(t)

    def _bound(self, penalty: float) -> float:
        return self.alpha if self.first_discovery else max(self.alpha - self.w0 / penalty, 0.0)

    def outcomes_may_refuse(self, fields: Fields) -> bool:
        return fields["penalty_weight"] * ROUNDING < self.w0 / self.alpha

    def check_outcomes_allow(self, t: int, fields: Fields) -> None:
        if not self.first_discovery or self._restarts(t):
            require(
                not self.outcomes_may_refuse(fields),
                "penalty_weight",
                f"must be at least w0 / alpha, {self.w0 / self.alpha:g}, until the first "
                "discovery.",
            )

    def level(self, t: int, fields: Fields) -> float:
        restarts = self._restarts(t)
        if restarts:
            self._begin(t - 1)
        self.abstains = not restarts and self._starved(t)
        self.base = 0.0 if self.abstains else self._base(t)
        self.penalty = fields["penalty_weight"]
        self.prior_used = min(fields["prior_weight"], 1 / (1 - self._bound(self.penalty)))
        return self.base * self.prior_used / self.penalty

    def charge(self, t: int, level: float, fields: Fields) -> float:
        u, decay = self.penalty, self.decay
        self.reward = max(min(self.base, u / self.prior_used - u) + u * self._bound(u), 0.0)
        topped_up = 0.0 if self.first_discovery else (1 - decay) * self.w0
        self.wealth = remainder(decay * self.wealth + topped_up, self.base)
        self.spent = decay * self.spent + self.base
        self.memory *= decay
        self.weighted_memory *= decay
        self.pots.started(t)
        return self.base

    def release(self, test: HeldTest, position: int) -> None:
        if test.rejected:
            self.discoveries += 1
            # A prior weight below 1 wins back part of the pay-out; one above 1 forfeits reward.
            bonus = self.penalty * self._bound(self.penalty)
            self.spent = max(remainder(self.spent + bonus, self.reward), 0.0)
            self.first_discovery = self.first_discovery or test.index
            self.wealth += self.reward
            self.memory += 1
            self.weighted_memory += self.penalty
            self.pots.add(self.reward, position)

    def wealth_and_fdp(self) -> tuple[float, float]:
        return self.wealth, self.spent / max(self.weighted_memory, 1)

    def reported(self) -> Fields:
        return {"prior_weight_used": self.prior_used}

    def level_sources(self, lookback: Lookback) -> Offers:
        gamma, decay, w0 = self.gamma, self.decay, self.w0
        t, tests = lookback.subject.number, [*lookback.recent, lookback.subject]
        # A first test, or a restart, shows as the first instalment taken from untouched wealth.
        fresh = [
            at
            for at, test in enumerate(tests)
            if math.isclose(test.stake, w0 * gamma[1], rel_tol=1e-12)
            and math.isclose(test.wealth + test.stake, w0, rel_tol=1e-12)
            and (self.restart or test.number == 1)
        ]
        tests = tests[max(fresh, default=0) :]
        offers = []
        for test, following in pairwise(tests):
            # The reward, decayed once, is what the next test found in the wealth.
            if test.rejected:
                reward = following.wealth + following.stake - decay * test.wealth
                age = t - test.number
                offers.append(
                    Part("discovery", reward * decay ** (age - 1) * gamma[age], test.number)
                )
        if fresh:
            faded = decay ** (t - (offers[0].number or t)) if offers else 1.0
            offers.append(Part("start", w0 * gamma[len(tests)] * faded))
        rule = (
            "The starting wealth and each discovery’s reward are paid out in shrinking "
            "instalments, which also fade if the stream’s memory decays. Their sum is multiplied "
            "by the test’s prior weight and divided by its penalty weight."
        )
        return rule, offers
