"""The accounts shared by procedures that allow conflicts.

A test's stake is charged at its start, and refunded at its release if its outcome is in the
refund set. The stakes charged never exceed what has been granted, which is at most α · max(D, 1).
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.exact_sums import from_fixed, remainder, to_fixed
from alphaledger.core.budget.level_parts import PastTest
from alphaledger.core.procedures.base import Fields, Procedure, Settings

OUR_CONFLICTS = "The extension to conflict sets is ours."


class Staking(Procedure):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.staked = 0  # In fixed point, so that refunds leave no residue.

    @property
    def stakes(self) -> float:
        return from_fixed(self.staked)

    @abstractmethod
    def granted(self) -> float:
        """All the wealth that the stream has been given so far."""

    def stake(self, level: float) -> float:
        return level

    def after_charge(self, t: int, stake: float) -> None:
        """Test t has been charged."""

    def after_release(self, test: HeldTest, position: int, refunded: bool) -> None:
        """A test has been released, and the accounts include it."""

    def charge(self, t: int, level: float, fields: Fields) -> float:
        stake = self.stake(level)
        self.staked += to_fixed(stake)
        self.after_charge(t, stake)
        return stake

    def release(self, test: HeldTest, position: int) -> None:
        refunded = test.value is not None and self.refunds(test.value, test.rejected)
        if refunded:
            self.staked = max(self.staked - to_fixed(test.stake), 0)
        if test.rejected:
            self.discoveries += 1
        self.after_release(test, position, refunded)

    def wealth_and_fdp(self) -> tuple[float, float]:
        stakes = from_fixed(self.staked)
        return remainder(self.granted(), stakes), stakes / (self.discoveries or 1)

    def restore(self, state: Mapping[str, Any]) -> None:
        state = dict(state)
        if "stakes" in state:  # State format 1 kept them as a rounded sum.
            state["staked"] = to_fixed(state.pop("stakes"))
        super().restore(state)

    def was_refunded(self, test: PastTest) -> bool:
        if test.released is None or test.value is None:
            return False
        return self.refunds(test.value, test.rejected)

    def who_is_refunded(self) -> str:
        return "A discovery is refunded"


class Candidates(Staking):
    """Only a p-value above λ and at most τ stays charged, so a stake is the level over τ - λ."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.lambda_: float = settings["lambda"]
        self.tau: float = settings.get("tau", 1.0)
        self.cap = min(self.cap, self.lambda_)

    def stake(self, level: float) -> float:
        return level / (self.tau - self.lambda_)

    def refunds(self, value: float, rejected: bool) -> bool:
        return value <= self.lambda_ or value > self.tau

    def who_is_refunded(self) -> str:
        failures = f" or p > {self.tau:g}" if self.tau < 1 else ""
        return f"A test that ends with p ≤ {self.lambda_:g}{failures} is refunded"
