"""SAFFRON that returns each refunded stake exactly. This project's own, and not published.

saffron-steady adds even spending and weights, and leaves nothing over at a horizon.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from alphaledger.core.budget.conflicts import Batch, HeldTest
from alphaledger.core.budget.exact_sums import from_fixed, to_fixed
from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.budget.steady_pots import SteadyPots
from alphaledger.core.errors import HorizonReached, InvalidInput
from alphaledger.core.options import LAMBDA, MAX_LEVEL, TAU, W0, Option
from alphaledger.core.procedures import references
from alphaledger.core.procedures.assumptions import FIXED_WEIGHTS
from alphaledger.core.procedures.base import ALL_ALPHA, Derived, Fields, Settings, require
from alphaledger.core.procedures.claims import FDR_CLAIM, MFDR_CLAIM, Claim, with_discarding
from alphaledger.core.procedures.pooled import Rewarded, Saffron
from alphaledger.core.procedures.staking import Candidates

OUR_RULE = "The rule is ours, as an instance of a published family."
LEAST_WEIGHT = 0.01
MAX_WEIGHT = Option("max_weight", "The largest weight that a test may have.", ge=1, le=1000)
# The stream checks the range, since only it knows the largest weight to name in a refusal.
WEIGHT = Option(
    "weight",
    f"The test's share of the budget, beside a usual test's 1: from {LEAST_WEIGHT} to the "
    "stream's max_weight. Choose it before the data is seen.",
)


class SaffronRecycle(Saffron):
    """offer_t = Σ over pots of amount · γ[t - r], and α_t = min(λ, (1 - λ) · offer_t).

    A refunded stake becomes a pot, and so does the part of an offer that a cap holds back. No pot
    pays out more than its amount, so this is an instance of ZRJ's SAFFRON*, and it is monotone.
    """

    name = "saffron-recycle"
    summary = "SAFFRON that returns each refunded stake in full. Made for overlapping tests."
    source = "alphaledger's own; an instance of ZRJ's SAFFRON*, close to the FDR-ADDIS-Graph"
    references = (references.ZRJ, references.SAFFRON, references.ADDIS_GRAPH)
    standing_caveat = "This procedure is not published; it rests on the theorems for SAFFRON*."
    claims = tuple(claim.with_ours(OUR_RULE, published=False) for claim in Saffron.claims)
    defaults = {**Saffron.defaults, MAX_LEVEL: ALL_ALPHA}
    steps_back = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.offer = 0.0

    def level(self, t: int, fields: Fields) -> float:
        self.offer = self.pots.total(t)
        return min(self.cap, (1 - self.lambda_) * self.offer)

    def after_charge(self, t: int, stake: float) -> None:
        if (1 - self.lambda_) * self.offer > self.cap:
            self.pots.add(max(self.offer - stake, 0.0), t)
        super().after_charge(t, stake)

    def after_release(self, test: HeldTest, position: int, refunded: bool) -> None:
        super().after_release(test, position, refunded)
        if refunded:
            self.pots.add(test.stake, position)

    def level_sources(self, lookback: Lookback) -> Offers:
        gamma = np.array([self.gamma[j] for j in range(len(lookback.recent) + 1, 0, -1)])
        rule = (
            "The starting wealth, each discovery’s reward and each refunded stake are paid out in "
            "shrinking instalments, one to each later test. A level is made of the instalments due "
            f"when the test starts. {self.who_is_refunded()}."
        )
        return rule, _recycled_offers(self, lookback, lambda at: gamma[-at:])


def _recycled_offers(
    procedure: Rewarded, lookback: Lookback, shares: Callable[[int], Floats]
) -> list[Part]:
    """`shares(at)` is what a pot of 1 at each earlier position pays the lookback's test `at`."""
    size, origin = len(lookback.recent) + 1, lookback.begins_after
    rewards, refunds, held = np.zeros((3, size))  # By position in the lookback.
    pots = procedure.rewards(lookback)
    for position, pot in pots:
        rewards[position - origin] += pot.amount
    for test in lookback.recent:
        if test.released is not None and procedure.was_refunded(test):
            refunds[test.released - origin] += test.stake
    funded = rewards + refunds
    for at, test in enumerate(lookback.recent, 1):
        if test.level >= procedure.cap:
            held[at] = max(float(funded[:at] @ shares(at)) - test.stake, 0.0)
            funded[at] += held[at]
    due = shares(size)
    return [
        *(pot._replace(amount=pot.amount * float(due[at - origin])) for at, pot in pots),
        Part("refunds", float(refunds @ due)),
        Part("held-back", float(held @ due)),
    ]


class SaffronSteady(Candidates, Rewarded):
    """With the clock c_t, the sum of the weights of tests 1 to t, and F(x) = x / (x + half_life):

    offer_t = Σ over pots of amount · [F(c_t - c_r) - F(c_(t-1) - c_r)] / Z_r
    α_t     = min(λ, max_level, (τ - λ) · offer_t)

    The pots are those of saffron-recycle, and p ≤ λ or p > τ is refunded. Z_r is 1, or with a
    horizon N on the clock, F(N - c_r), so that each pot is paid in full by the end.
    """

    name = "saffron-steady"
    summary = "Steady levels that can be planned for, with weights. Made for overlapping A/B tests."
    source, references = SaffronRecycle.source, SaffronRecycle.references
    recommended_for = "Most programmes of experiments, overlapping or not."
    standing_caveat = SaffronRecycle.standing_caveat
    claims = tuple(
        claim.with_ours(OUR_RULE, published=False)
        for claim in (MFDR_CLAIM, FDR_CLAIM.needing(FIXED_WEIGHTS))
    )
    defaults = {
        W0: Derived("3 alpha / 4", lambda settings: settings["alpha"] * 0.75),
        LAMBDA: 0.2,
        TAU: 1.0,
        GAMMA: "steady",
        MAX_LEVEL: ALL_ALPHA,
        MAX_WEIGHT: 4.0,
    }
    start_fields = {WEIGHT: 1.0}

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.max_weight: float = settings["max_weight"]
        self.half_life: float = settings["gamma"]["half_life"]
        self.clock = 0  # In fixed point, so that weights such as 0.1 add up to the horizon.
        self.offer = 0.0
        self.pots = SteadyPots(self.half_life)
        self.fund(self.w0, 0)

    @classmethod
    def check(cls, settings: Settings) -> None:
        super().check(settings)
        require(
            settings["gamma"]["kind"] == "steady",
            "gamma.kind",
            f"must be 'steady' for {cls.name}. For another γ, choose saffron-recycle.",
        )

    @classmethod
    def claims_under(cls, settings: Settings) -> tuple[Claim, ...]:
        if settings["tau"] == 1:
            return cls.claims
        return (with_discarding("mFDR").with_ours(OUR_RULE, published=False),)

    def _room(self) -> float:
        """How far the clock may still run."""
        if self.horizon is None:
            return math.inf
        return from_fixed(to_fixed(self.horizon) - self.clock)

    def check_room(self, t: int, fields: Fields, batch: Batch | None) -> None:
        weight, room = fields["weight"], self._room()
        rounding = 1e-9 + 1e-15 * (self.horizon or 0)
        if LEAST_WEIGHT <= weight <= min(self.max_weight, room + rounding):
            return
        if room + rounding < LEAST_WEIGHT:
            raise HorizonReached(
                f"The weights of the stream's tests have reached its gamma.horizon, "
                f"{self.horizon}, so the largest weight allowed is 0. Further tests need a new "
                "stream.",
                max_weight=0.0,
            )
        largest = min(self.max_weight, max(round(room, 9), LEAST_WEIGHT))
        if LEAST_WEIGHT <= weight <= self.max_weight:
            raise HorizonReached(
                f"A weight of {weight:.12g} would pass the stream's gamma.horizon, {self.horizon}. "
                f"The largest weight allowed now is {largest:.12g}.",
                field="weight",
                max_weight=largest,
            )
        raise InvalidInput(
            f"weight must be at least {LEAST_WEIGHT} and at most the stream's max_weight, not "
            f"{weight:.12g}. The largest weight allowed now is {largest:.12g}.",
            field="weight",
            max_weight=largest,
        )

    def surely_has_room(self, started: int, more: int) -> bool:
        return more <= self._room()

    def fund(self, amount: float, position: int) -> None:
        if self.horizon is None:
            self.pots.add(amount)
        elif (room := self._room()) > LEAST_WEIGHT / 2:  # Otherwise no test is left to pay.
            self.pots.add(amount * (1 + self.half_life / room))

    def level(self, t: int, fields: Fields) -> float:
        # A weight that passes the horizon by rounding is paid only as far as the horizon.
        self.offer = self.pots.total(min(fields["weight"], self._room()))
        return min(self.cap, (self.tau - self.lambda_) * self.offer)

    def charge(self, t: int, level: float, fields: Fields) -> float:
        stake = super().charge(t, level, fields)
        self.pots.pay(fields["weight"])
        self.clock += to_fixed(fields["weight"])
        if (self.tau - self.lambda_) * self.offer > self.cap:
            self.fund(max(self.offer - stake, 0.0), t)
        return stake

    def after_release(self, test: HeldTest, position: int, refunded: bool) -> None:
        super().after_release(test, position, refunded)
        if refunded:
            self.fund(test.stake, position)

    def level_sources(self, lookback: Lookback) -> Offers:
        h = self.half_life
        weights = [test.weight for test in (*lookback.recent, lookback.subject)]
        clock = np.cumsum([0.0, *weights])
        scale: Any = np.ones(len(weights))
        if self.horizon is not None:
            scale = 1 + h / (self.horizon - lookback.weight_before - clock[:-1])

        def shares(at: int) -> Floats:
            age, weight = clock[at - 1] - clock[:at], weights[at - 1]
            paid: Floats = scale[:at] * (h / (age + h)) * (weight / (age + weight + h))
            return paid

        rule = (
            "The starting wealth, each discovery’s reward and each refunded stake are paid out "
            f"gradually to later tests, about half within {h:g} tests of the usual weight. A test "
            "takes the instalments that fall due over its weight, so twice the weight brings "
            f"nearly twice the level. {self.who_is_refunded()}."
        )
        if self.horizon is not None:
            rule += " Instalments grow near the horizon, so that nothing is left over."
        return rule, _recycled_offers(self, lookback, shares)
