"""The quick, seeded version of the studies in docs/simulations.md."""

import dataclasses

import pytest

from alphaledger.core.procedures import PROCEDURES
from alphaledger.simulation.methods import Method
from alphaledger.simulation.metrics import rate_of
from alphaledger.simulation.scenarios import SCENARIOS, own
from alphaledger.simulation.study import run

pytestmark = pytest.mark.slow
PROMISES = own.promises(tests=30)
MEMORY = own.memory_promise()
POWER = own.power_table()


def quick(study, case, trials):
    cases = [dataclasses.replace(case, repeats=1)]
    return run(dataclasses.replace(study, cases=cases, trials=trials), processes=1)


def broken(results):
    return [
        (result.method, rate, result.rates[rate])
        for result in results
        for rate in result.promised
        if result.rates[rate].exceeds(0.05)
    ]


def test_every_claim_of_every_procedure_is_checked_under_the_global_null_and_with_real_effects():
    claimed = {(name, rate_of(claim)) for name in PROCEDURES for claim in Method.parse(name).claims}
    assert {name for name, _ in claimed} == PROCEDURES.keys()
    for null in (True, False):
        assert claimed == {
            (method.name, rate)
            for case in PROMISES.cases
            if (case.programme.share == 0) == null
            for method in case.methods
            if method.label == method.name  # Other settings may make other claims.
            for rate in method.promised(case.programme)
        }


@pytest.mark.parametrize("case", PROMISES.cases, ids=lambda case: case.panel)
def test_each_procedure_keeps_its_promise(case):
    results = quick(PROMISES, case, trials=200)
    assert broken(results) == []
    if case.programme.share:  # Finding nothing would keep any promise.
        assert all(result.rates["power"].mean > 0.05 for result in results)


@pytest.mark.parametrize("case", MEMORY.cases[::3], ids=lambda case: case.panel)
def test_mem_lord_keeps_its_promise_though_decay_makes_it_not_monotone(case):
    results = quick(MEMORY, case, trials=200)
    assert all(result.promised == ("mem-FDR",) for result in results)
    assert broken(results) == []


def test_the_naive_rule_fails_the_same_check_where_lord_passes():
    study = SCENARIOS["naive"]()
    null = study.cases[0]
    case = dataclasses.replace(null, programme=null.programme.but(tests=100))
    results = {result.method: result for result in quick(study, case, trials=200)}
    for rate in ("FDR", "mFDR"):
        assert results["naive-lord, power γ"].rates[rate].exceeds(0.05)
        assert not results["lord, power γ"].rates[rate].exceeds(0.05)


def panel_named(name):
    (case,) = (case for case in POWER.cases if case.panel == name)
    return case


def assert_power(result, expected):
    mean, error = result.rates["power"]
    assert expected is None or mean == pytest.approx(expected, abs=3 * error), result.method
    assert not result.rates["FDR"].exceeds(0.05)


def test_in_bursts_power_is_what_a_separate_implementation_measured():
    expected = (0.672, 0.679, 0.653, None, 0.712, 0.734, 0.736, 0.617)
    for result, power in zip(quick(POWER, panel_named("bursts"), trials=30), expected, strict=True):
        assert_power(result, power)


def test_when_tests_overlap_recycling_finds_far_more_and_steady_levels_jump_far_less():
    case, (steadiness,) = panel_named("mean duration 50"), SCENARIOS["steadiness"]().cases
    assert steadiness.programme == case.programme
    assert all(method in case.methods for method in steadiness.methods)
    # Measured over 1,000 trials by a separate implementation, before this one was written.
    measured = {"lord": 0.258, "saffron": 0.294, "saffron-recycle": 0.466}
    results = {}
    for trials, closely in ((60, True), (30, False)):
        chosen = [method for method in case.methods if (method.label in measured) == closely]
        found = quick(POWER, dataclasses.replace(case, methods=chosen), trials)
        results |= {result.method: result for result in found}
    expected = (0.545, 0.554, 0.526, 0.258, 0.296, 0.472, 0.447, 0.628)
    for method, power in zip(case.methods, expected, strict=True):
        assert_power(results[method.label], power)
    for name, power in measured.items():
        assert_power(results[name], power)

    rates = {name: result.rates for name, result in results.items()}
    assert rates["saffron-recycle"]["power"].mean >= 1.4 * rates["saffron"]["power"].mean
    assert rates["saffron-recycle"]["FDR"].mean <= 0.05
    assert rates["saffron-steady"]["level jump"].mean < 4 < 40 < rates["saffron"]["level jump"].mean
    for name, needed in {"saffron-steady": 2.0, "saffron": 2.75, "saffron-recycle": 2.2}.items():
        mean, error = rates[name]["sample needed"]
        assert mean == pytest.approx(needed, abs=3 * error)


def test_lighter_secondary_metrics_leave_more_power_for_the_primary():
    study = SCENARIOS["weights"]()
    for case in study.cases[1::2]:
        (result,) = quick(study, case, trials=40)
        mean, error = result.rates["primary power"]
        assert mean == pytest.approx({0.25: 0.65, 1: 0.53}[case.x], abs=3 * error)
