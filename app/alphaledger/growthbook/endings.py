"""What a trial's final results mean for each of its tests.

GrowthBook's p-value is used only where nothing else will do. It is 0 for the baseline, under the
Bayesian engine and for a missing metric, as well as for an overwhelming result; it may or may not
be sequential; and as a test of relative lift it is too small for a fall in a small sample.
"""

import math
from statistics import NormalDist
from typing import Any, Literal, NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import Design
from alphaledger.core.inference import mixture
from alphaledger.core.inference.findings import Finding, judge
from alphaledger.core.inference.looks import judge_look
from alphaledger.core.results import parse_look, parse_result
from alphaledger.growthbook.answers import Arm, Experiment, Figures, Overall, Results
from alphaledger.growthbook.trials import TestOrigin

SRM_ALARM = 0.001  # GrowthBook's default, for its check that the arms have the sizes assigned.
_SMALLEST_P = 1e-15  # Below about this, its arithmetic gives 0.
_SAME_Z = 0.01  # Estimates that are this many standard errors apart are the same but for rounding.
_NARROWED = 0.97  # A posterior's deviation, over the data's, below which a prior has a say.
_NORMAL = NormalDist()


class Ending(NamedTuple):
    """One of the client's methods, and its keywords."""

    method: Literal["finish", "look", "abandon"]
    keywords: dict[str, Any]


class _CountedArm(NamedTuple):
    n: int
    figures: Figures
    users: float


def abandoned(reason: str) -> Ending:
    return Ending("abandon", {"reason": f"GrowthBook: {reason.removesuffix('.')}."})


def ending(origin: TestOrigin, experiment: Experiment, results: Results, evidence: str) -> Ending:
    """`evidence` is what the stream's procedure takes: p_value or e_value."""
    try:
        control, treatment = _arms(origin, results)
        difference = treatment.figures.mean - control.figures.mean
        if _is_quantile(origin.metric_kind, control.figures, control.users):
            totals = _from_p_value(treatment.figures)
        else:
            adjusted = experiment.settings.regression_adjustment_enabled
            totals = _from_summaries(origin, control, treatment, adjusted)
        if origin.planned_n is not None and "estimate" in totals:
            totals["n"] = control.n + treatment.n
        finding = _judged(totals, origin.planned_n, evidence)
    except InvalidInput as fault:
        return abandoned(fault.detail.partition(". ")[0])  # The rest is advice for the API.
    except (ArithmeticError, ValueError):
        return abandoned("the metric's figures are out of range")
    if not origin.judged_by_service:
        estimate = {"estimate": difference} if origin.metric_kind else {}
        return Ending("finish", {evidence: getattr(finding, evidence), **estimate})
    if origin.planned_n is None:
        return Ending("finish", totals)
    return Ending("look", totals | {"final": True})


def _judged(totals: dict[str, Any], planned_n: int | None, evidence: str) -> Finding:
    """Judge totals as the service will, so that ones which it would refuse are never sent."""
    if planned_n is None:
        return judge(parse_result(totals), Design(), None, evidence)
    design = Design(planned_n=planned_n)
    return judge_look(parse_look(totals), design, mixture.USUAL_LEVEL, evidence).finding


def _overall(results: Results) -> Overall:
    wholes = [part for part in results.results if part.dimension in ("", "All")]
    if len(results.results) != 1 and len(wholes) != 1:
        raise InvalidInput("the analysis has no results for all users together")
    overall = (wholes or results.results)[0]
    if overall.srm is not None and not overall.srm >= SRM_ALARM:
        raise InvalidInput(f"the sample ratio check failed (p = {overall.srm:.2g})")
    return overall


def _arms(origin: TestOrigin, results: Results) -> tuple[_CountedArm, _CountedArm]:
    metrics = {metric.metric_id: metric.variations for metric in _overall(results).metrics}
    if not (variations := metrics.get(origin.metric)):
        raise InvalidInput("the metric is not in the results")
    if variations[0].variation_id != origin.baseline:
        raise InvalidInput("the baseline is no longer the one that the test began with")
    found = {arm.variation_id: arm for arm in variations if arm.users and arm.analyses}
    pair = [found[id] for id in (origin.baseline, origin.variation) if id in found]
    if len(pair) < 2 or not any(arm.analyses[0].mean or arm.analyses[0].stddev for arm in pair):
        raise InvalidInput("the metric has no data for the variation or its baseline")
    counts = [_users_counted(arm, origin.metric_kind) for arm in pair]
    # A mean of 0 hides its arm's count, but a metric that counts all of one arm counts everyone.
    counts_all = any(n == arm.users for n, arm in zip(counts, pair, strict=True))
    arms = []
    for n, arm in zip(counts, pair, strict=True):
        if n is None and not counts_all:
            raise InvalidInput("the number of users that the metric counts is not given")
        arms.append(_CountedArm(round(n or arm.users), arm.analyses[0], arm.users))
    return arms[0], arms[1]


def _users_counted(arm: Arm, kind: str | None) -> float | None:
    """The users that a metric's deviation is over. A funnel counts fewer than all."""
    figures = arm.analyses[0]
    if kind == "ratio" or _is_quantile(kind, figures, arm.users):
        return arm.users
    if figures.denominator > 0:  # Since GrowthBook 4.4.0 it is 0 for all but ratios.
        return min(arm.users, figures.denominator)
    counted = round(figures.numerator / figures.mean) if figures.mean else 0
    return min(arm.users, counted) if counted > 0 else None


def _is_quantile(kind: str | None, figures: Figures, users: float) -> bool:
    """Where the kind is unknown, only a sum over all users or over a denominator is a mean."""
    if kind:
        return kind == "quantile"
    total = figures.mean * (figures.denominator or users)
    return not math.isclose(total, figures.numerator, rel_tol=1e-6)


def _from_summaries(
    origin: TestOrigin, control: _CountedArm, treatment: _CountedArm, adjusted: bool
) -> dict[str, Any]:
    arms = {"control": control, "treatment": treatment}
    if all(_counts_users(arm, origin.metric_kind) for arm in arms.values()):
        return {
            name: {"n": arm.n, "successes": round(arm.figures.numerator)}
            for name, arm in arms.items()
        }
    if not all(arm.figures.stddev > 0 for arm in arms.values()):
        raise InvalidInput("the metric does not vary within an arm")
    # Under CUPED the deviations are adjusted, and the means are not. Together they would make far
    # too much of a chance difference. The adjusted difference survives only in the lift.
    error = math.sqrt(sum(arm.figures.stddev**2 / arm.n for arm in arms.values()))
    base, lift = control.figures.mean, treatment.figures.percent_change
    plain = treatment.figures.mean - base
    if not (base > 0 and lift):
        if adjusted and plain:
            raise InvalidInput("the analysis may use CUPED, and gives no adjusted difference")
    elif abs(lift * base - plain) > _SAME_Z * error:
        if not _has_prior(control, treatment):
            return {"estimate": lift * base, "standard_error": error}
        if adjusted:
            raise InvalidInput("a prior and CUPED together hide the adjusted difference")
    return {
        name: {"n": arm.n, "mean": arm.figures.mean, "variance": arm.figures.stddev**2}
        for name, arm in arms.items()
    }


def _has_prior(control: _CountedArm, treatment: _CountedArm) -> bool:
    """Whether the lift was drawn towards a prior, which shows in a posterior that is too narrow."""
    figures, base = treatment.figures, control.figures
    if figures.engine == "frequentist":
        return False
    spread = (figures.ci_high - figures.ci_low) / (2 * _NORMAL.inv_cdf(0.975))
    chance = figures.chance_to_beat_control
    if 1e-9 < chance < 1 - 1e-9 and chance != 0.5:  # This holds whatever the interval's coverage.
        spread = abs(figures.percent_change / _NORMAL.inv_cdf(chance))
    # Its releases differ in whether this ratio is the adjusted one.
    ratio = min(1 + figures.percent_change, figures.mean / base.mean, key=abs)
    of_data = math.hypot(
        figures.stddev / math.sqrt(treatment.n), ratio * base.stddev / math.sqrt(control.n)
    )
    return spread * base.mean < _NARROWED * of_data


def _counts_users(arm: _CountedArm, kind: str | None) -> bool:
    """Whether each unit counts as 0 or 1. Where the kind does not settle it, the deviation does.

    A binomial metric of the older sort is a ratio if its denominator is not binomial too.
    """
    n, figures, users = arm.n, arm.figures, arm.users
    is_count = 0 <= figures.numerator <= n and figures.numerator.is_integer()
    if not is_count or figures.denominator not in (0, n):
        return False
    if kind and kind not in ("binomial", "proportion", "retention"):
        return False
    rate = figures.numerator / n
    as_expected = math.isclose(figures.stddev**2, rate * (1 - rate), rel_tol=1e-3)
    return as_expected or (bool(kind) and n == users)


def _from_p_value(figures: Figures) -> dict[str, Any]:
    """A z-statistic for a quantile, whose deviation is for a count of events that is not given.

    A sequential p-value is above the fixed-size one, so either gives a z that is not too large.
    For a fall, the z of the relative lift overstates that of the difference by at most 1 / (1 +
    lift), so that is taken off.
    """
    overwhelming = figures.ci_low > 0 or figures.ci_high < 0
    if figures.engine != "frequentist" or not (0 < figures.p_value <= 1 or overwhelming):
        raise InvalidInput("a quantile needs a p-value, which only the frequentist engine gives")
    z = -_NORMAL.inv_cdf(min(max(figures.p_value, _SMALLEST_P), 1) / 2)
    return {"estimate": z * min(max(1 + figures.percent_change, 0), 1), "standard_error": 1.0}
