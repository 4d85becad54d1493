"""Trials have the distributions that the papers describe."""

import numpy as np
import pytest
from scipy import stats

from alphaledger import InvalidInput
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.scenarios.papers import SequentialAB


def draw(**fields):
    return Programme(**fields).draw(np.random.default_rng(1))


@pytest.mark.parametrize(
    ("alternative", "cdf"),
    [
        ("constant", lambda p: stats.norm.sf(stats.norm.isf(p), 2)),
        ("normal", lambda p: stats.norm.sf(stats.norm.isf(p), 2, np.sqrt(2))),
        ("two-sided", lambda p: 2 * stats.norm.sf(stats.norm.isf(p / 2), 0, np.sqrt(5))),
        ("exponential", lambda p: stats.exponnorm.sf(stats.norm.isf(p), 2)),
        ("beta", stats.beta(0.5, 5).cdf),
    ],
)
def test_nulls_are_uniform_and_real_effects_follow_the_alternative(alternative, cdf):
    trial = draw(tests=40_000, share=0.3, effect=2, alternative=alternative)
    assert trial.real.mean() == pytest.approx(0.3, abs=0.01)
    assert stats.kstest(trial.p_values[~trial.real], "uniform").pvalue > 0.001
    assert stats.kstest(trial.p_values[trial.real], cdf).pvalue > 0.001


@pytest.mark.parametrize("alternative", ["constant", "two-sided"])
def test_null_e_values_average_one(alternative):
    trial = draw(tests=200_000, share=0, effect=1, alternative=alternative)
    assert trial.e_values.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("lag", "batch_size"), [(2, 0), (0, 3), (2, 4), (0, 0)])
@pytest.mark.slow
def test_correlation_is_toeplitz_and_ends_at_the_lag_and_the_batch(lag, batch_size):
    programme = Programme(7, share=0, lag=lag, batch_size=batch_size, correlation=0.55)
    rng = np.random.default_rng(2)
    z = stats.norm.isf([programme.draw(rng).p_values for _ in range(6000)])
    expected = np.zeros((7, 7))
    for i, j in np.ndindex(7, 7):
        near = not lag or abs(i - j) <= lag
        together = not batch_size or i // batch_size == j // batch_size
        expected[i, j] = 0.55 ** abs(i - j) if near and together else 0
    assert np.cov(z.T) == pytest.approx(expected, abs=0.06)


def test_two_sides_double_the_smaller_tail():
    one, two = draw(tests=100).p_values, draw(tests=100, sides=2).p_values
    assert two == pytest.approx(2 * np.minimum(one, 1 - one))


def test_secondary_metrics_have_their_own_share_and_weight():
    trial = draw(tests=6, share=1, metrics=3, secondary_share=0, secondary_weight=0.25)
    assert trial.real.tolist() == trial.primary.tolist() == [True, False, False] * 2
    assert trial.fields["weight"].tolist() == [1, 0.25, 0.25] * 2


def test_durations_are_geometric_from_one():
    durations = draw(tests=50_000, overlap=10).ends - np.arange(50_000) + 1
    assert durations.mean() == pytest.approx(10, abs=0.2)
    assert np.mean(durations == 1) == pytest.approx(0.1, abs=0.01)


def test_real_effects_come_where_they_are_asked_for():
    assert draw(tests=10, share=0.3, order="first").real.tolist() == [True] * 3 + [False] * 7
    changed = draw(tests=5, share=0, change_at=2, later_share=1)
    assert changed.real.tolist() == [False] * 2 + [True] * 3


def test_hints_put_real_effects_early_and_leave_nulls_uniform():
    trial = draw(tests=20_000, order="hinted")
    assert trial.real[:1000].mean() > 0.9
    assert stats.kstest(trial.p_values[~trial.real][:2000], "uniform").pvalue > 0.001


def test_a_sequential_test_keeps_its_level_and_saves_samples_only_on_discoveries():
    def observed(share):
        programme = SequentialAB(2000, share, effect=1, pairs=400, budget=400_000)
        report = programme.draw(np.random.default_rng(3)).reporter("p_value")
        return [ending.value for place in range(2000) if (ending := report(place, 0.05))]

    nulls, real = observed(0), observed(1)
    assert len(nulls) == pytest.approx(400_000 / 800, abs=5)
    assert nulls.count(0.05) <= 25
    assert real == [0.05] * 2000


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"share": 1.5}, "share must be"),
        ({"overlap": float("nan")}, "overlap must be"),
        ({"lag": 1, "correlation": 0.9}, "No data can have"),
        ({"tests": 10**6, "correlation": 0.99}, "would not fit"),
        ({"change_at": 5, "order": "first"}, "needs the random order"),
        ({"secondary_weight": 0.25}, "needs metrics"),
        ({"looks": 5}, "need stopping"),
        ({"variants": 3, "correlation": 0.2}, "its own correlation"),
        ({"stopping": "sequential", "alternative": "beta"}, "no data to look at"),
        ({"later_share": 0.5}, "needs change_at"),
    ],
)
def test_an_impossible_programme_is_refused(fields, words):
    with pytest.raises(InvalidInput, match=words):
        Programme(**fields)
