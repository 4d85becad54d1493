"""The sequential test, which may be looked at any number of times and stopped at any of them.

Under the null its e-value is a martingale, so by Ville's inequality it ever reaches 1 / level with
chance at most the level. That takes the estimate to be normal, which needs enough data.
"""

import math
from typing import NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.inference import mixture
from alphaledger.core.inference.findings import Finding, interval_of, reaches, sides_of
from alphaledger.core.inference.fixed_size import contrast_of
from alphaledger.core.results import Design, Result

MIN_PER_ARM = 50
MIN_EXPECTED = 10
ENOUGH = (
    f"A look needs {MIN_PER_ARM} units in each arm ({2 * MIN_PER_ARM} in all, with an estimate), "
    f"and for proportions enough for each arm to expect {MIN_EXPECTED} successes and "
    f"{MIN_EXPECTED} failures at the rate of both together."
)
_LARGEST_Z = 1e150  # JSON has no infinity.


class Look(NamedTuple):
    """One look, judged. If it is the last, its `finding` is the test's."""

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
) -> Look:
    """Judge the totals so far, after the `previous` look and its sequential p-value.

    `level` is the one issued at the start, and tunes the test. A procedure that decides later
    gives the `threshold` that it judged the test by.

    >>> totals = Result(estimate=0.4, standard_error=0.1, n=5000)
    >>> seen = judge_look(totals, Design(planned_n=10_000), 0.01)
    >>> round(seen.sequential_p_value, 4), round(seen.boundary, 2), seen.finding.discovery
    (0.0028, 3.61, True)
    """
    n = look.units
    if design.planned_n is None or n is None:
        raise InvalidInput(
            "The test started with no planned_n, so it is not sequential and takes no looks. "
            "Finish it once, at the size that was planned.",
            field="planned_n",
        )
    _check_growth(look, previous)
    _check_enough(look)
    contrast, sides, k = contrast_of(look), sides_of(design), _k(n, design.planned_n, level)
    estimate, error = contrast.estimate, contrast.standard_error
    z = max(-_LARGEST_Z, min(estimate / error, _LARGEST_Z))
    latest = mixture.e_value(-z if design.alternative == "less" else z, k, sides)
    own_p = 1 / max(latest, 1.0)
    sequential_p = own_p if previous_p is None else min(own_p, previous_p)
    p_value, e_value = (sequential_p, None) if evidence == "p_value" else (None, latest)

    bar = level if threshold is None else threshold
    found = reaches(p_value, e_value, bar)
    margin = mixture.critical_z(bar, k, sides) * error if bar > 0 else math.inf
    interval = interval_of((estimate - margin, estimate + margin), estimate, design, found)
    # A later decision may rest on an earlier look, which this look's interval would contradict.
    stale = found and p_value is not None and own_p > bar
    finding = Finding(p_value, e_value, estimate, None if stale else interval, found)
    return Look(finding, sequential_p, n, z, boundary(n, design, level))


def boundary(n: int, design: Design, level: float) -> float | None:
    """How far from 0 the z-statistic must be for a discovery at n units, if any z will do."""
    if design.planned_n is None or level <= 0:
        return None
    return mixture.critical_z(level, _k(n, design.planned_n, level), sides_of(design))


def _k(n: int, planned_n: int, level: float) -> float:
    return n / planned_n * mixture.tuning(level)


def _sizes(look: Result) -> dict[str, int]:
    if look.control is None or look.treatment is None:
        return {"n": look.units or 0}
    return {"control.n": look.control.n, "treatment.n": look.treatment.n}


def _check_growth(look: Result, previous: Result | None) -> None:
    if previous is None:
        return
    remedy = "Give the totals since the test began, not the latest period's."
    now, before = look.units or 0, previous.units or 0
    if now <= before:
        raise InvalidInput(
            f"n must grow from look to look, but this one has {now:,} units and the last had "
            f"{before:,}. {remedy}",
            field="n",
        )
    earlier = _sizes(previous)
    for name, size in _sizes(look).items():
        if size < earlier.get(name, 0):
            raise InvalidInput(
                f"{name} shrank from {earlier[name]:,} to {size:,}. {remedy}", field=name
            )


def _check_enough(look: Result) -> None:
    for name, size in _sizes(look).items():
        if size < (2 * MIN_PER_ARM if name == "n" else MIN_PER_ARM):
            raise _too_little(name, f"{name} is only {size:,}")
    if look.kind == "proportions" and look.control and look.treatment:
        n = look.control.n + look.treatment.n
        successes = (look.control.successes or 0) + (look.treatment.successes or 0)
        smaller = min(look.control.n, look.treatment.n)
        for what, count in (("successes", successes), ("failures", n - successes)):
            if smaller * count < MIN_EXPECTED * n:
                expected = smaller * count * 10 // n / 10
                raise _too_little("n", f"an arm expects only {expected:g} {what}")


def _too_little(field: str, cause: str) -> InvalidInput:
    return InvalidInput(
        f"There is too little data for a look: {cause}. {ENOUGH} Look again later.", field=field
    )
