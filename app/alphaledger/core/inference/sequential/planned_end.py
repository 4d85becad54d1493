"""The sequential test with a planned end.

A small part of the level goes to the normal-mixture test, for stopping early, and the rest to one
ordinary test at the end. The chances of the two add up to at most the level.
"""

from alphaledger.core import times
from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import Design
from alphaledger.core.inference import mixture
from alphaledger.core.inference.sequential.base import SequentialTest, Stage
from alphaledger.core.limits import MAX_UNITS

# How far past its planned end a last look may be. More would let a team choose it by its results.
GRACE_SECONDS = 36 * 3600
GRACE_SHARE = 0.25


class PlannedEnd(SequentialTest):
    def __init__(self, early_share: float) -> None:
        self.early_share, self.end_share = early_share, 1 - early_share

    def applies(self, design: Design) -> bool:
        return design.has_planned_end

    def e_value(self, z: float, share: float, level: float, sides: int) -> float:
        return self.early_share * mixture.e_value(z, self._k(share, level), sides)

    def critical_z(self, threshold: float, share: float, level: float, sides: int) -> float:
        return mixture.critical_z(self.early_share * threshold, self._k(share, level), sides)

    def _k(self, share: float, level: float) -> float:
        return share * mixture.tuning(self.early_share * level)

    def stage(self, design: Design, n: int, as_of: str | None) -> Stage:
        if design.planned_end_n is not None:
            past, grace = float(n - design.planned_end_n), GRACE_SHARE * design.planned_end_n
        elif design.planned_end_at is None:
            return "early"
        elif as_of is None:
            raise InvalidInput(
                "The test ends at a planned time, so each look needs its own time.", field="as_of"
            )
        else:
            past, grace = times.seconds_between(design.planned_end_at, as_of), GRACE_SECONDS
        return "early" if past < 0 else "end" if past <= grace else "late"

    def planned_size(self, design: Design, n: int, began: str, as_of: str | None) -> int:
        """With no size in the design, the first look's traffic is taken to go on to the end."""
        if size := design.planned_end_n or design.planned_n:
            return size
        if not (began and as_of and design.planned_end_at):
            return n
        elapsed = max(times.seconds_between(began, as_of), times.DAY)
        size = round(n * times.seconds_between(began, design.planned_end_at) / elapsed)
        return min(max(size, 1), MAX_UNITS)
