"""Tests whose ends depend on their data, and what that does to the guarantee."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

from alphaledger.core.fields import Design
from alphaledger.core.inference.looks import judge_look
from alphaledger.core.planning.sizing import Question, plan
from alphaledger.core.results import Result
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.scenarios import SCENARIOS
from alphaledger.simulation.study import run
from tests.reference import close_to

END_TIMES = SCENARIOS["end-times"]()


def draw(**fields):
    return Programme(**fields).draw(np.random.default_rng(1))


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("evidence", ["p_value", "e_value"])
def test_a_simulated_sequential_test_stops_where_the_service_would(sides, evidence):
    trial = draw(tests=40, share=0.5, effect=4, overlap=30, sides=sides, stopping="sequential")
    design, report = (
        Design("two-sided" if sides == 2 else "greater", planned_n=2000),
        trial.reporter(evidence),
    )
    for place, path in enumerate(trial.paths):
        p_value = None
        for look, z in enumerate(path, 1):
            totals = Result(estimate=z, standard_error=1, n=100 * look)
            seen = judge_look(totals, design, 0.01, evidence, previous_p=p_value)
            p_value = seen.sequential_p_value
            if seen.finding.discovery:
                break
        value, end, sample, _ = report(place, 0.01)
        assert (value, sample) == (close_to(getattr(seen.finding, evidence)), look / 20)
        assert place <= end <= trial.ends[place]


def test_paths_are_those_of_accruing_data_and_variants_share_half_their_noise():
    trial = draw(tests=40_000, share=0, stopping="sequential", looks=4, variants=2)
    shares = np.arange(1, 5) / 4
    expected = np.sqrt(np.minimum.outer(shares, shares) / np.maximum.outer(shares, shares))
    both = np.hstack([trial.paths[::2], trial.paths[1::2]])
    assert np.cov(both.T) == pytest.approx(np.kron([[1, 0.5], [0.5, 1]], expected), abs=0.035)
    assert stats.norm.sf(trial.paths[:, -1]) == pytest.approx(trial.p_values)
    report = trial.reporter("p_value")
    assert all(report(place, 0.9).end > place for place in range(0, 200, 2))


@pytest.mark.parametrize(
    ("rule", "winner", "loser"),
    [("wins-first", 0, 3), ("wins-last", 3, 0), ("losers-never", 0, None)],
)
def test_a_result_decides_when_it_is_reported(rule, winner, loser):
    trial = draw(tests=50, share=0.5, stopping=rule)
    report = trial.reporter("p_value")
    for place, p_value in enumerate(trial.p_values):
        wait = winner if p_value <= 0.01 else loser
        assert report(place, 0.01)[:2] == (p_value, None if wait is None else place + wait)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [case for case in END_TIMES.cases[3:] if case.programme.share < 0.4],
    ids=lambda case: case.panel,
)
def test_the_mfdr_holds_unless_a_fixed_size_p_value_is_peeked_at(case):
    case = dataclasses.replace(
        case, programme=case.programme.but(tests=80), methods=case.methods[:1], repeats=1
    )
    (result,) = run(dataclasses.replace(END_TIMES, cases=[case], trials=200), processes=1)
    peeked = case.programme.stopping == "peeking"
    assert result.promised == (() if peeked else ("mFDR",))
    assert result.rates["mFDR"].exceeds(0.05) == peeked
    assert not case.programme.share or result.rates["power"].mean > 0.1


@pytest.mark.slow
def test_the_sample_saved_and_the_power_given_up_are_those_that_planning_works_out():
    study = SCENARIOS["sequential-cost"]()
    study = dataclasses.replace(study, cases=[c for c in study.cases if c.x == 1], trials=10)
    fixed, same_size, same_power = (result.rates for result in run(study, processes=1))
    question = Question("mean", sd=100, effect=1, sequential=True)
    size = plan(0.005, question).n_per_arm
    answer = plan(0.005, dataclasses.replace(question, n_per_arm=size))
    assert [rates["power"].mean for rates in (fixed, same_size, same_power)] == pytest.approx(
        [0.8, answer.achieved_power, 0.8], abs=0.025
    )
    assert (fixed["sample used"].mean, same_power["sample used"].mean) == pytest.approx(
        (1, answer.expected_stop_n / (2 * size)), abs=0.015
    )
