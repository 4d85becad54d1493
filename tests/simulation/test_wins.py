"""Planned ends and wins only: the simulated tests are the service's, and the promise holds."""

import dataclasses

import numpy as np
import pytest

from alphaledger import InvalidInput, Stream
from alphaledger.core import times
from alphaledger.core.steps import LookStep, StartStep
from alphaledger.history.playing import Player
from alphaledger.simulation.methods import Method
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.scenarios import SCENARIOS
from alphaledger.simulation.study import run
from tests.reference import close_to

WAYS, FALSE_WINS = SCENARIOS["wins"](), SCENARIOS["false-wins"]()
BEGAN, DAYS = "2030-01-01T00:00:00.000000Z", 14


def quick(study, cases, trials):
    return run(dataclasses.replace(study, cases=cases, trials=trials), processes=1)


def steps(number, path, stopping):
    """What a team sends that stops in this way. Each look has a million more units."""
    if stopping == "looks-if-good":
        end = {"planned_end_at": times.after(BEGAN, DAYS * times.DAY)}
    else:
        end = {"planned_end_n": DAYS * 10**6}
    yield StartStep(0, started_at=BEGAN, **end)
    for look, z in enumerate(path.tolist(), 1):
        if stopping != "looks-if-good" or z >= 1 or look == DAYS:
            final = stopping == "stops-if-bad" and z < 0 and look >= 4
            at = times.after(BEGAN, look**2 / DAYS * times.DAY)
            yield LookStep(0, number, z, 1.0, look * 10**6, final=final, looked_at=at)


@pytest.mark.parametrize("stopping", ["planned-end", "looks-if-good", "stops-if-bad"])
def test_a_simulated_programme_ends_as_it_would_in_the_service(stopping):
    programme = Programme(60, 0.5, 4, "exponential", harmful=0.2, stopping=stopping, looks=DAYS)
    trial = programme.draw(np.random.default_rng(1))
    player = Player(Stream(wins_only=True))
    for number, path in enumerate(trial.paths, 1):
        for step in steps(number, path, stopping):
            player.take(step)
    outcome = Method.parse("saffron-steady").outcome(programme, trial)
    report = trial.reporter("p_value")
    for place, test in enumerate(player.tests()):
        assert test.alpha_t == close_to(outcome.levels[place], 1e-6)
        assert test.p_value == close_to(report(place, test.alpha_t).value, 1e-5)
        assert test.n == round(outcome.samples[place] * DAYS) * 10**6
        assert (test.verdict == "win") == outcome.found[place]
    assert {test.at_planned_end for test in player.tests() if test.rejected} == {True, False}


@pytest.mark.parametrize("sides", [1, 2])
def test_harm_is_a_real_effect_only_to_a_two_sided_test(sides):
    trial = Programme(20_000, 0.1, 50, harmful=0.3, sides=sides).draw(np.random.default_rng(2))
    assert (trial.helps.mean(), trial.real.mean(), trial.estimate_negative.mean()) == pytest.approx(
        (0.1, 0.1 if sides == 1 else 0.4, 0.3 + 0.6 / 2), abs=0.01
    )


def test_what_the_service_would_refuse_is_not_simulated():
    with pytest.raises(InvalidInput, match="does not cover a planned end"):
        Method.parse("addis").check(Programme(stopping="planned-end"))
    with pytest.raises(InvalidInput, match="more than 1"):
        Programme(share=0.5, harmful=0.6)


@pytest.mark.slow
def test_each_way_of_testing_finds_what_a_separate_prototype_did():
    expected = [(0.87, 0.41), (0.8, 0.15), (0.36, 0.02), (0.05, 0), (0.48, 0.03), (0.46, 0.03)]
    results = quick(WAYS, WAYS.cases[:6], trials=25)
    for result, figures in zip(results, expected, strict=True):
        for rate, figure in zip(("good found", "false wins"), figures, strict=True):
            mean, error = result.rates[rate]
            assert mean == pytest.approx(figure, abs=3 * error + 0.005), result.method
    fixed, with_looks = (result.rates["good found"].mean for result in results[4:])
    assert with_looks >= 0.92 * fixed


@pytest.mark.slow
def test_two_sided_tests_promise_nothing_of_wins_when_many_ideas_do_harm():
    [result] = quick(WAYS, [WAYS.cases[16]], trials=60)
    assert result.rates["false wins"].exceeds(0.05)
    assert not result.rates["mFDR"].exceeds(0.05)


@pytest.mark.slow
@pytest.mark.parametrize("case", FALSE_WINS.cases, ids=lambda case: case.panel)
def test_few_wins_are_false(case):
    case = dataclasses.replace(case, programme=case.programme.but(tests=12))
    [result] = quick(FALSE_WINS, [case], trials=150)
    assert result.promised == ("mFDR",)
    assert not result.rates["false wins"].exceeds(0.05)
    assert not case.programme.share or result.rates["good found"].mean > 0.1
