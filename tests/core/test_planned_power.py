"""A plan's power, against the share of simulated tests that the service's own rules find."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from alphaledger.core.fields import Design
from alphaledger.core.inference.findings import judge
from alphaledger.core.inference.looks import boundary, judge_look
from alphaledger.core.planning.experiments import ExperimentQuestion, size_experiment
from alphaledger.core.planning.sizing import Question, plan
from alphaledger.core.results import Result
from alphaledger.simulation.endings import bridges, paths_to
from tests.reference import close_to

LEVEL = 0.002
MEANS = Question("mean", sd=2, effect=0.1, split=0.2, daily_traffic=1000)


def simulated(design, units, effect=0.1, looks=20):
    """The share of normal paths that cross by this many units, and their mean units at the stop."""
    shares = np.arange(1, looks + 1) / looks
    drift = effect / (2 * math.sqrt((1 / 0.2 + 1 / 0.8) / units))
    steps = np.random.default_rng(3).normal(drift / looks, looks**-0.5, (30_000, looks))
    z = steps.cumsum(1) / np.sqrt(shares)
    heights = {"two-sided": np.abs(z), "greater": z, "less": -z}[design.alternative]
    over = heights >= [boundary(round(share * units), design, LEVEL) for share in shares]
    return over.any(1).mean(), units * np.where(over.any(1), shares[over.argmax(1)], 1).mean()


def about(power):
    return pytest.approx(power, abs=0.009)


@pytest.mark.parametrize(("sides", "looks"), [(2, 30), (1, 100), (2, 1)])
def test_a_sequential_plan_gives_the_wanted_power_and_needs_more_than_a_fixed_one(sides, looks):
    answer = plan(LEVEL, replace(MEANS, sides=sides, looks=looks))
    design = Design("two-sided" if sides == 2 else "greater", planned_n=answer.planned_n)
    power, stop = simulated(design, answer.planned_n, looks=looks)
    assert (power, stop) == (about(0.8), close_to(answer.expected_stop_n, 0.01))
    assert answer.planned_n > answer.n_total == plan(LEVEL, replace(MEANS, sides=sides)).n_total
    assert answer.planned_days == math.ceil(answer.planned_n / 1000)


def test_what_a_size_detects_is_the_sequential_tests_own():
    answer = plan(LEVEL, replace(MEANS, sequential=True, days=40))
    design = Design(planned_n=40_000)
    assert simulated(design, 40_000)[0] == about(answer.achieved_power)
    assert simulated(design, 40_000, answer.detectable_effect)[0] == about(0.8)


@pytest.mark.parametrize("planned_n", [500, 40_000, 3_000_000])
@pytest.mark.parametrize(("alternative", "effect"), [("two-sided", 0.1), ("less", -0.1)])
def test_a_running_test_keeps_the_tuning_that_it_started_with(planned_n, alternative, effect):
    design = Design(alternative, planned_n=planned_n)
    answer = plan(LEVEL, replace(MEANS, effect=effect), running=design)
    assert simulated(design, answer.n_total, effect)[0] == about(0.8)
    assert simulated(design, planned_n, effect)[0] == about(answer.achieved_power)


def test_a_test_that_looks_for_a_fall_is_told_what_fall_a_size_detects():
    answer = plan(LEVEL, Question(baseline=0.1, n_per_arm=9000), running=Design("less"))
    assert (answer.detectable_effect < 0, answer.detectable_rise) == (True, None)


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_a_plan_for_e_values_is_for_the_one_that_the_service_makes(alternative):
    design = Design(alternative)
    answer = plan(LEVEL, MEANS, evidence="e_value", running=design)
    error = 2 * math.sqrt(1 / answer.n_control + 1 / answer.n_treatment)
    for chance, found in ((0.799, True), (0.801, False)):  # Of an estimate at least this large.
        result = Result(estimate=stats.norm.isf(chance, 0.1, error), standard_error=error)
        assert judge(result, design, LEVEL, "e_value").discovery == found


def found_by_the_service(level, sizes, effect, sd, trials=1000):
    """The share of normal tests that `judge_look` finds by their planned end, in 20 looks."""
    design = Design("greater", planned_end_n=sum(sizes))
    error = sd * math.sqrt(sum(1 / size for size in sizes))
    # Evenly spaced normal scores for the last estimate, so that few trials are needed.
    last = stats.norm.ppf((np.arange(trials) + 0.5) / trials, effect, error)
    paths = paths_to(last / error, bridges(trials, 20, np.random.default_rng(5)))

    def found(path):
        for look in (np.flatnonzero(path > 2) + 1).tolist():
            n = sum(sizes) * look // 20
            totals = Result(estimate=float(path[look - 1]), standard_error=1, n=n)
            if judge_look(totals, design, level, at_end=look == 20).finding.discovery:
                return True
        return False

    return np.mean(list(map(found, paths)))


def test_a_planned_end_has_the_wanted_power_with_few_more_units_than_no_looks():
    answer = plan(LEVEL, replace(MEANS, sides=1, planned_end=True))
    sizes = (answer.n_control, answer.n_treatment)
    assert found_by_the_service(LEVEL, sizes, 0.1, 2) == pytest.approx(0.8, abs=0.003)
    fixed = plan(LEVEL, replace(MEANS, sides=1)).n_total
    assert answer.expected_stop_n < fixed < answer.planned_end_n < 1.02 * fixed


def test_every_variant_of_an_experiment_has_the_wanted_power_and_the_weakest_no_more():
    question = ExperimentQuestion(2, "mean", sd=2, effect=0.1, split=[5, 1, 4], daily_traffic=900)
    answer = size_experiment([0.003, 0.001], question)
    powers = [
        found_by_the_service(variant.alpha_t, (answer.n_per_arm, variant.n), 0.1, 2)
        for variant in answer.variants
    ]
    assert powers == pytest.approx([variant.power for variant in answer.variants], abs=0.003)
    assert min(powers) == pytest.approx(0.8, abs=0.003)
    assert answer.n_total == close_to(2 * answer.n_per_arm, 1e-3)
    assert [warning.code for warning in answer.warnings] == ["unequal_split"]
    short, enough = (
        size_experiment([0.003, 0.001], replace(question, days=days)).achieved_power
        for days in (answer.days - 1, answer.days)
    )
    assert short < 0.8 <= enough


@pytest.mark.parametrize(
    ("lift", "codes"), [(0.1, []), (1, ["large_lift"]), (10, ["large_lift", "few_events"])]
)
def test_a_lift_typed_as_a_whole_percentage_gets_a_warning(lift, codes):
    one_test = plan(LEVEL, Question(baseline=0.05, lift=lift))
    experiment = size_experiment([LEVEL] * 2, ExperimentQuestion(2, baseline=0.05, lift=lift))
    for answer in (one_test, experiment):
        assert [warning.code for warning in answer.warnings] == codes
