"""Where things go in the drawings that need no script. Places are in percent."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from alphaledger.core.inference.sequential import boundary
from alphaledger.ledger.storage.records import LookRecord, TestRecord

_CURVE = 60


def ruler(level: float, p_value: float | None) -> dict[str, Any]:
    """Places on a log scale that ends at 1. A tiny p-value rests at its left end."""
    floor = math.floor(math.log10(level)) - 1
    low = min(floor, max(math.floor(math.log10(p_value or level)), floor - 3), -3)

    def place(value: float) -> float:
        return round(min(max(100 * (1 - math.log10(value) / low), 0), 100), 2) if value else 0

    powers = range(0, low - 1, math.floor(low / 5))
    return {
        "level": place(level),
        "p": None if p_value is None else place(p_value),
        "ticks": [(100 * (1 - power / low), 10.0**power) for power in powers],
    }


class Whisker(NamedTuple):
    """An estimate and its interval, with no effect at 50. An open end is at 0 or 100."""

    estimate: float
    interval: tuple[float, float] | None


def whiskers(tests: Iterable[TestRecord]) -> dict[int, Whisker]:
    """By test number. Tests of one metric share a scale, so that they can be compared."""
    scales: dict[object, list[TestRecord]] = {}
    for test in tests:
        if test.estimate is not None:
            # Unnamed metrics may be in any units. Bare estimates need each other to mean anything.
            own = (test.experiment or test.number,) if test.interval else None
            scales.setdefault(test.metric or own, []).append(test)
    found: dict[int, Whisker] = {}
    for alike in scales.values():
        ends = (end for t in alike for end in (t.estimate, t.interval_low, t.interval_high))
        reach = max(abs(end or 0) for end in ends) or 1
        found |= {test.number: _whisker(test, reach) for test in alike}
    return found


def _whisker(test: TestRecord, reach: float) -> Whisker:
    def place(value: float | None, open_end: float = 50) -> float:
        return open_end if value is None else round(50 + 44 * (value / reach), 2)

    interval = (place(test.interval_low, 0), place(test.interval_high, 100))
    return Whisker(place(test.estimate), interval if test.interval else None)


def looks_plot(test: TestRecord, looks: Sequence[LookRecord]) -> dict[str, Any]:
    """Each look's z against the units so far, and the boundaries that make a discovery."""
    design = test.design
    planned = design.planned_n or 1
    right = 1.04 * max([planned, *(look.n for look in looks)])
    edge = boundary(planned, design, test.alpha_t) or 3
    top = math.ceil(min(max([1.5 * edge, *(1.1 * abs(look.z) for look in looks)]), 4 * edge))

    def place(n: float, z: float) -> tuple[float, float]:
        return round(100 * n / right, 2), round(50 - 50 * max(min(z / top, 1), -1), 2)

    sizes = [max(round(right * (step / _CURVE) ** 2), 1) for step in range(1, _CURVE + 1)]
    curve = [(n, z) for n in sizes if (z := boundary(n, design, test.alpha_t)) is not None]
    curve = curve[max(sum(z > top for _, z in curve) - 1, 0) :]  # From where it comes into view.
    signs = {"greater": [1], "less": [-1]}.get(design.alternative, [1, -1])
    return {
        "looks": [place(look.n, look.z) for look in looks],
        "zones": [
            {
                "verdict": "win" if (sign > 0) == (design.better == "higher") else "loss",
                "upper": sign > 0,
                "edge": [place(n, sign * z) for n, z in curve],
            }
            for sign in signs
            if curve
        ],
        "planned": place(planned, 0)[0],
        "ticks": [(place(0, z)[1], z) for z in (top // 2 * step for step in range(-2, 3))],
    }
