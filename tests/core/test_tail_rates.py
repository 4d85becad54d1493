"""How often the test of proportions errs, summed over every pair of counts that can matter."""

import math

import numpy as np
import pytest
from scipy import stats

from alphaledger.core.fields import Design
from alphaledger.core.inference.findings import judge
from alphaledger.core.inference.fisher import fisher_tails
from alphaledger.core.results import Arm, Result

pytestmark = pytest.mark.slow
LEVELS = (0.05, 0.01, 0.005, 0.001, 0.0005, 0.0001)


def tables(n0, rate0, n1, rate1):
    """Each likely pair of successes with its chance, and the chance of all the rest."""
    first, second = (
        np.arange(int(stats.binom.ppf(1e-8, n, rate)), int(stats.binom.isf(1e-8, n, rate)) + 1)
        for n, rate in ((n0, rate0), (n1, rate1))
    )
    chances = np.outer(stats.binom.pmf(first, n0, rate0), stats.binom.pmf(second, n1, rate1))
    rows, columns = np.nonzero(chances > 1e-10)
    kept = chances[rows, columns]
    return first[rows].tolist(), second[columns].tolist(), kept, 1 - kept.sum()


def worst_ratios(tails, rate, successes, split):
    """The null's rejection rate over the level: the most for a fall, a rise, and either."""
    n0 = math.ceil(successes / rate)
    n1 = n0 * split
    first, second, chances, rest = tables(n0, rate, n1, rate)
    fall, rise = np.array([tails(n0, s0, n1, s1) for s0, s1 in zip(first, second, strict=True)]).T
    return [
        max((chances[p_values <= level].sum() + rest) / level for level in LEVELS)
        for p_values in (fall, rise, 2 * np.minimum(fall, rise))
    ]


@pytest.mark.parametrize(
    ("rate", "successes", "split"),
    [(0.01, 20, 1), (0.01, 20, 9), (0.1, 100, 1), (0.2, 20, 4), (0.5, 25, 1), (0.9, 20, 9)],
)
def test_the_null_is_rejected_at_no_more_than_the_level(rate, successes, split):
    ratios = worst_ratios(fisher_tails, rate, successes, split)
    print(f"Rate {rate}, {successes} successes, {split} to 1: {np.round(ratios, 2)}")
    assert 0 < min(ratios) <= max(ratios) <= 1


def test_the_pooled_z_test_fails_the_same_check_at_nine_to_one():
    def pooled(n0, s0, n1, s1):
        rate = (s0 + s1) / (n0 + n1)
        z = (s1 / n1 - s0 / n0) / math.sqrt(rate * (1 - rate) * (1 / n0 + 1 / n1))
        return math.erfc(-z / math.sqrt(2)) / 2, math.erfc(z / math.sqrt(2)) / 2

    ratios = worst_ratios(pooled, 0.01, 20, 9)
    print(f"The pooled z-test, rate 0.01, 20 successes, 9 to 1: {np.round(ratios, 2)}")
    assert min(ratios[::2]) > 1.1


@pytest.mark.parametrize("sizes", [(200, 200), (200, 1800)])
@pytest.mark.parametrize("level", [0.05, 0.001])
def test_the_interval_covers_a_real_difference_about_as_often_as_it_says(sizes, level):
    first, second, chances, _ = tables(sizes[0], 0.1, sizes[1], 0.15)
    missed = 0
    for s0, s1, chance in zip(first, second, chances, strict=True):
        result = Result(control=Arm(sizes[0], s0), treatment=Arm(sizes[1], s1))
        low, high = judge(result, Design(), level).interval
        missed += chance * (not low <= 0.05 <= high)
    print(f"Arms of {sizes} at {level}: the interval misses {missed / level:.2f} times as often")
    assert 0.5 < missed / level < 1.2
