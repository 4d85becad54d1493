"""Judging one look at a sequential test, of any kind."""

import math
from typing import NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import Design
from alphaledger.core.inference.findings import Finding, interval_of, reaches, sides_of
from alphaledger.core.inference.fixed_size import contrast_of
from alphaledger.core.inference.sequential import SequentialTest, sequential_test
from alphaledger.core.results import RULE, Result, TooLittleData

MIN_PER_ARM = 50
MIN_EXPECTED = 10
ENOUGH = (
    f"A look needs {MIN_PER_ARM} units in each arm ({2 * MIN_PER_ARM} in all, with an estimate). "
    f"For proportions, each arm must expect {MIN_EXPECTED} successes and {MIN_EXPECTED} failures "
    "at the rate of both together. For means, each arm's values must vary."
)
_LARGEST_Z = 1e150  # JSON has no infinity.


class JudgedLook(NamedTuple):
    """If the look is the last, its `finding` is the test's."""

    finding: Finding
    sequential_p_value: float
    n: int
    z: float
    boundary: float | None


def judge_look(
    look: Result,
    design: Design,
    level: float,
    evidence: str = "p_value",
    *,
    previous: Result | None = None,
    previous_p: float | None = None,
    threshold: float | None = None,
    planned_size: int | None = None,
    at_end: bool = False,
    rule: int = RULE,
    kind: SequentialTest | None = None,
) -> JudgedLook:
    """Judge the totals so far, after the `previous` look and its sequential p-value.

    `level` is the one issued at the start, and tunes the test together with `planned_size`, which
    is the design's by default. A procedure that decides later gives the `threshold` that it judged
    the test by. `at_end` says that these are the totals at the planned end.

    >>> totals = Result(estimate=0.4, standard_error=0.1, n=5000)
    >>> seen = judge_look(totals, Design(planned_n=10_000), 0.01)
    >>> round(seen.sequential_p_value, 4), round(seen.boundary, 2), seen.finding.discovery
    (0.0028, 3.61, True)
    """
    kind, n = kind or kind_of(design), look.units or 0
    if previous is not None:
        check_growth(look, previous, may_stall=not kind.uses_running_minimum)
    # The ordinary test at the end stands by itself, however little data there is.
    lacking = too_little_data_error(look, rule)
    if lacking and not at_end:
        raise lacking
    contrast, sides = contrast_of(look, rule), sides_of(design)
    share = n / (planned_size or kind.planned_size(design, n, "", None))
    estimate, error = contrast.estimate, contrast.standard_error
    z = max(-_LARGEST_Z, min(estimate / error, _LARGEST_Z))
    toward = -z if design.alternative == "less" else z
    to_beat = level if threshold is None else threshold

    latest, critical = 0.0, math.inf
    if not lacking:
        latest = kind.e_value(toward, share, level, sides)
        critical = kind.critical_z(to_beat, share, level, sides)
    own_p = 1 / max(latest, 1.0)
    low, high = estimate - critical * error, estimate + critical * error
    if at_end:
        own_p = min(own_p, sides * contrast.tail(design.alternative) / kind.end_share)
        if (tail := kind.end_share * to_beat / sides) > 0:
            fixed_low, fixed_high = contrast.limits(tail)
            low, high = max(low, fixed_low), min(high, fixed_high)
    sequential_p = (
        min(own_p, previous_p) if kind.uses_running_minimum and previous_p is not None else own_p
    )
    p_value, e_value = (sequential_p, None) if evidence == "p_value" else (None, latest)

    found = reaches(p_value, e_value, to_beat)
    interval = interval_of((low, high), estimate, design, found)
    # A later decision may rest on an earlier look, which this look's interval would contradict.
    contradicted = found and p_value is not None and own_p > to_beat
    finding = Finding(p_value, e_value, estimate, None if contradicted else interval, found)
    if at_end or to_beat != level:
        critical = kind.boundary(share, level, sides, at_end)
    return JudgedLook(finding, sequential_p, n, z, critical if critical < math.inf else None)


def kind_of(design: Design) -> SequentialTest:
    if (kind := sequential_test(design)) is None:
        raise InvalidInput(
            "The test started with no planned end and no planned_n, so it is not sequential and "
            "takes no looks. Finish it once, at the size that was planned.",
            field="planned_n",
        )
    return kind


def boundary(n: int, design: Design, level: float, planned_size: int | None = None) -> float | None:
    """How far from 0 the z-statistic must be to stop early at n units, if any z will do."""
    if (kind := sequential_test(design)) is None or level <= 0:
        return None
    share = n / (planned_size or kind.planned_size(design, n, "", None))
    return kind.boundary(share, level, sides_of(design))


def check_growth(look: Result, previous: Result, may_stall: bool) -> None:
    """Refuse totals that cannot follow the previous ones. With `may_stall`, an equal n can."""
    now, before = look.units or 0, previous.units or 0
    if now < before or (now == before and not may_stall):
        cause = (
            f"n must grow from look to look, but this one has {now:,} units and the last had "
            f"{before:,}"
        )
        raise _not_cumulative("n", cause, may_stall)
    for field, arm, earlier in (
        ("control.n", look.control, previous.control),
        ("treatment.n", look.treatment, previous.treatment),
    ):
        if arm and earlier and arm.n < earlier.n:
            raise _not_cumulative(
                field, f"{field} shrank from {earlier.n:,} to {arm.n:,}", may_stall
            )


def _not_cumulative(field: str, cause: str, may_replace: bool) -> InvalidInput:
    remedy = "Give the totals since the test began, not the latest period's."
    if may_replace:
        remedy += " If the last look was wrong, send this one with replace: true."
    return InvalidInput(f"{cause}. {remedy}", field=field)


def too_little_data_error(look: Result, rule: int = RULE) -> TooLittleData | None:
    """The refusal of totals that are too few for their estimate to be about normal."""
    control, treatment = look.control, look.treatment
    if control is None or treatment is None:
        n = look.n or 0
        return _refusal("n", f"n is only {n:,}") if n < 2 * MIN_PER_ARM else None
    for field, size in (("control.n", control.n), ("treatment.n", treatment.n)):
        if size < MIN_PER_ARM:
            return _refusal(field, f"{field} is only {size:,}")
    if control.successes is not None and treatment.successes is not None:
        n, successes = control.n + treatment.n, control.successes + treatment.successes
        smaller, rarer = min(control.n, treatment.n), min(successes, n - successes)
        if smaller * rarer < MIN_EXPECTED * n:
            what = "successes" if rarer == successes else "failures"
            return _refusal("n", f"an arm expects only {smaller * rarer * 10 // n / 10:g} {what}")
    elif rule > 1 and not (control.variance and treatment.variance):
        arm = "treatment" if control.variance else "control"
        return _refusal(f"{arm}.variance", f"every unit in the {arm} arm has the same value")
    return None


def _refusal(field: str, cause: str) -> TooLittleData:
    return TooLittleData(
        f"There is too little data for a look: {cause}. {ENOUGH} Look again later.", field=field
    )
