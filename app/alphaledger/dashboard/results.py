"""A result as the pages show it: its change in per cent where that is known, and its arms."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from alphaledger.core.experiments.totals import Figures, value_of
from alphaledger.dashboard.scales import Span, Whisker, whiskers
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.service.worth import lift_base
from alphaledger.wording import figures


class ShownEffect(NamedTuple):
    """Treatment against control. `span` is in lifts if `is_lift`, or else in the metric's units."""

    text: str
    range: str
    span: Span
    is_lift: bool


def change_of(outcome: Mapping[str, Any], base: float | None) -> ShownEffect | None:
    """From an outcome's `estimate` and `interval`. `base` is what a lift is relative to."""
    estimate, interval = outcome.get("estimate"), outcome.get("interval")
    if estimate is None:
        return None
    if base is None:
        text, ends = figures.effect(outcome)
        return ShownEffect(text, ends, Span(estimate, interval), is_lift=False)
    return lifted(estimate / base, interval and [end and end / base for end in interval])


def lifted(lift: float, interval: Sequence[float | None] | None) -> ShownEffect:
    ends = figures.lift_range(*interval) if interval else ""
    return ShownEffect(figures.lift(lift), ends, Span(lift, interval), is_lift=True)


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


def whiskers_of(tests: Iterable[TestRecord]) -> dict[int, Whisker]:
    """By test number. Tests of one metric share a scale, so that they can be compared."""
    scales: dict[object, dict[int, Span]] = {}
    for test in tests:
        if found := change(test):
            # Unnamed metrics may be in any units. Bare estimates need each other to mean anything.
            own = (test.experiment or test.number,) if test.interval and not found.is_lift else None
            scales.setdefault((found.is_lift, test.metric or own), {})[test.number] = found.span
    return {number: each for spans in scales.values() for number, each in whiskers(spans).items()}
