"""From GrowthBook's figures for a variation and its baseline, to totals that we can test.

GrowthBook's p-value is used only where nothing else will do. It is 0 for the baseline, under the
Bayesian engine and for a missing metric, as well as for an overwhelming result; it may or may not
be sequential; and as a test of relative lift it is too small for a fall in a small sample.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from alphaledger.growthbook.analyses import Analysis
from alphaledger.growthbook.answers import Figures, VariationResults
from alphaledger.growthbook.catalog import MetricSettings

_SMALLEST_P = 1e-15  # Below about this, its arithmetic gives 0.
_SAME_Z = 0.01  # Estimates that are this many standard errors apart are the same but for rounding.
_NARROWED = 0.97  # A posterior's deviation, over the data's, below which a prior may have a say.
_NORMAL = NormalDist()


class Unusable(Exception):
    """The figures allow no valid test. The message says why."""


@dataclass(frozen=True)
class Comparison:
    """Two arms' summaries, as the API takes them. An `estimate` is tested in place of those."""

    control: dict[str, Any]
    treatment: dict[str, Any]
    difference: float
    estimate: dict[str, Any] | None = None  # With its standard error.


@dataclass(frozen=True)
class _CountedArm:
    n: int  # The users that the metric counts. A funnel counts fewer than all.
    users: float
    figures: Figures

    @property
    def summary(self) -> dict[str, Any]:
        return {"n": self.n, "mean": self.figures.mean, "variance": self.figures.stddev**2}

    @property
    def counts(self) -> dict[str, Any]:
        return {"n": self.n, "successes": round(self.figures.numerator)}


def check_split(analysis: Analysis, threshold: float) -> None:
    """Raise `Unusable` if GrowthBook found that the arms do not have the sizes assigned."""
    if (p := analysis.overall.srm) is not None and not p >= threshold:
        raise Unusable(f"the sample ratio check failed (p = {p:.2g})")


def compare(
    analysis: Analysis, metric: MetricSettings, baseline: str | None, variation: str | None
) -> Comparison:
    """Compare two variations, given by their present ids, or raise `Unusable`."""
    arms = analysis.arms(metric.id)
    if arms and arms[0].variation_id != baseline:
        raise Unusable("the baseline is no longer the one that the test began with")
    pair = [arm for arm in arms if arm.variation_id in (baseline, variation) and arm.users >= 1]
    if len(pair) != 2 or not any(arm.has_data for arm in pair):
        raise Unusable("the metric has no data for the variation or its baseline")
    try:
        if _is_quantile(metric.kind, pair):
            return _of_quantiles(*(_CountedArm(round(a.users), a.users, a.figures) for a in pair))
        control, treatment = _counted(pair, metric.kind)
        difference = treatment.figures.mean - control.figures.mean
        if _is_proportion(control, metric.kind) and _is_proportion(treatment, metric.kind):
            return Comparison(control.counts, treatment.counts, difference)
        estimate = _adjusted_estimate(control, treatment, metric, analysis)
        return Comparison(control.summary, treatment.summary, difference, estimate)
    except (ArithmeticError, ValueError):
        raise Unusable("the metric's figures are out of range") from None


def _is_quantile(kind: str | None, arms: list[VariationResults]) -> bool:
    """Where the kind is unknown, only a sum over all users or over a denominator is a mean."""
    if kind:
        return kind == "quantile"
    return not all(
        math.isclose(
            arm.figures.mean * (arm.figures.denominator or arm.users), arm.figures.numerator
        )
        for arm in arms
    )


def _counted(arms: list[VariationResults], kind: str | None) -> list[_CountedArm]:
    counts = [(arm, _users_counted(arm, kind)) for arm in arms]
    # A mean of 0 hides its arm's count, but a metric that counts all of one arm counts everyone.
    if not (all(n for _, n in counts) or any(n == arm.users for arm, n in counts)):
        raise Unusable("the number of users that the metric counts is not given")
    return [_CountedArm(round(n or arm.users), arm.users, arm.figures) for arm, n in counts]


def _users_counted(arm: VariationResults, kind: str | None) -> float | None:
    figures = arm.figures
    if figures.denominator > 0:  # Since GrowthBook 4.4.0 it is 0 for all but ratios.
        # A ratio's denominator is a sum, and its deviation is over all users.
        return arm.users if kind == "ratio" else min(arm.users, figures.denominator)
    if not figures.mean:
        return None
    counted = figures.numerator / figures.mean
    if not (counted > 0 and math.isclose(counted, round(counted), rel_tol=1e-6)):
        raise Unusable("the metric's mean is not an average over users")
    return min(arm.users, round(counted))


def _is_proportion(arm: _CountedArm, kind: str | None) -> bool:
    """Whether each user counts as 0 or 1. Where the kind does not settle it, the deviation does."""
    successes = arm.figures.numerator
    if kind not in (None, "binomial", "proportion", "retention"):
        return False
    if not (0 <= successes <= arm.n and successes.is_integer()):
        return False
    if arm.figures.denominator not in (0, arm.n):
        return False
    rate = successes / arm.n
    as_expected = math.isclose(arm.figures.stddev**2, rate * (1 - rate), rel_tol=1e-3)
    return as_expected or (kind is not None and arm.n == arm.users)  # CUPED shrinks the deviation.


def _adjusted_estimate(
    control: _CountedArm, treatment: _CountedArm, metric: MetricSettings, analysis: Analysis
) -> dict[str, float] | None:
    """The difference to test, or None if the arms' summaries will do.

    Under CUPED the deviations are adjusted, and the means are not. Together they would make far too
    much of a chance difference. The adjusted difference survives only in the lift, which a prior
    also moves: toward 0, which is safe, or toward its own mean, which is not.
    """
    if not (control.figures.stddev > 0 and treatment.figures.stddev > 0):
        raise Unusable("the metric does not vary within an arm")
    error = math.sqrt(sum(arm.figures.stddev**2 / arm.n for arm in (control, treatment)))
    base, lift = control.figures.mean, treatment.figures.percent_change
    plain, has_lift = treatment.figures.mean - base, base > 0 and lift != 0
    is_plain = abs(lift * base - plain) <= _SAME_Z * error if has_lift else plain == 0
    if is_plain or analysis.queries.show_no_cuped:
        return None
    if not has_lift:
        raise Unusable("the analysis may use CUPED, and gives no adjusted difference")
    if treatment.figures.engine != "frequentist":
        if metric.prior == "off-centre":
            raise Unusable("CUPED, with a prior whose mean is not 0, hides the difference")
        if metric.prior == "hidden" and _is_narrowed(control, treatment):
            raise Unusable("CUPED, with a prior that the API may be hiding, hides the difference")
    return {"estimate": lift * base, "standard_error": error}


def _is_narrowed(control: _CountedArm, treatment: _CountedArm) -> bool:
    """Whether the posterior is narrower than the data allow, by a prior or post-stratification."""
    figures, base = treatment.figures, control.figures
    spread = (figures.ci_high - figures.ci_low) / (2 * _NORMAL.inv_cdf(0.975))
    chance = figures.chance_to_beat_control
    if 1e-9 < chance < 1 - 1e-9 and chance != 0.5:  # This holds whatever the interval's coverage.
        spread = abs(figures.percent_change / _NORMAL.inv_cdf(chance))
    # GrowthBook's releases differ in whether this ratio is the adjusted one.
    ratio = min(1 + figures.percent_change, figures.mean / base.mean, key=abs)
    of_data = math.hypot(
        figures.stddev / math.sqrt(treatment.n), ratio * base.stddev / math.sqrt(control.n)
    )
    return spread * base.mean < _NARROWED * of_data


def _of_quantiles(control: _CountedArm, treatment: _CountedArm) -> Comparison:
    """A quantile's deviation is for a count of events that is not given, so use its p-value.

    A sequential p-value is above the fixed-size one, so either gives a z that is not too large.
    For a fall, the z of the relative lift overstates that of the difference by at most 1 / (1 +
    lift), so that is taken off.
    """
    figures = treatment.figures
    overwhelming = figures.ci_low > 0 or figures.ci_high < 0
    if figures.engine != "frequentist" or not (0 < figures.p_value <= 1 or overwhelming):
        raise Unusable("a quantile needs a p-value, which only the frequentist engine gives")
    z = -_NORMAL.inv_cdf(min(max(figures.p_value, _SMALLEST_P), 1) / 2)
    z *= min(max(1 + figures.percent_change, 0), 1)
    difference = figures.mean - control.figures.mean
    if z and difference:
        estimate = {"estimate": difference, "standard_error": abs(difference) / z}
    else:
        estimate = {"estimate": 0.0, "standard_error": figures.stddev or 1.0}
    return Comparison(control.summary, treatment.summary, difference, estimate)
