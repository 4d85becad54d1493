"""LORD++ that sets clear failures aside."""

from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.options import TAU, W0
from alphaledger.core.procedures import references
from alphaledger.core.procedures.base import ROUNDING, TENTH_ALPHA, Fields, Settings, require
from alphaledger.core.procedures.claims import with_discarding
from alphaledger.core.procedures.pooled import Pooled
from alphaledger.core.procedures.staking import OUR_CONFLICTS


class DiscardingLord(Pooled):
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
