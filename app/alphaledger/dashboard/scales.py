"""Where things go in the drawings that need no script. Places are in percent."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from alphaledger.core.inference.findings import sides_of
from alphaledger.core.inference.looks import boundary, kind_of
from alphaledger.core.inference.wins_only import toward_better
from alphaledger.core.lifecycle.state import standing_looks
from alphaledger.ledger.storage.records import LookRecord, TestRecord

_CURVE = 60
Key = TypeVar("Key")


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


class Span(NamedTuple):
    """An estimate, and its interval if it has one. None is an open end."""

    estimate: float
    interval: Sequence[float | None] | None


class Whisker(NamedTuple):
    """A span's places, with no effect at 50. An open end is at 0 or 100."""

    estimate: float
    interval: tuple[float, float] | None


def whiskers(spans: Mapping[Key, Span]) -> dict[Key, Whisker]:
    """Draw these to one scale."""
    ends = (end for span in spans.values() for end in (span.estimate, *(span.interval or ())))
    reach = max((abs(end or 0) for end in ends), default=0) or 1

    def place(value: float | None, open_end: float = 50) -> float:
        return open_end if value is None else round(50 + 44 * (value / reach), 2)

    def drawn(span: Span) -> Whisker:
        if not span.interval:
            return Whisker(place(span.estimate), None)
        low, high = span.interval
        return Whisker(place(span.estimate), (place(low, 0), place(high, 100)))

    return {key: drawn(span) for key, span in spans.items()}


def looks_plot(test: TestRecord, looks: Sequence[LookRecord], wins_only: bool) -> dict[str, Any]:
    """Each look's z against the units so far, and the boundaries that make a discovery."""
    design, looks = toward_better(test.design) if wins_only else test.design, standing_looks(looks)
    planned = test.planned_size or design.planned_end_n or design.planned_n or 1
    right = 1.04 * max([planned, *(look.n for look in looks)])
    edge = boundary(planned, design, test.alpha_t, planned) or 3
    top = math.ceil(min(max([1.5 * edge, *(1.1 * abs(look.z) for look in looks)]), 4 * edge))

    def place(n: float, z: float) -> tuple[float, float]:
        return round(100 * n / right, 2), round(50 - 50 * max(min(z / top, 1), -1), 2)

    sizes = [max(round(right * (step / _CURVE) ** 2), 1) for step in range(1, _CURVE + 1)]
    curve = [(n, z) for n in sizes if (z := boundary(n, design, test.alpha_t, planned))]
    curve = curve[max(sum(z > top for _, z in curve) - 1, 0) :]  # From where it comes into view.
    kind = kind_of(design)
    has_end = design.has_planned_end and test.alpha_t
    at_end = kind.boundary(1, test.alpha_t, sides_of(design), True) if has_end else None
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
        "units": planned,
        "sign": {"greater": "+", "less": "−"}.get(design.alternative, "±"),
        "ends": [place(planned, sign * at_end) for sign in signs] if at_end else [],
        "ticks": [(place(0, z)[1], z) for z in (top // 2 * step for step in range(-2, 3))],
    }


class LiftPlot(NamedTuple):
    """`band` is the outline of the intervals, and `ticks` pairs heights with values."""

    line: list[tuple[float, float]]
    band: list[tuple[float, float]]
    ticks: list[tuple[float, float]]


def lift_plots(histories: Sequence[Sequence[Span]]) -> list[LiftPlot]:
    """One for each variant's looks, to one scale. The first looks' wide intervals run off it."""
    if not histories:
        return []
    later = (span for spans in histories for span in spans[len(spans) // 2 :])
    values = [0.0, *(span.estimate for spans in histories for span in spans)]
    values += [end for span in later for end in span.interval or () if end is not None]
    rough = (max(values) - min(values)) / 4 or 1
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough)
    lowest, highest = math.floor(min(values) / step), max(math.ceil(max(values) / step), 1)

    def height(value: float | None, open_end: float = 0) -> float:
        if value is None:
            return open_end
        return round(min(max(100 * (highest - value / step) / (highest - lowest), 0), 100), 2)

    def plot(spans: Sequence[Span]) -> LiftPlot:
        placed = [(round(100 * at / (len(spans) - 1), 2), span) for at, span in enumerate(spans)]
        ends = [(x, span.interval) for x, span in placed if span.interval]
        return LiftPlot(
            line=[(x, height(span.estimate)) for x, span in placed],
            band=[(x, height(high)) for x, (_, high) in ends]
            + [(x, height(low, 100)) for x, (low, _) in reversed(ends)],
            ticks=[(height(at * step), at * step) for at in range(lowest, highest + 1)],
        )

    return [plot(spans) for spans in histories]
