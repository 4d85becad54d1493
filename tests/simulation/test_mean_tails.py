"""The quick, seeded part of the table of false discoveries far into the tail of a mean."""

import numpy as np
import pytest
from scipy import stats

from alphaledger.core.fields import Design
from alphaledger.core.inference.fixed_size import contrast_of
from alphaledger.core.inference.looks import judge_look
from alphaledger.core.inference.sequential import OPEN_ENDED, PLANNED_END
from alphaledger.core.results import Arm, Result, TooLittleData
from alphaledger.simulation.arm_totals import RevenueMetric, compare, draw_arm
from tests.reference import close_to
from tests.simulation.mean_tails import BLOCK, LEVELS, LOOKS, discoveries, ratios


def arms(metric, period, split, tests):
    rng = np.random.default_rng(0)
    return [draw_arm(rng, metric, period, share, tests, LOOKS) for share in (1, split)]


def totals(control, treatment, test, look):
    first, second = (
        Arm(int(arm.n[look]), mean=arm.mean[test, look], variance=arm.variance[test, look])
        for arm in (control, treatment)
    )
    return Result(control=first, treatment=second)


def test_an_arm_is_distributed_as_one_drawn_unit_by_unit():
    rng = np.random.default_rng(1)
    units = (rng.random((2000, 1000)) < 0.03) * rng.lognormal(-0.5, 1, (2000, 1000)) / 0.03
    _, arm = arms(RevenueMetric(0.03, 1), 50, 2, 2000)
    assert stats.ks_2samp(arm.mean[:, -1], units.mean(axis=1)).pvalue > 0.01
    assert stats.ks_2samp(arm.variance[:, -1], units.var(axis=1, ddof=1)).pvalue > 0.01


@pytest.mark.parametrize("kind", [PLANNED_END, OPEN_ENDED])
def test_the_table_finds_what_the_service_finds(kind):
    control, treatment = arms(RevenueMetric(0.03, 1), 50, 2, 60)
    treatment = treatment._replace(mean=treatment.mean + np.linspace(0, 2, 60)[:, None])
    t, freedom = compare(control, treatment)
    design = Design("greater", **{"planned_end_n" if kind is PLANNED_END else "planned_n": 1500})
    found = np.zeros(t.shape, bool)
    for test, look in np.ndindex(t.shape):
        result, at_end = totals(control, treatment, test, look), look == LOOKS - 1
        try:
            seen = judge_look(result, design, 0.05, at_end=at_end and kind is PLANNED_END)
        except TooLittleData:
            assert t[test, look] == 0
            continue
        assert (seen.z, contrast_of(result).df) == close_to((t[test, look], freedom[test, look]))
        found[test, look] = seen.finding.discovery
    expected = discoveries(t, stats.t.sf(t[:, -1], freedom[:, -1]), kind, 0.05)
    assert found.any(axis=1).tolist() == expected.tolist()
    assert 10 < expected.sum() < 50
    assert (t == 0).any()


@pytest.mark.parametrize(
    ("name", "split"), [("normal", 1), ("lognormal", 2), ("mostly zero", 1), ("mostly zero", 19)]
)
def test_no_tail_and_no_alarm_errs_more_often_than_its_level(name, split):
    for key, found in ratios(name, split, BLOCK).items():
        errors = 1 / np.sqrt(BLOCK * np.array(LEVELS[: len(found)]))
        assert found[0] > 0
        assert (found <= 1 + 3 * errors).all(), key


def test_welchs_standard_error_alone_fails_the_same_check():
    control, treatment = arms(RevenueMetric(0.03, 1), 500, 19, BLOCK)
    error = np.sqrt(control.variance / control.n + treatment.variance / treatment.n)[:, -1]
    z = (treatment.mean - control.mean)[:, -1] / error
    assert (z > stats.norm.isf(0.001)).mean() > 5 * 0.001
