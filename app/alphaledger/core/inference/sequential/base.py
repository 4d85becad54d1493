"""What every kind of sequential test provides.

A sequential test may be looked at any number of times. Looks, planning and simulations know one
only by this interface. `share` is the units so far over the units planned, and `sides` is 1 or 2.
For one side, z is positive in the direction that the test looks for.
"""

from abc import ABC, abstractmethod
from statistics import NormalDist
from typing import Literal

from alphaledger.core.fields import Design

# Where a look stands against its test's planned end. A late one is too far past it.
Stage = Literal["early", "end", "late"]


class SequentialTest(ABC):
    # The part of the level that is kept for one ordinary test at a planned end.
    end_share = 0.0
    # Whether a look's p-value is the least of all looks so far, so that none can be taken back.
    uses_running_minimum = False

    @abstractmethod
    def applies(self, design: Design) -> bool:
        """Whether a start with this design asks for this kind of test."""

    @abstractmethod
    def e_value(self, z: float, share: float, level: float, sides: int) -> float:
        """One look's evidence for stopping early, when tuned to `level`."""

    @abstractmethod
    def critical_z(self, threshold: float, share: float, level: float, sides: int) -> float:
        """The z at which `e_value` reaches 1 / threshold."""

    def stage(self, design: Design, n: int, as_of: str | None) -> Stage:
        return "early"

    def planned_size(self, design: Design, n: int, began: str, as_of: str | None) -> int:
        """The units that the test is tuned to, as its first look finds them."""
        return design.planned_n or n

    def p_value(
        self, z: float, share: float, level: float, sides: int, fixed_p: float | None = None
    ) -> float:
        """One look's p-value. At the planned end, give the ordinary test's as `fixed_p`."""
        early = 1 / max(self.e_value(z, share, level, sides), 1.0)
        return early if fixed_p is None else min(early, fixed_p / self.end_share)

    def boundary(self, share: float, level: float, sides: int, at_end: bool = False) -> float:
        """How far from 0 a normal z must be for a discovery at this look."""
        early = self.critical_z(level, share, level, sides)
        if at_end and (tail := self.end_share * level / sides) > 0:
            return min(early, -NormalDist().inv_cdf(tail))
        return early
