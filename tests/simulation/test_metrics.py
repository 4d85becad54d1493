"""Rates against examples worked by hand."""

import math

import numpy as np
import pytest

from alphaledger.simulation.metrics import TrialScore, estimates, score
from alphaledger.simulation.trial import DrawnTrial, MethodRun


def scored(real, found, tolerance=None, decay=None, ends=None, **fields):
    blank = np.zeros(len(real))
    ends = np.arange(len(real)) if ends is None else np.array(ends)
    trial = DrawnTrial(np.array(real, bool), blank, blank, ends, fields)
    return score(trial, MethodRun(np.array(found, bool)), len(found), tolerance, decay)


def test_counts_cover_only_the_tests_scored():
    assert scored([1, 1, 0, 0, 1], [1, 0, 1, 0])[:3] == (2, 1, 1)


def test_exceedance_is_the_worst_moment_in_order_of_finishing():
    real, found = [1, 1, 1, 0], [1, 1, 1, 1]
    assert scored(real, found, tolerance=0.25).exceeded == 1
    assert scored(real, found, tolerance=0.3).exceeded == 0
    assert scored(real, found, tolerance=0.3, ends=[0, 9, 9, 3]).exceeded == 1


def test_memory_decays_and_weighs_penalties():
    real, found = [1, 0, 1], [1, 1, 1]
    assert scored(real, found, decay=0.5).recent_fdp == pytest.approx(0.5 / 1.75)
    weighted = scored(real, found, decay=0.5, penalty_weight=np.array([4.0, 3, 1]))
    assert weighted.recent_fdp == pytest.approx(1.5 / 3.5)
    assert scored([0, 0, 0], [1, 0, 0], decay=0.5).recent_fdp == 0.25


def test_fdr_is_a_mean_of_ratios_and_mfdr_a_ratio_of_means():
    counts = [(10, 9, 1), (4, 0, 1), (0, 0, 0)]
    rates = estimates(np.array([TrialScore(*row, math.nan, math.nan) for row in counts]))
    assert rates["FDR"].mean == pytest.approx(1.1 / 3)
    assert rates["mFDR"].mean == pytest.approx(2 / 12)
    assert rates["FWER"] == pytest.approx((2 / 3, 1 / 3))
    assert rates["power"] == pytest.approx((0.45, 0.45))
    assert not {"FDX", "mem-FDR"} & rates.keys()


def test_exceedance_can_be_counted_from_a_later_discovery():
    trial = DrawnTrial(np.array([0, 1, 1, 1], bool), *[np.zeros(4)] * 3)
    outcome = MethodRun(np.ones(4, bool))
    exceeded = [score(trial, outcome, 4, 0.3, None, first).exceeded for first in (1, 3, 4, 5)]
    assert exceeded == [1, 1, 0, 0]


def test_smoothing_is_added_to_the_discoveries():
    rows = [TrialScore(9, 3, 1, math.nan, 0, 0.5, 1.5), TrialScore(9, 0, 0, math.nan, 0, 0, 0)]
    rates = estimates(np.array(rows), smoothing=0.5)
    assert rates["smoothed mFDR"].mean == pytest.approx(1 / 5)
    assert rates["smoothed mem-FDR"].mean == pytest.approx(0.25 / 2)
    assert rates["smoothed mem-mFDR"].mean == pytest.approx(0.5 / 2.5)
    assert "smoothed mFDR" not in estimates(np.array(rows))


def test_the_standard_error_of_mfdr_matches_its_spread_over_repeats():
    rng = np.random.default_rng(4)
    repeats = []
    for _ in range(600):
        true = rng.geometric(0.1, 300) - 1
        false = rng.poisson(0.2 * true + 0.1)
        repeats.append(estimates(np.column_stack([true, true, false, true, true]))["mFDR"])
    means, errors = np.transpose(repeats)
    assert errors.mean() == pytest.approx(means.std(), rel=0.1)
