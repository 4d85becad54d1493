"""SAFFRON that returns each refunded stake exactly. This project's own, and not published."""

from collections.abc import Callable

import numpy as np

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.options import MAX_LEVEL
from alphaledger.core.procedures import references
from alphaledger.core.procedures.base import ALL_ALPHA, Fields, Settings
from alphaledger.core.procedures.pooled import Rewarded, Saffron

OUR_RULE = "The rule is ours, as an instance of a published family."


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
        return rule, recycled_offers(self, lookback, lambda at: gamma[-at:])


def recycled_offers(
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
