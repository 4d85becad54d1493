"""The normal-mixture e-value of a z-statistic (Robbins, 1970).

It is the likelihood ratio averaged over normal effects, or over their positive half for a
one-sided test. `k` is the variance of those effects over that of the estimate, so it grows in
step with the sample.
"""

import math
import sys
from functools import lru_cache

# The tuning where a test has no level of its own to be tuned for.
USUAL_LEVEL = 0.001
_LOG_LARGEST = math.log(sys.float_info.max) - 1e-9


@lru_cache(maxsize=1024)
def tuning(level: float) -> float:
    """The k at which the boundary for this level is about at its lowest."""
    surprise = -2 * math.log(level if 0 < level < 1 else USUAL_LEVEL)
    return surprise + math.log1p(surprise)


def e_value(z: float, k: float, sides: int) -> float:
    """For one side, z is positive in the direction that the test looks for.

    >>> round(e_value(3.0, 15.0, sides=2), 2)
    16.99
    """
    u = z * math.sqrt(k / (1 + k))
    if sides == 1 and u < 0:
        from scipy.special import erfcx

        return float(erfcx(-u / math.sqrt(2))) / math.sqrt(1 + k)
    return math.exp(min(_height(u, sides) - math.log1p(k) / 2, _LOG_LARGEST))


def critical_z(level: float, k: float, sides: int) -> float:
    """The z at which the e-value reaches 1 / level."""
    if level <= 0:
        return math.inf
    wanted = math.log1p(k) / 2 - math.log(min(level, 1.0))
    u = math.sqrt(2 * wanted)
    # The height is convex, so Newton's steps fall to the root from above.
    while sides == 1 and (excess := _height(u, 1) - wanted) > 1e-14 * (1 + wanted):
        density = math.exp(-u * u / 2) * math.sqrt(2 / math.pi)
        u -= excess / (u + density / math.erfc(-u / math.sqrt(2)))
    return u * math.sqrt((1 + k) / k)


def _height(u: float, sides: int) -> float:
    return u * u / 2 + (math.log(math.erfc(-u / math.sqrt(2))) if sides == 1 else 0.0)
