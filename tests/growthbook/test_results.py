"""From GrowthBook's figures to a valid p-value, or to none."""

import math
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from alphaledger.growthbook.analyses import Analysis
from alphaledger.growthbook.answers import Results
from alphaledger.growthbook.catalog import MetricSettings
from alphaledger.growthbook.comparisons import Unusable, compare
from tests.growthbook import figures
from tests.growthbook.figures import adjusted, converted, measured, median, ratio
from tests.growthbook.records import fact_metric, legacy_metric

RISE = [converted(10_000, 1000), converted(10_000, 1200)]


@pytest.fixture
def ended(book, run, tests):
    """Runs an experiment with one goal, and returns its test."""

    def through(goal, arms, engine="bayesian", settings=None, **options):
        id = book.launch("Trial", [goal], settings=settings)
        run(**options)
        book.stop(id, {goal: arms}, engine)
        run(**options)
        return tests()[-1]

    return through


def fisher(control, treatment):
    table = [[arm.numerator, arm.users - arm.numerator] for arm in (control, treatment)]
    return min(1, 2 * min(stats.fisher_exact(table, side).pvalue for side in ("less", "greater")))


def test_the_bayesian_engines_p_value_of_0_is_no_discovery(ended):
    arms = [converted(10_000, 1000), converted(10_000, 1010)]
    assert figures.analyses(arms, "bayesian")[1]["pValue"] == 0
    test = ended("met_buy", arms)
    assert (test.verdict, test.p_value) == ("inconclusive", pytest.approx(fisher(*arms)))


def test_an_overwhelming_p_value_of_0_is_one(ended):
    arms = [converted(10_000, 1000), converted(10_000, 1700)]
    assert figures.analyses(arms, "frequentist")[1]["pValue"] == 0
    test = ended("met_buy", arms, "frequentist")
    assert (test.verdict, test.p_value) == ("win", pytest.approx(fisher(*arms), rel=1e-6, abs=0))


def test_a_small_sample_is_not_given_growthbooks_small_p_value(ended):
    arms = [converted(1000, 100), converted(1000, 63)]
    test = ended("met_buy", arms, "frequentist")
    assert figures.analyses(arms, "frequentist")[1]["pValue"] < test.alpha_t < fisher(*arms)
    assert test.verdict == "inconclusive"


def test_a_funnel_counts_only_the_users_who_entered_it(ended):
    entered = [converted(585, 127), converted(607, 71)]
    test = ended("met_buy", [arm._replace(users=2000) for arm in entered])
    assert (test.n, test.p_value) == (585 + 607, pytest.approx(fisher(*entered)))


def test_an_arm_with_no_conversions_still_has_its_users(ended):
    arms = [converted(2000, 30), converted(2000, 0)]
    assert ended("met_buy", arms).p_value == pytest.approx(fisher(*arms))


def test_a_rise_in_an_inverse_metric_is_a_loss(ended):
    assert ended("met_quit", RISE).verdict == "loss"


def test_an_unreadable_metric_is_neither_a_win_nor_a_loss(ended):
    test = ended("met_hidden", RISE)
    assert (test.verdict, test.p_value) == ("discovery", pytest.approx(fisher(*RISE)))


@pytest.mark.parametrize(("threshold", "status"), [(0.01, "abandoned"), (1e-5, "finished")])
def test_the_organisation_sets_the_sample_ratio_threshold(book, ended, threshold, status):
    book.settings["srmThreshold"] = threshold
    for users in (10_400, 10_550):  # p = 0.005 and 0.0001
        assert ended("met_buy", [converted(10_000, 1000), converted(users, 1000)]).status == status


def test_a_failed_sample_ratio_check_is_no_discovery(ended):
    test = ended("met_buy", [converted(10_000, 1000), converted(9000, 1500)])
    assert test.status == "abandoned"
    assert "sample ratio" in test.reason


@pytest.mark.parametrize("engine", ["frequentist", "sequential", "bayesian"])
def test_a_mean_gets_welchs_test_whatever_its_prior_and_the_cuped_flag(book, ended, engine):
    book.add(fact_metric("fact__spend", "Revenue", "mean", prior=(0.05, 0.005)))
    draw = np.random.default_rng(1)
    control, treatment = draw.gamma(2, 10, 900), draw.gamma(2, 11, 900)
    settings = {"regressionAdjustmentEnabled": True}  # The free plan ignores it.
    test = ended("fact__spend", [measured(control), measured(treatment)], engine, settings)
    welch = stats.ttest_ind(treatment, control, equal_var=False)
    assert test.p_value == pytest.approx(welch.pvalue)


def test_a_past_mean_of_unequal_arms_gets_the_larger_standard_error(book, run, tests):
    draw = np.random.default_rng(12)
    control, treatment = draw.gamma(2, 12, 1800), draw.gamma(4, 5.5, 200)
    id = book.launch("Past", ["fact__spend"], split=[0.9, 0.1])
    book.stop(id, {"fact__spend": [measured(control), measured(treatment)]})
    book.refresh(id)
    run()
    welch, pooled = (stats.ttest_ind(treatment, control, equal_var=e) for e in (False, True))
    assert tests()[0].p_value == pytest.approx(2 * stats.t.sf(abs(pooled.statistic), welch.df))
    assert tests()[0].p_value > 1.5 * welch.pvalue


@pytest.mark.parametrize("goal", ["fact__basket", "met_basket"])
def test_a_ratio_is_tested_on_its_users_not_its_denominator(book, ended, goal):
    orders = book.add(legacy_metric("met_orders", "Orders", "count"))
    book.add(legacy_metric("met_basket", "Basket value", "revenue", over=orders))
    draw, arms, variances, ratios = np.random.default_rng(2), [], [], []
    for price in (20, 21):
        orders = draw.poisson(0.6, 2000).astype(float)
        spent = orders * draw.gamma(8, price / 8, 2000)
        arms.append(ratio(spent, orders))
        ratios.append(spent.sum() / orders.sum())
        variances.append(np.var(spent - ratios[-1] * orders, ddof=1) / orders.mean() ** 2 / 2000)
    z = (ratios[1] - ratios[0]) / math.sqrt(sum(variances))
    assert ended(goal, arms).p_value == pytest.approx(2 * stats.t.sf(abs(z), 3998), 1e-3)


@pytest.mark.parametrize("engine", ["frequentist", "sequential"])
def test_the_sequential_flag_brings_our_own_test_whatever_the_analysis(ended, engine):
    settings = {"sequentialTestingEnabled": True, "sequentialTestingTuningParameter": 30_000}
    test = ended("met_buy", RISE, engine, settings)
    z = 0.02 / math.sqrt(0.11 * 0.89 * 2 / 10_000)
    surprise = -2 * math.log(test.alpha_t)
    k = 20_000 / 30_000 * (surprise + math.log(1 + surprise))
    assert (test.planned_n, test.looks, test.verdict) == (30_000, 1, "win")
    assert test.p_value == pytest.approx(math.sqrt(1 + k) / math.exp(z * z * k / (2 * (1 + k))))


def test_too_little_data_for_a_look_is_no_result(ended):
    test = ended("met_buy", [converted(30, 1), converted(30, 29)], planned_n=1000)
    assert test.status == "abandoned"
    assert "too little data" in test.reason


def waits(draw, scale):
    return median(draw.exponential(scale, 3000), users=20_000)


def test_a_quantile_rests_on_growthbooks_p_value(ended):
    draw = np.random.default_rng(3)
    slower, much_faster = ([waits(draw, 100), waits(draw, scale)] for scale in (108, 50))
    theirs = figures.analyses(slower, "frequentist")[1]["pValue"]
    assert ended("fact__wait", slower, "frequentist").p_value == pytest.approx(theirs)
    assert figures.analyses(much_faster, "frequentist")[1]["pValue"] == 0
    assert ended("fact__wait", much_faster, "frequentist").verdict == "win"
    assert ended("fact__wait", much_faster, "bayesian").status == "abandoned"


def compared(items, users, kind, prior="flat"):
    """The comparison of two arms' figures, from an analysis that may have used CUPED."""
    arms = [
        {"variationId": id, "users": users, "analyses": [item]}
        for id, item in zip("ab", items, strict=True)
    ]
    now, part = datetime.now(UTC), {"metrics": [{"metricId": "m", "variations": arms}]}
    queries = SimpleNamespace(show_no_cuped=False)
    analysis = Analysis(Results(dateUpdated=now, results=[part]), queries, now, now)
    return compare(analysis, MetricSettings("m", "M", kind, prior=prior), "a", "b")


def p_value(arms, engine, kind, prior="flat"):
    return z_test(compared(figures.analyses(arms, engine), arms[0].users, kind, prior))


def z_test(sent):
    """The p-value of what would be sent."""
    if sent.estimate:
        z = sent.estimate["estimate"] / sent.estimate["standard_error"]
    else:
        both = (sent.control, sent.treatment)
        z = sent.difference / math.sqrt(sum(arm["variance"] / arm["n"] for arm in both))
    return math.erfc(abs(z) / math.sqrt(2))


def true_p_value(arms):
    a, b = (arm.statistic for arm in arms)
    return 2 * stats.norm.sf(abs(b.mean - a.mean) / math.sqrt(a.variance / a.n + b.variance / b.n))


def with_cuped(draw):
    """Two arms with no effect between them."""
    before = draw.normal(50, 10, (2, 300))
    return list(map(adjusted, before, before + draw.normal(0, 3, (2, 300))))


@pytest.mark.parametrize("where", ["metric", "organisation", "experiment"])
def test_a_hopeful_prior_under_cuped_is_no_discovery(book, ended, where):
    arms, settings = with_cuped(np.random.default_rng(7)), {}
    engine = figures.Engine("bayesian", 0.05, 0.005)
    assert figures.analyses(arms, engine)[1]["ciLow"] > 0.01
    if where == "metric":
        book.add(fact_metric("fact__spend", "Revenue", "mean", prior=(0.05, 0.005)))
    elif where == "organisation":
        prior = {"proper": True, "mean": 0.05, "stddev": 0.005}
        book.settings["metricDefaults"]["priorSettings"] = prior
    else:
        own = {"properPriorOverride": True, "properPriorEnabled": True, "properPriorMean": 0.05}
        settings = {"metricOverrides": [{"id": "fact__spend", **own}]}
    assert "whose mean is not 0" in ended("fact__spend", arms, engine, settings).reason


def test_a_prior_that_the_api_hides_shows_in_the_posterior(book, ended):
    goal = book.add(legacy_metric("met_spend", "Revenue", "revenue"))
    arms = with_cuped(np.random.default_rng(7))
    assert "may be hiding" in ended(goal, arms, figures.Engine("bayesian", 0.05, 0.005)).reason
    assert ended(goal, arms).p_value == pytest.approx(true_p_value(arms))


def test_a_prior_of_mean_0_under_cuped_only_makes_the_test_cautious():
    draw = np.random.default_rng(11)
    for _ in range(20):
        arms = with_cuped(draw)
        ours = p_value(arms, figures.Engine("bayesian", 0, 0.01), "mean", prior="centred")
        assert true_p_value(arms) * 0.99 < ours < 1


def test_post_stratification_is_not_taken_for_a_prior():
    arms = with_cuped(np.random.default_rng(8))
    baseline, item = figures.analyses(arms, "bayesian")
    lift, spread = item["percentChange"], 0.7 * (item["ciHigh"] - item["ciLow"]) / 3.92
    narrowed = item | {"ciLow": lift - 1.96 * spread, "ciHigh": lift + 1.96 * spread}
    narrowed["chanceToBeatControl"] = stats.norm.cdf(lift / spread)
    assert compared([baseline, narrowed], 300, "mean") == compared([baseline, item], 300, "mean")
    with pytest.raises(Unusable):
        compared([baseline, narrowed], 300, "mean", prior="hidden")


def test_cuped_is_noticed_though_its_setting_is_off(ended):
    arms = with_cuped(np.random.default_rng(8))
    assert ended("fact__spend", arms).p_value == pytest.approx(true_p_value(arms))
    assert arms[0].statistic.theta > 0.9


def test_a_binomial_metric_over_a_count_is_not_taken_for_a_proportion():
    draw, arms = np.random.default_rng(9), []
    for _ in range(2):
        visits = (draw.random(5000) < 0.1) * draw.geometric(0.2, 5000).astype(float)
        arms.append(ratio((visits > 0) * 1.0, visits))
    assert (
        "successes" not in compared(figures.analyses(arms, "frequentist"), 5000, "binomial").control
    )
    assert p_value(arms, "frequentist", "binomial") >= true_p_value(arms)


def test_an_unreadable_metric_is_still_known_for_a_quantile():
    draw = np.random.default_rng(10)
    arms = [waits(draw, 100), waits(draw, 104)]
    assert p_value(arms, "frequentist", None) == p_value(arms, "frequentist", "quantile")


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["frequentist", "bayesian"])
def test_cuped_keeps_its_level_though_its_summaries_would_not(engine):
    draw, ours, naive = np.random.default_rng(4), [], []
    for _ in range(400):
        a, b = figures.analyses(with_cuped(draw), engine)
        ours.append(z_test(compared([a, b], 300, "mean")))
        naive.append(abs(b["mean"] - a["mean"]) / math.hypot(a["stddev"], b["stddev"]) * 300**0.5)
    assert np.mean(np.array(naive) > 1.96) > 0.4
    assert stats.kstest(ours, "uniform").pvalue > 0.01


def test_a_quantiles_p_value_is_never_below_that_of_the_difference():
    draw = np.random.default_rng(5)
    for scale in np.geomspace(75, 130, 30):
        arms = [waits(draw, 100), waits(draw, scale)]
        assert p_value(arms, "frequentist", "quantile") >= true_p_value(arms) * (1 - 1e-9)


@pytest.mark.parametrize("procedure", ["e-lond", "toad", "batch-bh"])
def test_other_procedures(client, stream, book, run, procedure):
    name = client.create_stream(f"{stream}.2", procedure=procedure).name
    draw = np.random.default_rng(6)
    results = {"met_buy": [converted(20_000, 2000), converted(20_000, 2600)]}
    results["fact__wait"] = [waits(draw, 100), waits(draw, 200)]
    for title in ("PastTrial", "Live"):
        id = book.launch(title, list(results))
        if title == "Live":
            run(stream=name)
        book.stop(id, results, "frequentist")
        book.refresh(id)
    run(stream=name)
    assert [test.verdict for test in client.tests(name)] == ["win", "loss"] * 2
