"""What a result is likely worth, once the luck that made it stand out is allowed for.

Wins are the lucky runs, so their estimates are too large. All of a stream's results, failures
included, show by how much. This is empirical Bayes on z-scores, after Stephens (2017, "False
discovery rates: a new deal") and van Zwet and Cator (2021, "The significance filter, the winner's
curse and the need to shrink"). It is an estimate with no guarantee, and sets no level or verdict.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FEWEST_TESTS, MOST_TESTS = 50, 5000
USUAL_Z = NormalDist().inv_cdf(0.975)  # Where a two-sided test at 0.05 finds a win.
_MIDDLE_HALF = NormalDist().inv_cdf(0.75)  # With no effect, half of all |z| are below this.
_LARGEST_Z = 1000.0  # Luck is no part of so large a result, and its square is still a float.
# The prior's parts: a point at 0, and then a half-normal on each side for each scale.
_SCALES = np.tile(2.0 ** np.arange(-2, 6), 2)
_SIDES = np.repeat([1.0, -1.0], len(_SCALES) // 2)
_EXTRA_COUNTS = np.array([1.0, *[1 / 16] * len(_SCALES)])
_MOST_ROUNDS, _SETTLED = 2000, 1e-5

Floats = NDArray[np.float64]


class Score(NamedTuple):
    """A test's result on the scale that all metrics share.

    `z` is positive for better. `share_of_plan` is the units that it ended with over those planned.
    """

    z: float
    share_of_plan: float = 1.0


class Expectation(NamedTuple):
    """A true effect's posterior mean and deviation, in standard errors of its own estimate."""

    mean: float
    deviation: float

    def scaled(self, standard_error: float) -> "Expectation":
        return Expectation(self.mean * standard_error, self.deviation * standard_error)


def z_of_p_value(p_value: float, alternative: str, estimate: float | None) -> float | None:
    """The z of a fixed-size p-value, positive for a rise. None if it has no direction.

    >>> round(z_of_p_value(0.05, "two-sided", -3), 2), round(z_of_p_value(0.05, "less", None), 2)
    (-1.96, -1.64)
    """
    if alternative != "two-sided":  # A one-sided p-value of 1 has been rounded up.
        z = -NormalDist().inv_cdf(min(max(p_value, 1e-300), 0.9999))
        return z if alternative == "greater" else -z
    if estimate is None:
        return None
    size = -NormalDist().inv_cdf(max(p_value / 2, 1e-300))
    return math.copysign(size, estimate) if estimate else 0.0


def bounded(z: float) -> float:
    return min(max(z, -_LARGEST_Z), _LARGEST_Z)


@dataclass(frozen=True)
class Prior:
    """How a stream's true effects are spread, as the share of each part."""

    shares: Floats

    @classmethod
    def fit(cls, scores: Sequence[Score]) -> "Prior":
        """Find the shares by EM. The extra counts keep every part possible, and favour 0."""
        likelihoods = _under_each_part(scores).likelihoods
        shares = np.full(len(_EXTRA_COUNTS), 1 / len(_EXTRA_COUNTS))
        for _ in range(_MOST_ROUNDS):
            counts = shares * ((1 / (likelihoods @ shares)) @ likelihoods) + _EXTRA_COUNTS
            shares, before = counts / counts.sum(), shares
            if np.abs(shares - before).max() < _SETTLED:
                break
        return cls(shares)

    def expect(self, scores: Sequence[Score]) -> list[Expectation]:
        """What each of these results says of its true effect."""
        if not scores:
            return []
        parts = _under_each_part(scores)
        weights = parts.likelihoods * self.shares
        weights /= weights.sum(axis=1, keepdims=True)
        means = (weights * parts.means).sum(axis=1)
        variances = (weights * (parts.variances + (parts.means - means[:, None]) ** 2)).sum(axis=1)
        return list(map(Expectation, means.tolist(), np.sqrt(variances).tolist()))


class _Parts(NamedTuple):
    """A row for each score, and a column for each of the prior's parts."""

    likelihoods: Floats  # Over the row's largest.
    means: Floats
    variances: Floats


def _under_each_part(scores: Sequence[Score]) -> _Parts:
    """The prior is on effects in standard errors at the planned size. A test that stopped early
    has a larger standard error, so in its own units each scale is smaller."""
    from scipy.special import log_ndtr

    z = np.array([score.z for score in scores])[:, None]
    scales = _SCALES * np.sqrt([score.share_of_plan for score in scores])[:, None]
    spread = 1 + scales**2
    # Under a half-normal, the posterior is a normal with this deviation, cut off at 0.
    deviation = scales / np.sqrt(spread)
    above_cut = _SIDES * z * deviation  # How many deviations its centre lies inside the cut.
    log_kept = log_ndtr(above_cut)
    mills = np.exp(-(above_cut**2) / 2 - log_kept) / math.sqrt(2 * math.pi)
    logs = np.hstack([-(z**2) / 2, math.log(2) + log_kept - (z**2 / spread + np.log(spread)) / 2])
    at_zero = np.zeros_like(z)
    return _Parts(
        np.exp(logs - logs.max(axis=1, keepdims=True)),
        np.hstack([at_zero, _SIDES * deviation * (above_cut + mills)]),
        np.hstack([at_zero, deviation**2 * np.maximum(1 - mills * (above_cut + mills), 0)]),
    )


def likely_range(effects: Sequence[Expectation]) -> tuple[float, float]:
    """The ends of a 95% range for the sum of these effects, which must share a unit."""
    total = math.fsum(effect.mean for effect in effects)
    margin = USUAL_Z * math.hypot(*(effect.deviation for effect in effects))
    return total - margin, total + margin


def false_wins_at_usual_level(scores: Sequence[Score]) -> float:
    """Storey's cautious count of the false wins that judging each test at 0.05 would give.

    >>> false_wins_at_usual_level([Score(0.1)] * 99 + [Score(2.5)] * 9)
    5.0
    """
    with_no_effect = 2 * sum(abs(score.z) < _MIDDLE_HALF for score in scores) + 2
    return min(0.025 * with_no_effect, sum(score.z >= USUAL_Z for score in scores))
