"""An effect as the pages show it: in words, and in drawings whose places are in per cent."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from alphaledger.core.experiments.totals import Figures, value_of
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.service.worth import lift_base
from alphaledger.wording import figures

Key = TypeVar("Key")


class ShownEffect(NamedTuple):
    """Treatment against control: as a lift if `is_lift`, or else in the metric's units."""

    text: str
    range: str
    estimate: float
    interval: Sequence[float | None] | None  # None within it is an open end.
    is_lift: bool


def change_of(outcome: Mapping[str, Any], base: float | None) -> ShownEffect | None:
    """From an outcome's `estimate` and `interval`. `base` is what a lift is relative to."""
    estimate, interval = outcome.get("estimate"), outcome.get("interval")
    if estimate is None:
        return None
    if base is None:
        return ShownEffect(*figures.effect(outcome), estimate, interval, is_lift=False)
    return lifted(estimate / base, interval and [end and end / base for end in interval])


def lifted(lift: float, interval: Sequence[float | None] | None) -> ShownEffect:
    ends = figures.lift_range(*interval) if interval else ""
    return ShownEffect(figures.lift(lift), ends, lift, interval, is_lift=True)


def change(test: TestRecord) -> ShownEffect | None:
    return change_of(test.outcome(), lift_base(test))


def arm_value(arm: Figures | None) -> str:
    """
    >>> arm_value({"n": 9000, "successes": 1030}), arm_value({"n": 9, "mean": 4.25}), arm_value({})
    ('11.44%', '4.25', '–')
    """
    return value_text(value_of(arm or {}), is_rate="successes" in (arm or {}))


def value_text(value: float | None, is_rate: bool) -> str:
    if value is not None and is_rate:
        return f"{figures.figure(100 * value, 4)}%"
    return figures.figure(value, 4)


class Whisker(NamedTuple):
    """An effect's places, with no effect at 50. An open end is at 0 or 100."""

    estimate: float
    interval: tuple[float, float] | None


def whiskers(effects: Mapping[Key, tuple[object, ShownEffect]]) -> dict[Key, Whisker]:
    """Each effect comes with its metric. Those of one metric share a scale, to be compared."""
    reaches: dict[object, float] = defaultdict(float)
    for metric, effect in effects.values():
        ends = (abs(end or 0) for end in (effect.estimate, *(effect.interval or ())))
        reaches[metric, effect.is_lift] = max(reaches[metric, effect.is_lift], *ends)

    def drawn(metric: object, effect: ShownEffect) -> Whisker:
        def place(value: float | None, open_end: float = 50) -> float:
            reach = reaches[metric, effect.is_lift] or 1
            return open_end if value is None else round(50 + 44 * (value / reach), 2)

        if not effect.interval:
            return Whisker(place(effect.estimate), None)
        low, high = effect.interval
        return Whisker(place(effect.estimate), (place(low, 0), place(high, 100)))

    return {key: drawn(*pair) for key, pair in effects.items()}


def whiskers_of(tests: Iterable[TestRecord]) -> dict[int, Whisker]:
    """By test number."""
    effects = {}
    for test in tests:
        if found := change(test):
            # Unnamed metrics may be in any units. Bare estimates need each other to mean anything.
            own = (test.experiment or test.number,) if test.interval and not found.is_lift else None
            effects[test.number] = (test.metric or own, found)
    return whiskers(effects)


class LiftPlot(NamedTuple):
    """`band` is the outline of the intervals, and `ticks` pairs heights with values."""

    line: list[tuple[float, float]]
    band: list[tuple[float, float]]
    ticks: list[tuple[float, float]]


def lift_plots(histories: Sequence[Sequence[ShownEffect]]) -> list[LiftPlot]:
    """One for each variant's looks, to one scale. The first looks' wide intervals run off it."""
    if not histories:
        return []
    later = (look for looks in histories for look in looks[len(looks) // 2 :])
    values = [0.0, *(look.estimate for looks in histories for look in looks)]
    values += [end for look in later for end in look.interval or () if end is not None]
    rough = (max(values) - min(values)) / 4 or 1
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough)
    lowest, highest = math.floor(min(values) / step), max(math.ceil(max(values) / step), 1)

    def height(value: float | None, open_end: float = 0) -> float:
        if value is None:
            return open_end
        return round(min(max(100 * (highest - value / step) / (highest - lowest), 0), 100), 2)

    def plot(looks: Sequence[ShownEffect]) -> LiftPlot:
        placed = [(round(100 * at / (len(looks) - 1), 2), look) for at, look in enumerate(looks)]
        ends = [(x, look.interval) for x, look in placed if look.interval]
        return LiftPlot(
            line=[(x, height(look.estimate)) for x, look in placed],
            band=[(x, height(high)) for x, (_, high) in ends]
            + [(x, height(low, 100)) for x, (low, _) in reversed(ends)],
            ticks=[(height(at * step), at * step) for at in range(lowest, highest + 1)],
        )

    return [plot(looks) for looks in histories]
