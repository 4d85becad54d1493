"""SAFFRON that returns each refunded stake exactly. This project's own, and not published."""

from alphaledger.core.conflicts import Entry
from alphaledger.core.options import MAX_LEVEL
from alphaledger.core.procedures.base import Derived, Fields, Settings
from alphaledger.core.procedures.pooled import Saffron


class SaffronRecycle(Saffron):
    """offer_t = Σ over pots of amount · γ[t - r], and α_t = min(λ, (1 - λ) · offer_t).

    A refunded stake becomes a pot, and so does the part of an offer that a cap holds back. No pot
    pays out more than its amount, so this is an instance of ZRJ's SAFFRON*, and it is monotone.
    """

    name = "saffron-recycle"
    summary = "SAFFRON that returns each refunded stake in full. Made for overlapping tests."
    source = "alphaledger's own; an instance of ZRJ's SAFFRON*"
    defaults = {**Saffron.defaults, MAX_LEVEL: Derived("alpha", lambda s: s["alpha"])}
    steps_back = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.cap: float = min(self.lambda_, settings["max_level"])
        self.offer = 0.0

    @classmethod
    def caveat(cls, settings: Settings) -> str:
        return "This procedure is not published; it rests on the theorems for SAFFRON*."

    def level(self, t: int, fields: Fields) -> float:
        self.offer = self.pots.total(t)
        return min(self.cap, (1 - self.lambda_) * self.offer)

    def placed(self, t: int, stake: float) -> None:
        if (1 - self.lambda_) * self.offer > self.cap:
            self.pots.add(max(self.offer - stake, 0.0), t)
        super().placed(t, stake)

    def settled(self, test: Entry, position: int, refunded: bool) -> None:
        super().settled(test, position, refunded)
        if refunded:
            self.pots.add(test.stake, position)
