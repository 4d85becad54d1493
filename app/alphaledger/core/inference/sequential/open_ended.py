"""The sequential test of a start that gives only `planned_n`. It may go on for ever.

With no real effect its e-value is a martingale, so by Ville's inequality it ever reaches 1 / level
with chance at most the level. That takes the estimate to be normal, which needs enough data.
"""

from alphaledger.core.fields import Design
from alphaledger.core.inference import mixture
from alphaledger.core.inference.sequential.base import SequentialTest


class OpenEnded(SequentialTest):
    uses_running_minimum = True

    def applies(self, design: Design) -> bool:
        return design.planned_n is not None

    def e_value(self, z: float, share: float, level: float, sides: int) -> float:
        return mixture.e_value(z, share * mixture.tuning(level), sides)

    def critical_z(self, threshold: float, share: float, level: float, sides: int) -> float:
        return mixture.critical_z(threshold, share * mixture.tuning(level), sides)
