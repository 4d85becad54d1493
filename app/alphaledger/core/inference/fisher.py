"""Fisher's exact test of two proportions, at a cost that does not grow with the counts.

`scipy.stats.hypergeom` gives the same tails, but its cost grows with the counts, and a request
must stay quick whatever numbers it holds.
"""

import math

import numpy as np

# Beyond this variance of the count, a saddlepoint is within about 0.1% of the exact sum.
_SUMMED_UP_TO = 10_000


def fisher_tails(n0: int, s0: int, n1: int, s1: int) -> tuple[float, float]:
    """Given both arms' successes together, the chances that arm 1 has at most and at least s1.

    >>> [round(tail, 4) for tail in fisher_tails(4, 1, 4, 3)]
    [0.9857, 0.2429]
    """
    n, s = n0 + n1, s0 + s1
    if 2 * s > n:  # Counting the rarer outcome keeps the counts exact as floats.
        return fisher_tails(n0, n0 - s0, n1, n1 - s1)[::-1]
    variance = n0 * n1 * s * (n - s) / n**3
    if variance > _SUMMED_UP_TO:
        return _saddlepoint(n1, s1, n0, s0), _saddlepoint(n0, s0, n1, s1)
    centre = n1 * s // n
    reach = int(40 * math.sqrt(variance)) + 250  # Chances further out are too small for a float.
    first, last = max(0, s - n0, centre - reach), min(n1, s, centre + reach)
    if not first <= s1 <= last:
        return (0.0, 1.0) if s1 < first else (1.0, 0.0)
    counts = np.arange(first, last, dtype=np.float64)
    steps = (n1 - counts) * (s - counts) / ((counts + 1) * (n0 - s + counts + 1))
    logs = np.concatenate(([0.0], np.log(steps).cumsum()))
    chances = np.exp(logs - logs.max())
    at, total = s1 - first, chances.sum()
    fall, rise = chances[: at + 1].sum() / total, chances[at:].sum() / total
    return min(float(fall), 1.0), min(float(rise), 1.0)


def _saddlepoint(n0: int, s0: int, n1: int, s1: int) -> float:
    """The chance of at least s1, by Skovgaard's (1987) approximation with a half-unit offset."""
    n, s = n0 + n1, s0 + s1
    excess = (s1 * n - n1 * s) / n - 0.5
    expected = (n1 * s / n, n1 * (n - s) / n, n0 * s / n, n0 * (n - s) / n)
    signs = (1, -1, -1, 1)
    shifts = [sign * excess / cell for sign, cell in zip(signs, expected, strict=True)]
    if min(shifts) <= -1:  # An empty cell, where thousands were expected.
        return float(excess < 0)
    deviance = 2 * sum(
        cell * ((1 + shift) * math.log1p(shift) - shift)
        for cell, shift in zip(expected, shifts, strict=True)
    )
    root = math.copysign(math.sqrt(max(deviance, 0.0)), excess)
    if abs(root) > 0.01:  # The correction is 0/0 at the centre, and too small there to matter.
        log_odds = sum(sign * math.log1p(shift) for sign, shift in zip(signs, shifts, strict=True))
        information = n0 * n1 * s * (n - s) / n**3 * math.prod(1 + shift for shift in shifts)
        root += math.log(2 * math.sinh(log_odds / 2) * math.sqrt(information) / root) / root
    return math.erfc(root / math.sqrt(2)) / 2
