"""The quick, seeded version of the studies in docs/simulations.md."""

import dataclasses

import pytest

from alphaledger.core.procedures import PROCEDURES
from alphaledger.simulation.scenarios import SCENARIOS, promises
from alphaledger.simulation.study import run

PROMISES = promises.promises(tests=30)
MEMORY = promises.memory_promise()


def quick(study, case, trials):
    return run(dataclasses.replace(study, cases=[case], trials=trials), processes=1)


def broken(results):
    return [
        (result.method, rate, result.rates[rate])
        for result in results
        for rate in result.promised
        if result.rates[rate].exceeds(0.05)
    ]


def test_every_claim_of_every_procedure_is_checked_under_the_global_null_and_with_real_effects():
    claimed = {(name, rate) for name, kind in PROCEDURES.items() for rate, _ in kind.claims}
    for null in (True, False):
        assert claimed == {
            (method.name, rate)
            for case in PROMISES.cases
            if (case.programme.share == 0) == null
            for method in case.methods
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


def test_recycling_finds_far_more_when_tests_overlap():
    study = SCENARIOS["power-table"]()
    (case,) = (case for case in study.cases if case.programme.overlap == 50)
    results = {result.method: result for result in quick(study, case, trials=60)}
    power = {name: result.rates["power"] for name, result in results.items()}
    # Measured over 1,000 trials by a separate implementation, before this one was written.
    for name, expected in {"lord": 0.258, "saffron": 0.294, "saffron-recycle": 0.466}.items():
        assert power[name].mean == pytest.approx(expected, abs=3 * power[name].error)
    assert power["saffron-recycle"].mean >= 1.4 * power["saffron"].mean
    assert results["saffron-recycle"].rates["FDR"].mean <= 0.05
