"""Results of each kind: what is refused, and what the rest show, against SciPy and statsmodels."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from alphaledger import InvalidInput, Stream
from alphaledger.core.fields import Design, parse_design
from alphaledger.core.inference.findings import Finding, judge, verdict
from alphaledger.core.inference.looks import judge_look
from alphaledger.core.results import parse_look, parse_result
from tests.reference import close_to

ALTERNATIVES = ("two-sided", "greater", "less")
each_alternative = pytest.mark.parametrize("alternative", ALTERNATIVES)
MEANS = {"n": 10, "mean": 1.0, "variance": 2.0}
COUNTS = {"n": 10, "successes": 3}


def arms(control, treatment):
    return {"control": control, "treatment": treatment}


def counts(n0, s0, n1, s1):
    return parse_result(arms({"n": n0, "successes": s0}, {"n": n1, "successes": s1}))


def excludes_zero(interval):
    low, high = interval
    return (low is not None and low > 0) or (high is not None and high < 0)


def ends(low, high):
    return tuple(close_to(end) if math.isfinite(end) else None for end in (low, high))


@pytest.mark.parametrize(
    ("alternative", "p_value", "interval"),
    [
        ("two-sided", 2 * stats.norm.sf(2.5), stats.norm.interval(0.99, -0.5, 0.2)),
        ("greater", stats.norm.cdf(2.5), (stats.norm.ppf(0.01, -0.5, 0.2), math.inf)),
        ("less", stats.norm.sf(2.5), (-math.inf, stats.norm.isf(0.01, -0.5, 0.2))),
    ],
)
def test_an_estimate_gets_a_z_test(alternative, p_value, interval):
    result = parse_result({"estimate": -0.5, "standard_error": 0.2})
    finding = judge(result, Design(alternative), 0.01)
    assert finding == Finding(close_to(p_value), None, -0.5, ends(*interval), p_value <= 0.01)


@each_alternative
@pytest.mark.parametrize(("sizes", "level"), [((2, 3), 0.05), ((12, 90), 1e-4), ((900, 400), 0.01)])
def test_means_get_welchs_test_with_the_larger_standard_error(alternative, sizes, level):
    control = stats.norm.rvs(0, 3, sizes[0], random_state=1)
    treatment = stats.norm.rvs(0.6, 1, sizes[1], random_state=2)
    theirs = stats.ttest_ind(treatment, control, equal_var=False, alternative=alternative)
    totals = (
        {"n": x.size, "mean": x.mean(), "variance": x.var(ddof=1)} for x in (control, treatment)
    )
    result, estimate = parse_result(arms(*totals)), treatment.mean() - control.mean()
    first_rule = judge(result, Design(alternative), level, rule=1)
    assert first_rule.p_value == close_to(theirs.pvalue)
    assert first_rule.interval == ends(*theirs.confidence_interval(1 - level))

    pooled = stats.ttest_ind(treatment, control)
    t = min(theirs.statistic, pooled.statistic, key=abs)
    assert (t == pooled.statistic) == (sizes[0] > sizes[1])
    tails = {"greater": stats.t.sf(t, theirs.df), "less": stats.t.cdf(t, theirs.df)}
    finding = judge(result, Design(alternative), level)
    assert finding.p_value == close_to(tails.get(alternative, 2 * min(tails.values())))
    assert finding.estimate == close_to(estimate)
    wider = [
        (end - estimate) * theirs.statistic / t for end in theirs.confidence_interval(1 - level)
    ]
    assert finding.interval == ends(*(estimate + margin for margin in wider))


@pytest.mark.parametrize(
    ("table", "tolerance"),
    [
        ((1, 0, 1, 1), 1e-9),
        ((40, 0, 360, 31), 1e-9),
        ((200, 190, 25, 25), 1e-9),
        ((10_000, 1000, 10_000, 1190), 1e-9),
        ((90_000, 9000, 10_000, 700), 1e-9),
        ((300_000, 30_000, 2_700_000, 276_000), 1e-4),
        ((1_000_000, 900_000, 1_000_000, 897_000), 1e-4),
    ],
)
def test_proportions_get_fishers_test(table, tolerance):
    n0, s0, n1, s1 = table
    cells = [[s1, n1 - s1], [s0, n0 - s0]]
    theirs = {side: stats.fisher_exact(cells, side).pvalue for side in ("greater", "less")}
    theirs["two-sided"] = min(1, 2 * min(theirs.values()))
    for alternative, p_value in theirs.items():
        finding = judge(counts(*table), Design(alternative), 0.01)
        assert finding.p_value == close_to(p_value, tolerance)
        assert finding.estimate == close_to(s1 / n1 - s0 / n0)


@pytest.mark.parametrize(
    "table", [(2000, 200, 18_000, 2400), (10**4, 1000, 10**4, 1050), (10**10, 10**9, 10**10, 10**9)]
)
def test_the_interval_for_proportions_squares_and_adds_jeffreys_limits(table):
    n0, s0, n1, s1 = table
    (l0, u0), (l1, u1) = (
        proportion_confint(s, n, 0.01, "jeffreys") for n, s in (table[:2], table[2:])
    )
    p0, p1 = s0 / n0, s1 / n1
    low, high = judge(counts(*table), Design(), 0.01).interval
    assert low == close_to(p1 - p0 - math.hypot(p1 - l1, u0 - p0), 1e-4)
    assert high == close_to(p1 - p0 + math.hypot(u1 - p1, p0 - l0), 1e-4)
    newcombe = confint_proportions_2indep(s1, n1, s0, n0, "newcomb", alpha=0.01)
    assert (low, high) == pytest.approx(newcombe, abs=0.01 * (high - low))


@each_alternative
def test_summaries_give_a_true_e_value_where_the_procedure_takes_one(alternative):
    def e_value(z, level=None):
        result = parse_result({"estimate": z, "standard_error": 1})
        return judge(result, Design(alternative), level, "e_value").e_value

    mean, _ = integrate.quad(lambda z: e_value(z) * stats.norm.pdf(z), -35, 35, points=[0])
    assert mean == pytest.approx(1, abs=1e-6)
    assert e_value(3, 0.01) == e_value(3, 1e-6)


def test_a_ready_p_value_keeps_its_estimate_and_has_no_interval():
    result = parse_result({"p_value": 0.01, "estimate": -2, "standard_error": None})
    assert judge(result, Design(), 0.01) == Finding(0.01, None, -2, None, True)


def test_a_level_of_0_finds_nothing_and_an_undecided_test_has_no_interval():
    result = parse_result({"estimate": 100, "standard_error": 1})
    assert judge(result, Design(), 0.0) == Finding(0.0, None, 100, (None, None), False)
    assert judge(result, Design(), None) == Finding(0.0, None, 100, None, False)


@pytest.mark.parametrize(
    ("rejected", "estimate", "design", "expected"),
    [
        (None, 1.0, {}, None),
        (False, 1.0, {}, "inconclusive"),
        (True, 1.0, {}, "win"),
        (True, -1.0, {}, "loss"),
        (True, 1.0, {"better": "lower"}, "loss"),
        (True, -1.0, {"better": "lower"}, "win"),
        (True, None, {}, "discovery"),
        (True, 0.0, {"better": "lower"}, "discovery"),
        (True, None, {"alternative": "greater"}, "win"),
        (True, None, {"alternative": "less"}, "loss"),
        (True, None, {"alternative": "less", "better": "lower"}, "win"),
    ],
)
def test_verdicts(rejected, estimate, design, expected):
    assert verdict(rejected, estimate, parse_design(**design)) == expected


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        ({}, "p_value", "is missing"),
        ({"estimate": 1}, "standard_error", "is missing"),
        ({"standard_error": 1}, "estimate", "is missing"),
        ({"estimate": 1, "standard_error": 0}, "standard_error", "above 0"),
        ({"estimate": math.nan, "standard_error": 1}, "estimate", "a number"),
        ({"p_value": 0.1, "e_value": 3}, "e_value", "two kinds"),
        ({"p_value": 0.1, "estimate": 1, "standard_error": 1}, "standard_error", "two kinds"),
        ({"p_value": 0.1, **arms(COUNTS, COUNTS)}, "p_value", "two kinds"),
        ({"estimate": 0.1, **arms(COUNTS, COUNTS)}, "estimate", "two kinds"),
        ({"control": COUNTS}, "treatment", "is missing"),
        ({"pvalue": 0.1}, "pvalue", "nearest known name is 'p_value'"),
        (arms([10, 3], COUNTS), "control", "an object"),
        (arms(COUNTS, MEANS), "treatment", "same form"),
        (arms(COUNTS, {"n": 10, "successes": 11}), "treatment.successes", "above the arm's n"),
        (arms(COUNTS, {"n": 10, "successes": 0.3}), "treatment.successes", "whole number"),
        (arms(COUNTS, {"n": True, "successes": 1}), "treatment.n", "whole number"),
        (arms(COUNTS | {"mean": 1}, COUNTS), "control.mean", "cannot go with successes"),
        (arms({"n": 5, "mean": 1}, MEANS), "control.variance", "is missing"),
        (arms(MEANS | {"n": 1}, MEANS), "control.n", "at least 2"),
        (arms(MEANS, MEANS | {"variance": -1}), "treatment.variance", "at least 0"),
        (arms(*[MEANS | {"variance": 0}] * 2), "control.variance", "no variance"),
        (arms(*[{"n": 9, "successes": 0}] * 2), "control.successes", "no variance"),
        (arms(*[{"n": 9, "successes": 9}] * 2), "control.successes", "no variance"),
    ],
)
def test_an_impossible_result_is_refused_with_its_cause(body, field, words):
    with pytest.raises(InvalidInput, match=words) as refusal:
        parse_result(body)
    assert refusal.value.extra["field"] == field


NUMBERS = st.floats(-5, 5) | st.floats(-1e100, 1e100)
SPREADS = st.floats(0, 3) | st.floats(0, 1e100)
SIZES = st.integers(1, 500) | st.integers(1, 10**15)
AN_ARM_OF_COUNTS = SIZES.flatmap(
    lambda n: st.fixed_dictionaries({"n": st.just(n), "successes": st.integers(0, n)})
)
AN_ARM_OF_MEANS = st.fixed_dictionaries({"n": SIZES, "mean": NUMBERS, "variance": SPREADS})


@pytest.mark.slow
@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(
    body=st.fixed_dictionaries({"estimate": NUMBERS, "standard_error": SPREADS})
    | st.builds(arms, AN_ARM_OF_COUNTS, AN_ARM_OF_COUNTS)
    | st.builds(arms, AN_ARM_OF_MEANS, AN_ARM_OF_MEANS),
    design=st.builds(
        lambda alternative, plan: Design(alternative, **plan),
        st.sampled_from(ALTERNATIVES),
        st.dictionaries(st.sampled_from(["planned_n", "planned_end_n"]), SIZES),
    ),
    at_end=st.booleans(),
    level=st.floats(0, 0.1) | st.floats(0, 1),
    procedure=st.sampled_from(["lond", "e-lond"]),
)
def test_any_summaries_are_refused_or_get_an_interval_that_agrees_with_the_stream(
    body, design, at_end, level, procedure
):
    stream = Stream("lond" if design.has_planned_end else procedure)
    evidence = stream.procedure.evidence.name
    try:
        if design.planned_n or design.has_planned_end:
            look = parse_look(body | ({"n": 1000} if "estimate" in body else {}))
            seen = judge_look(
                look, design, level, evidence, at_end=at_end and design.has_planned_end
            )
            json.dumps(seen, allow_nan=False)
            finding = seen.finding
        else:
            result = parse_result(body)
            assert parse_result(json.loads(json.dumps(result.as_dict()))) == result
            finding = judge(result, design, level, evidence)
    except InvalidInput:
        return
    json.dumps(finding, allow_nan=False)
    test = stream.start(issued=level)
    rejected = stream.finish(test.index, finding.p_value, e_value=finding.e_value)
    assert excludes_zero(finding.interval) == finding.discovery == rejected


@each_alternative
@pytest.mark.parametrize(
    "body", [{"estimate": 0.3, "standard_error": 0.1}, arms(COUNTS, COUNTS | {"successes": 9})]
)
def test_the_interval_turns_exactly_at_the_p_value(alternative, body):
    result, design = parse_result(body), Design(alternative)
    p_value = judge(result, design, None).p_value
    assert excludes_zero(judge(result, design, p_value).interval)
    assert not excludes_zero(judge(result, design, math.nextafter(p_value, 0)).interval)
