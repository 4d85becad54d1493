"""Numbers, times and tests as people read them."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord

# Keys that the start form makes up. They mean nothing to a reader.
FORM_KEY = "form-"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def figure(value: float | None, digits: int = 3) -> str:
    """
    >>> figure(0.0054687), figure(0.0000123), figure(1234.5), figure(None)
    ('0.00547', '1.23×10⁻⁵', '1,234', '–')
    """
    if value is None:
        return "–"
    if 10**digits - 0.5 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return f"{mantissa}×10{str(int(exponent)).translate(_RAISED)}" if exponent else mantissa


def digits_apart(one: float | None, other: float | None) -> int:
    """Enough digits that two different numbers do not look the same.

    >>> digits_apart(0.005469, 0.0054687), digits_apart(0.01, 0.01)
    (5, 3)
    """
    return next((d for d in range(3, 18) if figure(one, d) != figure(other, d)), 3)


def percent(share: float) -> str:
    """
    >>> percent(0.05), percent(0.04321), percent(0.00002), percent(0)
    ('5%', '4.32%', '<0.01%', '0%')
    """
    return "<0.01%" if 0 < share < 1e-4 else f"{round(100 * share, 2):.3g}%"


def count(number: int, noun: str = "", plural: str = "") -> str:
    """
    >>> count(1, "test"), count(1200, "discovery", "discoveries")
    ('1 test', '1,200 discoveries')
    """
    return f"{number:,} {noun if number == 1 or not noun else plural or noun + 's'}".strip()


def day(stamp: str) -> str:
    time = datetime.fromisoformat(stamp)
    return f"{time.day} {time:%b %Y}"


def moment(stamp: str) -> str:
    return f"{day(stamp)}, {stamp[11:16]} UTC"


def duration(seconds: float) -> str:
    for unit, size in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= size:
            return count(int(seconds // size), unit)
    return "under a minute"


def age(stamp: str) -> str:
    return duration(clock.seconds_between(stamp, clock.now()))


def label(test: TestRecord) -> str:
    key = None if (test.key or "").startswith(FORM_KEY) else test.key
    return (test.name or "").strip() or (key or "").strip() or f"Test {test.number}"


def outcome(test: TestRecord) -> str:
    if test.status == "finished":
        return "discovery" if test.rejected else "no discovery"
    return "overdue" if test.overdue(clock.now()) else test.status


FILTERS: dict[str, Callable[..., Any]] = {
    **{f.__name__: f for f in (figure, digits_apart, percent, count, day, moment, duration)},
    **{f.__name__: f for f in (age, label, outcome)},
}
