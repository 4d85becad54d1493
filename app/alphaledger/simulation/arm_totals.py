"""Arms' running totals for a mean, drawn for many tests at once. Real metrics are rarely normal."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from alphaledger.core.budget.exponentials import Floats

# An arm is put together from this many ready-made periods. Drawing each of its units would cost
# hundreds of times as much.
_PERIODS = 200_000


class RevenueMetric(NamedTuple):
    """A metric with mean 1: this share of units buy, and spend a lognormal amount.

    With no `sigma`, every unit's value is normal instead.
    """

    buyers: float = 1.0
    sigma: float | None = None


class RunningTotals(NamedTuple):
    """One arm. `n` has an entry for each look, and the others a row of those for each test."""

    n: Floats
    mean: Floats
    variance: Floats


def draw_arm(
    rng: np.random.Generator,
    metric: RevenueMetric,
    period: int,
    periods: int,
    tests: int,
    looks: int,
) -> RunningTotals:
    """An arm that gains `periods` times `period` units from each look to the next."""
    sums, squares = _ready_periods(metric, period, periods)
    picks = rng.integers(_PERIODS, size=(tests, looks))
    n = period * periods * np.arange(1.0, looks + 1)
    mean = sums[picks].cumsum(axis=1) / n
    variance = np.maximum(squares[picks].cumsum(axis=1) - n * mean**2, 0) / (n - 1)
    # The ready-made periods have a mean of their own, a little off 1. Leave no effect by accident.
    return RunningTotals(n, mean + 1 - sums.mean() / n[0], variance)


@lru_cache(maxsize=8)
def _ready_periods(metric: RevenueMetric, period: int, periods: int) -> tuple[Floats, Floats]:
    """The sum of the values, and of their squares, in each of many stretches of units."""
    rng = np.random.default_rng([period, periods])
    if periods > 1:
        sums, squares = _ready_periods(metric, period, 1)
        picks = rng.integers(_PERIODS, size=(periods, _PERIODS))
        return sums[picks].sum(axis=0), squares[picks].sum(axis=0)
    owners = np.repeat(np.arange(_PERIODS), rng.binomial(period, metric.buyers, _PERIODS))
    if metric.sigma is None:
        values = rng.normal(1, 1, owners.size)
    else:
        values = rng.lognormal(
            -math.log(metric.buyers) - metric.sigma**2 / 2, metric.sigma, owners.size
        )
    sums, squares = (np.bincount(owners, x, _PERIODS).astype(float) for x in (values, values**2))
    return sums, squares


def compare(control: RunningTotals, treatment: RunningTotals) -> tuple[Floats, Floats]:
    """The service's t-statistic at every look, and its degrees of freedom.

    The statistic is 0 where an arm has no variance, since the service refuses such a look.
    """
    first, second = control.variance / control.n, treatment.variance / treatment.n
    squares = (control.n - 1) * control.variance + (treatment.n - 1) * treatment.variance
    pooled = squares / (control.n + treatment.n - 2) * (1 / control.n + 1 / treatment.n)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = (treatment.mean - control.mean) / np.sqrt(np.maximum(first + second, pooled))
        freedom = (first + second) ** 2 / (
            first**2 / (control.n - 1) + second**2 / (treatment.n - 1)
        )
    return np.where((first > 0) & (second > 0), t, 0.0), freedom
