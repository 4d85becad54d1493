"""Simulated totals, and GrowthBook's figures for them, worked out by its own engine, `gbstats`."""

from typing import NamedTuple

import numpy as np
from gbstats.bayesian.tests import EffectBayesianABTest, EffectBayesianConfig, GaussianPrior
from gbstats.frequentist.tests import SequentialTwoSidedTTest, TwoSidedTTest
from gbstats.models.statistics import (
    ProportionStatistic,
    QuantileStatistic,
    RatioStatistic,
    RegressionAdjustedStatistic,
    SampleMeanStatistic,
)
from gbstats.utils import check_srm

NO_FIGURES = dict.fromkeys(
    (
        *("numerator", "denominator", "mean", "stddev", "percentChange"),
        *("ciLow", "ciHigh", "pValue", "risk", "chanceToBeatControl"),
    ),
    0,
)


class Arm(NamedTuple):
    users: int
    statistic: object
    numerator: float
    denominator: float = 0  # GrowthBook gives one only for a ratio.


def converted(users, successes):
    return Arm(users, ProportionStatistic(n=users, sum=successes), successes)


def _mean_of(values):
    return SampleMeanStatistic(n=len(values), sum=values.sum(), sum_squares=values @ values)


def measured(values):
    return Arm(len(values), _mean_of(values), values.sum())


def adjusted(before, after):
    """With CUPED."""
    statistic = RegressionAdjustedStatistic(
        n=len(after),
        post_statistic=_mean_of(after),
        pre_statistic=_mean_of(before),
        post_pre_sum_of_products=before @ after,
        theta=0,
    )
    return Arm(len(after), statistic, after.sum())


def ratio(above, below):
    statistic = RatioStatistic(
        n=len(above),
        m_statistic=_mean_of(above),
        d_statistic=_mean_of(below),
        m_d_sum_of_products=above @ below,
    )
    return Arm(len(above), statistic, above.sum(), below.sum())


def median(values, users):
    """Of events, of which a user may have many or none."""
    n, half_width = len(values), 1.96 * 0.5 / len(values) ** 0.5
    low, middle, high = np.quantile(values, [0.5 - half_width, 0.5, 0.5 + half_width])
    statistic = QuantileStatistic(
        n=n, n_star=n, nu=0.5, quantile_hat=middle, quantile_lower=low, quantile_upper=high
    )
    return Arm(users, statistic, values.sum())


class Engine(NamedTuple):
    name: str
    prior_mean: float = 0
    prior_deviation: float | None = None

    def compare(self, baseline, variation, inverse):
        if self.name != "bayesian":
            test = SequentialTwoSidedTTest if self.name == "sequential" else TwoSidedTTest
            return test(baseline, variation).compute_result()
        variance = (self.prior_deviation or 1) ** 2
        prior = GaussianPrior(self.prior_mean, variance, proper=bool(self.prior_deviation))
        config = EffectBayesianConfig(prior_effect=prior, inverse=inverse)
        return EffectBayesianABTest(baseline, variation, config).compute_result()


def analyses(arms, engine, inverse=False):
    """Each arm's item of `analyses`. As in GrowthBook, whatever is missing is 0."""
    engine = Engine(engine) if isinstance(engine, str) else engine
    name = "bayesian" if engine.name == "bayesian" else "frequentist"
    compared = [{}]
    for arm in arms[1:]:
        found = engine.compare(arms[0].statistic, arm.statistic, inverse)
        compared.append(
            {
                "percentChange": found.expected,
                "ciLow": found.ci[0],
                "ciHigh": found.ci[1],
                "pValue": getattr(found, "p_value", 0),
                "risk": getattr(found, "risk", (0, 0))[1],
                "chanceToBeatControl": getattr(found, "chance_to_win", 0),
            }
        )
    return [
        {
            **NO_FIGURES,
            "engine": name,
            "numerator": float(arm.numerator),
            "denominator": float(arm.denominator),
            "mean": float(arm.statistic.unadjusted_mean),
            "stddev": float(arm.statistic.stddev),
            **comparison,
        }
        for arm, comparison in zip(arms, compared, strict=True)
    ]


def uses_cuped(arms):
    return isinstance(arms[0].statistic, RegressionAdjustedStatistic)


def sample_ratio_check(arms, weights):
    return float(check_srm([arm.users for arm in arms], weights))
