"""The accounts shared by procedures that allow conflicts.

A test's stake is charged at its start, and refunded at its release if its outcome is in the
refund set. The stakes charged never exceed what has been granted, which is at most α · max(D, 1).
"""

from abc import abstractmethod

from alphaledger.core.conflicts import Entry
from alphaledger.core.parts import Past
from alphaledger.core.procedures.base import Fields, Procedure, Settings


class Staking(Procedure):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.stakes = 0.0

    @abstractmethod
    def granted(self) -> float:
        """All the wealth that the stream has been given so far."""

    def stake(self, level: float) -> float:
        return level

    def placed(self, t: int, stake: float) -> None:
        """Test t has been charged."""

    def settled(self, test: Entry, position: int, refunded: bool) -> None:
        """A test has been released, and the accounts include it."""

    def charge(self, t: int, level: float, fields: Fields) -> float:
        stake = self.stake(level)
        self.stakes += stake
        self.placed(t, stake)
        return stake

    def release(self, test: Entry, position: int) -> None:
        refunded = test.value is not None and self.refunds(test.value, test.rejected)
        if refunded:
            self.stakes = max(self.stakes - test.stake, 0.0)
        self.discoveries += test.rejected
        self.settled(test, position, refunded)

    def account(self) -> tuple[float, float]:
        return self.granted() - self.stakes, self.stakes / (self.discoveries or 1)

    def was_refunded(self, test: Past) -> bool:
        if test.released is None or test.value is None:
            return False
        return self.refunds(test.value, test.rejected)

    def who_is_refunded(self) -> str:
        return "A discovery is refunded"


def refunded_outside(lambda_: float, tau: float) -> str:
    failures = f" or p > {tau:g}" if tau < 1 else ""
    return f"A test that ends with p ≤ {lambda_:g}{failures} is refunded"
