"""Simulated totals, and GrowthBook's figures for them, worked out by its own engine, `gbstats`."""

from functools import partial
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
        *("ciLow", "ciHigh", "pValue", "chanceToBeatControl"),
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


def _with_prior(mean, deviation):
    prior = GaussianPrior(mean=mean, variance=deviation**2, proper=True)
    return partial(EffectBayesianABTest, config=EffectBayesianConfig(prior_effect=prior))


ENGINES = {
    "frequentist": TwoSidedTTest,
    "sequential": SequentialTwoSidedTTest,
    "bayesian": EffectBayesianABTest,
    "bayesian with a prior": _with_prior(0, 0.01),
    "bayesian with a hopeful prior": _with_prior(0.05, 0.005),
}


def analyses(arms, engine):
    """Each arm's item of `analyses`. As in GrowthBook, whatever is missing is 0."""
    name = "bayesian" if engine.startswith("bayesian") else "frequentist"
    compared = [{}]
    for arm in arms[1:]:
        found = ENGINES[engine](arms[0].statistic, arm.statistic).compute_result()
        compared.append(
            {
                "percentChange": found.expected,
                "ciLow": found.ci[0],
                "ciHigh": found.ci[1],
                "pValue": getattr(found, "p_value", 0),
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


def overall(variations, metrics, engine):
    """An item of `results`, for each metric's arms; or None for a metric that has no data."""
    users = [arm.users for arm in next(arms for arms in metrics.values() if arms)]
    blank = [NO_FIGURES | {"engine": "frequentist"}] * len(users)
    return {
        "dimension": "",
        "totalUsers": sum(users),
        "checks": {"srm": float(check_srm(users, [1] * len(users)))},
        "metrics": [
            {
                "metricId": metric,
                "variations": [
                    {"variationId": variation, "users": n, "analyses": [figures]}
                    for variation, n, figures in zip(
                        variations, users, analyses(arms, engine) if arms else blank, strict=True
                    )
                ],
            }
            for metric, arms in metrics.items()
        ],
    }
