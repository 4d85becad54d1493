"""Checks on a result's totals that its p-value does not make.

Each doubt is a warning's code with the figures for its sentence, which `wording.doubts` writes.
"""

import math
from collections.abc import Iterable
from itertools import pairwise

from alphaledger.core.results import Arm, Result

Doubts = dict[str, dict[str, float]]

_SPLIT_Z = 3.2905267314919255  # Two-sided, p < 0.001.
_RAMP_POINTS, _RAMP_Z = 0.02, 4.0
# An arm is skewed if its variance is over 4 times its squared mean. It then needs an effective n of
# 100 with a near-even split, or of 1,000 with an uneven one.
_SKEWED, _ENOUGH_IF_EVEN, _ENOUGH_IF_UNEVEN = 4, 100, 1000


def failed_split(control_n: int, treatment_n: int, share: float) -> dict[str, float] | None:
    """The expected and actual shares of the treatment, if chance cannot explain the gap.

    >>> failed_split(9000, 7000, 0.5), failed_split(9000, 8900, 0.5)
    ({'expected': 0.5, 'actual': 0.4375}, None)
    """
    n = control_n + treatment_n
    if abs(treatment_n - n * share) <= _SPLIT_Z * math.sqrt(n * share * (1 - share)):
        return None
    return {"expected": round(share, 4), "actual": round(treatment_n / n, 4)}


def changed_split(looks: Iterable[Result]) -> Doubts:
    """Whether any look's new units were split otherwise than those before, as in a ramp-up."""
    for earlier, later in pairwise(looks):
        if not (earlier.treatment and later.treatment):
            continue
        before, total = earlier.units or 0, later.units or 0
        if (new := total - before) <= 0:
            continue
        was, now = earlier.treatment.n / before, (later.treatment.n - earlier.treatment.n) / new
        overall = later.treatment.n / total
        error = math.sqrt(overall * (1 - overall) * (1 / before + 1 / new))
        if abs(now - was) > max(_RAMP_POINTS, _RAMP_Z * error):
            return {"split_changed": {"before": round(was, 4), "after": round(now, 4)}}
    return {}


def fallen_successes(earlier: Result, later: Result) -> Doubts:
    """Whether an arm has fewer successes than before, as when one day is sent as totals."""
    for before, now in ((earlier.control, later.control), (earlier.treatment, later.treatment)):
        if before and now and now.successes is not None and now.successes < (before.successes or 0):
            return {"successes_fell": {"before": before.successes or 0, "after": now.successes}}
    return {}


ABOUT_MEANS = ("no_variance", "skewed_metric")


def about_means(result: Result, discovery: bool) -> Doubts:
    """Whether too few units carry a mean for the t-test to be trusted."""
    control, treatment = result.control, result.treatment
    if control is None or treatment is None or control.mean is None:
        return {}
    arms = (control, treatment)
    if not (control.variance and treatment.variance):
        return {"no_variance": {}}
    if discovery and all((arm.mean or 0) > 0 for arm in arms):
        uneven = 3 * min(arm.n for arm in arms) < sum(arm.n for arm in arms)
        if min(map(_effective_n, arms)) < (_ENOUGH_IF_UNEVEN if uneven else _ENOUGH_IF_EVEN):
            return {"skewed_metric": {}}
    return {}


def _effective_n(arm: Arm) -> float:
    """n · mean² / variance, for a skewed arm. For revenue, a third or so of the buyers."""
    square, variance = (arm.mean or 0.0) ** 2, arm.variance or 0.0
    return arm.n * square / variance if variance > _SKEWED * square else math.inf
