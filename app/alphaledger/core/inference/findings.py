"""What a result shows at its test's level: evidence, estimate, interval and verdict."""

import math
from typing import Literal, NamedTuple, get_args

from alphaledger.core.fields import Design
from alphaledger.core.inference import mixture
from alphaledger.core.inference.fixed_size import contrast_of
from alphaledger.core.results import RULE, Result

Verdict = Literal["win", "loss", "discovery", "inconclusive"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
Interval = tuple[float | None, float | None]  # None is an open end.


class Finding(NamedTuple):
    """It has one of `p_value` and `e_value`, to finish the test with.

    Only a stream for wins only sets `alarm`, and `given_p_value` where it read one.
    """

    p_value: float | None
    e_value: float | None
    estimate: float | None
    interval: Interval | None
    discovery: bool
    alarm: bool = False
    given_p_value: float | None = None


def judge(
    result: Result, design: Design, level: float | None, evidence: str = "p_value", rule: int = RULE
) -> Finding:
    """Judge a fixed-size result. `level` is None while the test's decision is yet to be made.

    >>> finding = judge(Result(estimate=0.4, standard_error=0.1), Design(), 0.01)
    >>> f"{finding.p_value:.2g}", [round(end, 3) for end in finding.interval], finding.discovery
    ('6.3e-05', [0.142, 0.658], True)

    For a procedure that takes e-values, the p-value of summaries is turned into one. That is not
    tuned to the level, which may depend on these very data if earlier tests used them.
    """
    if result.kind == "given":
        found = reaches(result.p_value, result.e_value, level)
        return Finding(result.p_value, result.e_value, result.estimate, None, found)
    contrast, sides = contrast_of(result, rule), sides_of(design)
    tail = contrast.tail(design.alternative)
    p_value = sides * tail if evidence == "p_value" else None
    e_value = _as_e_value(tail, sides) if p_value is None else None
    found = reaches(p_value, e_value, level)
    interval = None
    if level is not None:
        missed = _tail_at(level, sides, evidence)
        limits = contrast.limits(missed) if missed > 0 else (-math.inf, math.inf)
        interval = interval_of(limits, contrast.estimate, design, found)
    return Finding(p_value, e_value, contrast.estimate, interval, found)


def verdict(rejected: bool | None, estimate: float | None, design: Design) -> Verdict | None:
    """`rejected` is None for a test with no result, or no decision yet.

    >>> verdict(True, -0.3, Design(better="lower")), verdict(True, None, Design())
    ('win', 'discovery')
    """
    if not rejected:
        return None if rejected is None else "inconclusive"
    if not estimate and design.alternative == "two-sided":
        return "discovery"
    rose = estimate > 0 if estimate else design.alternative == "greater"
    return "win" if rose == (design.better == "higher") else "loss"


def sides_of(design: Design) -> int:
    return 2 if design.alternative == "two-sided" else 1


def reaches(p_value: float | None, e_value: float | None, level: float | None) -> bool:
    """Whether a stream would call this evidence a discovery."""
    if not level:
        return False
    return p_value <= level if p_value is not None else (e_value or 0.0) >= 1 / level


def interval_of(
    limits: tuple[float, float], estimate: float, design: Design, discovery: bool
) -> Interval:
    """The limits that the alternative calls for, excluding 0 exactly for a discovery.

    Limits can fall just on the wrong side of 0: by rounding, or for proportions because the test
    is exact and they are not. The test has the last word.
    """
    low = -math.inf if design.alternative == "less" else limits[0]
    high = math.inf if design.alternative == "greater" else limits[1]
    just_off = max(abs(estimate) * 1e-12, math.ulp(0.0))
    if not discovery:
        low, high = min(low, 0.0), max(high, 0.0)
    elif design.alternative == "greater" or (design.alternative != "less" and estimate >= 0):
        low = max(low, just_off)
        high = max(high, low)
    else:
        high = min(high, -just_off)
        low = min(low, high)
    return (low if math.isfinite(low) else None, high if math.isfinite(high) else None)


def _as_e_value(tail: float, sides: int) -> float:
    from scipy.special import ndtri

    return mixture.e_value(-float(ndtri(tail)), mixture.tuning(mixture.USUAL_LEVEL), sides)


def _tail_at(level: float, sides: int, evidence: str) -> float:
    """The one-sided p-value that is just a discovery."""
    if evidence == "e_value" and level > 0:
        z = mixture.critical_z(level, mixture.tuning(mixture.USUAL_LEVEL), sides)
        return math.erfc(z / math.sqrt(2)) / 2
    return min(level, 1.0) / sides
