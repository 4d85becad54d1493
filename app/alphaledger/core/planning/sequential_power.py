"""When the sequential test stops, given a real effect.

With t the share of `planned_n` so far, z · √t is a Brownian motion whose drift is the mean of z at
`planned_n`. Its density is carried from look to look on a grid, less the part that has crossed the
boundary (Armitage, McPherson and Rowe, 1969).
"""

import math
from typing import NamedTuple

import numpy as np

from alphaledger.core.inference import mixture

_REACH = 7  # Standard deviations, of the whole path and of one step.


class Course(NamedTuple):
    power: float
    used: float  # The mean share of `planned_n` at the stop.


def course(level: float, sides: int, looks: int, drift: float, caution: float = 1.0) -> Course:
    """The test's standard error is `caution` times the true one.

    >>> [round(share, 2) for share in course(0.01, sides=2, looks=20, drift=4.2)]
    [0.78, 0.69]
    """
    cell = min(1 / math.sqrt(looks) / 5, 0.02)
    places = cell * np.arange(-(half := math.ceil(_REACH / cell)), half + 1)
    step = np.exp(-(places[np.abs(places) <= _REACH / math.sqrt(looks)] ** 2) * looks / 2)
    step /= step.sum()
    going = (places == 0).astype(np.float64)  # Chances by place, with the drift taken off.
    used = 0.0
    for look in range(1, looks + 1):
        used += going.sum() / looks
        t = look / looks
        bar = caution * math.sqrt(t) * mixture.critical_z(level, t * mixture.tuning(level), sides)
        inside = np.clip((bar - drift * t - places) / cell + 0.5, 0, 1)
        if sides == 2:
            inside -= np.clip((-bar - drift * t - places) / cell + 0.5, 0, 1)
        going = np.convolve(going, step, "same") * inside
    return Course(1 - float(going.sum()), float(used))


def size_for_power(
    level: float, sides: int, looks: int, power: float, caution: float = 1.0
) -> tuple[float, float]:
    """The drift that gives the power, and the mean share of `planned_n` that is then used."""
    short = 0.0
    enough = caution * mixture.critical_z(level, mixture.tuning(level), sides) + _REACH + 1
    while enough - short > 1e-4 * max(enough, 1):
        middle = (short + enough) / 2
        reached = course(level, sides, looks, middle, caution).power >= power
        short, enough = (short, middle) if reached else (middle, enough)
    return enough, course(level, sides, looks, enough, caution).used
