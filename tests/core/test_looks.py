"""The sequential test, against its formula and against simulated paths."""

import math

import numpy as np
import pytest
from scipy import stats

from alphaledger import InvalidInput
from alphaledger.core.fields import Design
from alphaledger.core.inference.looks import boundary, judge_look
from alphaledger.core.results import Arm, Result, parse_look
from tests.core.test_results import arms, each_alternative, excludes_zero
from tests.reference import close_to

DESIGN = Design(planned_n=10_000)


def literal_e_value(z, n, level, alternative):
    surprise = -2 * math.log(level)
    k = n / 10_000 * (surprise + math.log(1 + surprise))
    both = math.exp(z**2 * k / (2 * (1 + k))) / math.sqrt(1 + k)
    sign = {"two-sided": 0, "greater": 1, "less": -1}[alternative]
    return both * 2 * stats.norm.cdf(sign * z * math.sqrt(k / (1 + k)))


def look_at(z, n):
    return parse_look({"estimate": z / 4, "standard_error": 0.25, "n": n})


@each_alternative
@pytest.mark.parametrize("level", [0.05, 1e-6])
def test_the_p_value_is_one_over_the_largest_e_value_so_far(alternative, level):
    design, previous, p_value, largest = DESIGN._replace(alternative=alternative), None, None, 1
    for z, n in [(0.2, 100), (-2.6, 2000), (2.9, 5000), (1.0, 10_000), (-7, 30_000)]:
        expected = literal_e_value(z, n, level, alternative)
        largest = max(largest, expected)
        earlier = {"previous": previous, "previous_p": p_value}
        seen = judge_look(look_at(z, n), design, level, **earlier)
        assert seen.finding.p_value == seen.sequential_p_value == close_to(1 / largest)
        latest = judge_look(look_at(z, n), design, level, "e_value", **earlier).finding
        assert (latest.p_value, latest.e_value) == (None, close_to(expected))
        previous, p_value = look_at(z, n), seen.sequential_p_value


@each_alternative
@pytest.mark.parametrize("n", [100, 7000, 10**6])
def test_the_interval_holds_the_effects_that_the_test_would_not_reject(alternative, n):
    seen = judge_look(look_at(1.2, n), DESIGN._replace(alternative=alternative), 0.003)
    low, high = seen.finding.interval
    assert (low is None, high is None) == (alternative == "less", alternative == "greater")
    for end in filter(None, (low, high)):
        z = (0.3 - end) / 0.25
        assert literal_e_value(z, n, 0.003, alternative) == close_to(1 / 0.003)
        assert abs(z) == close_to(seen.boundary)


def test_means_are_divided_by_the_larger_of_welchs_and_the_pooled_standard_error():
    control, treatment = (
        {"n": 300, "mean": 1, "variance": 6},
        {"n": 100, "mean": 2, "variance": 2},
    )
    look, pooled = parse_look(arms(control, treatment)), (299 * 6 + 99 * 2) / 398
    seen = judge_look(look, DESIGN, 0.01)
    assert (seen.n, seen.z) == (400, close_to(1 / math.sqrt(pooled / 300 + pooled / 100)))
    assert judge_look(look, DESIGN, 0.01, rule=1).z == close_to(1 / math.sqrt(6 / 300 + 2 / 100))
    swapped = parse_look(arms(control | {"variance": 2}, treatment | {"variance": 6}))
    assert judge_look(swapped, DESIGN, 0.01).z == close_to(1 / math.sqrt(2 / 300 + 6 / 100))


def test_a_test_with_no_level_yet_is_judged_by_its_later_threshold():
    alone = judge_look(look_at(5, 9000), DESIGN, 0.0)
    assert (alone.boundary, alone.finding.interval, alone.finding.discovery) == (
        None,
        (None, None),
        False,
    )
    decided = judge_look(look_at(5, 9000), DESIGN, 0.0, threshold=0.01).finding
    assert (
        decided.p_value
        == alone.finding.p_value
        == close_to(1 / literal_e_value(5, 9000, 0.001, "two-sided"))
    )
    assert decided.discovery
    assert excludes_zero(decided.interval)
    faded = judge_look(look_at(0, 9500), DESIGN, 0.0, previous_p=decided.p_value, threshold=0.01)
    assert (faded.finding.discovery, faded.finding.interval) == (True, None)


def rates(n0, s0, n1, s1):
    return arms({"n": n0, "successes": s0}, {"n": n1, "successes": s1})


@pytest.mark.parametrize(
    ("body", "previous", "field", "words"),
    [
        ({"p_value": 0.01}, None, "p_value", "takes totals"),
        ({"estimate": 1, "standard_error": 1}, None, "n", "is missing"),
        ({"n": 600, **rates(300, 30, 300, 30)}, None, "n", "two kinds"),
        ({"estimate": 1, "standard_error": 1, "n": 99}, None, "n", "too little.*100 in all"),
        (rates(500, 250, 49, 25), None, "treatment.n", "too little.*50 units in each arm"),
        (rates(900, 90, 100, 9), None, "n", "expects only 9.9 successes"),
        (rates(100, 95, 100, 90), None, "n", "expects only 7.5 failures"),
        (rates(300, 30, 300, 31), rates(300, 30, 300, 30), "n", "must grow"),
        (rates(299, 30, 400, 31), rates(300, 30, 300, 30), "control.n", "shrank from 300 to 299"),
    ],
)
def test_a_look_is_refused_with_its_cause(body, previous, field, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        judge_look(parse_look(body), DESIGN, 0.01, previous=previous and parse_look(previous))
    assert refusal.value.extra["field"] == field


def test_a_fixed_size_test_takes_no_looks():
    with pytest.raises(InvalidInput, match="no planned_n"):
        judge_look(look_at(1, 500), Design(), 0.01)


def stops(paths, looks, drift, design, level):
    """For simulated normal data: whether each path crosses, and the share of planned_n it uses."""
    shares = np.arange(1, looks + 1) / looks
    steps = np.random.default_rng(3).normal(drift / looks, looks**-0.5, (paths, looks))
    z = steps.cumsum(1) / np.sqrt(shares)
    bars = [boundary(round(share * design.planned_n), design, level) for share in shares]
    over = (np.abs(z) if design.alternative == "two-sided" else z) >= bars
    return over.any(1), np.where(over.any(1), shares[over.argmax(1)], 1)


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize("level", [0.05, 0.005])
def test_a_hundred_looks_at_a_null_reject_at_no_more_than_the_level(alternative, level):
    crossed, _ = stops(20_000, 100, 0, DESIGN._replace(alternative=alternative), level)
    assert 0 < crossed.mean() < level


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["means", "proportions"])
def test_so_do_a_hundred_looks_from_the_least_data_allowed_at_nine_to_one(kind):
    rng, level, trials, found = np.random.default_rng(4), 0.05, 600, 0
    sizes = np.outer((1, 9), np.arange(1, 101) * (50 if kind == "means" else 100))
    design = Design(planned_n=int(sizes[:, 9].sum()))  # Most looks come after planned_n.

    def totals(ns):
        if kind == "proportions":
            return map(Arm, ns.tolist(), rng.binomial(ns[0], 0.1, 100).cumsum().tolist())
        units = rng.normal(size=ns[-1])
        means, squares = (np.cumsum(x)[ns - 1] / ns for x in (units, units**2))
        variances = (squares - means**2) * ns / (ns - 1)
        return map(Arm, ns.tolist(), [None] * 100, means.tolist(), variances.tolist())

    for _ in range(trials):
        for control, treatment in zip(*map(totals, sizes), strict=True):
            try:
                seen = judge_look(Result(control=control, treatment=treatment), design, level)
            except InvalidInput:
                continue
            if seen.finding.discovery:
                found += 1
                break
    assert 0 < found / trials < level
