"""Numbers, times and tests as people read them."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any

from alphaledger.core.procedures.claims import Claim
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.wording.plurals import count

# Keys that the start form makes up. They mean nothing to a reader.
FORM_KEY = "form-"
_ROUNDING = 1e-12  # What sums of stakes and refunds leave behind, where the true value is 0.
_UNITS = (("day", 86400), ("hour", 3600), ("minute", 60))
_EVERYDAY = {
    "valid-at-start": "p-values are valid, and each test either randomises afresh after its "
    "start or declares the data that it reuses",
}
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
    >>> percent(0.05), percent(0.04321), percent(0.00002), percent(4.3e-19)
    ('5%', '4.32%', '<0.01%', '0%')
    """
    if abs(share) < _ROUNDING:
        return "0%"
    return "<0.01%" if 0 < share < 1e-4 else f"{figure(round(100 * share, 2))}%"


def confidence(level: float) -> str:
    """
    >>> confidence(0.05), confidence(0.00123), confidence(1e-12)
    ('95%', '99.88%', '1 − 1×10⁻¹²')
    """
    if level < 1e-7:
        return f"1 − {figure(level)}"
    return f"{100 * (1 - min(level, 1)):.{max(2 - math.floor(math.log10(level)) - 1, 2)}g}%"


def signed(value: float | None, scale: float = 1) -> str:
    """
    >>> signed(0.0123, 100), signed(-4), signed(0)
    ('+1.23', '−4', '0')
    """
    if not value:
        return figure(value and 0)
    return ("+" if value > 0 else "−") + figure(abs(value) * scale)


def effect(outcome: Mapping[str, Any]) -> tuple[str, str]:
    """An outcome's estimate and interval. A difference of rates is in percentage points.

    >>> effect({"estimate": 0.012, "interval": [0.003, None], "control": {"successes": 7}})
    ('+1.20 pp', '+0.30 to ∞')
    >>> effect({"estimate": 1500, "interval": [1499.5, 1500.5]})
    ('+1,500.0', '+1,499.5 to +1,500.5')
    >>> effect({"estimate": -2, "interval": [-3.9996, -0.0004]})
    ('−2.00', '−4.00 to −0.0004')
    """
    estimate, interval = outcome.get("estimate"), outcome.get("interval")
    is_rate = (outcome.get("control") or {}).get("successes") is not None
    scale, unit = (100, " pp") if is_rate else (1, "")
    if estimate is None:
        return "", ""
    if interval is None:
        return signed(estimate, scale) + unit, ""
    middle, low, high = _aligned([None if v is None else v * scale for v in (estimate, *interval)])
    return middle + unit, f"{low or '−∞'} to {high or '∞'}"


def _aligned(values: Sequence[float | None]) -> list[str]:
    """With the same decimals, enough to tell them apart. None that is not 0 is shown as 0."""
    known = [value for value in values if value is not None]
    largest, width = max(map(abs, known)), max(known) - min(known)
    if not 1e-4 <= largest < 1e9 or width < largest * 1e-6:
        return ["" if value is None else signed(value) for value in values]
    decimals = max(2 - math.floor(math.log10(largest)), 1 - math.floor(math.log10(width)), 0)

    def shown(value: float) -> str:
        if round(value, decimals):
            return f"{value:+,.{decimals}f}".replace("-", "−")
        return signed(float(f"{value:.0e}"))

    return ["" if value is None else shown(value) for value in values]


def _time(stamp: str | datetime) -> datetime:
    return datetime.fromisoformat(stamp) if isinstance(stamp, str) else stamp


def day(stamp: str | datetime) -> str:
    time = _time(stamp)
    return f"{time.day} {time:%b %Y}"


def moment(stamp: str | datetime) -> str:
    return f"{day(stamp)}, {_time(stamp):%H:%M} UTC"


def span(seconds: int) -> str:
    """A setting's length, exactly.

    >>> span(172_800), span(129_600), span(90)
    ('2 days', '36 hours', '90 seconds')
    """
    units = (*_UNITS, ("second", 1))
    return next(count(seconds // size, unit) for unit, size in units if not seconds % size)


def duration(seconds: float) -> str:
    for unit, size in _UNITS:
        if seconds >= size:
            return count(int(seconds // size), unit)
    return "under a minute"


def age(stamp: str) -> str:
    return duration(clock.seconds_between(stamp, clock.now()))


def label(test: TestRecord) -> str:
    """The test's name, with its variant and metric unless the name has them."""
    key = None if (test.key or "").startswith(FORM_KEY) else test.key
    names = ((name or "").strip() for name in (test.name, test.experiment, key))
    name = next(filter(None, names), f"Test {test.number}")
    return " · ".join([name, *_unsaid(name, test)])


def _unsaid(name: str, test: TestRecord) -> list[str]:
    """The test's variant and metric, if the name lacks them. Variant A is not the word "a"."""
    parts = filter(None, ((part or "").strip() for part in (test.variant, test.metric)))
    return [
        part
        for part in parts
        if not re.search(rf"(?<!\w){re.escape(part)}(?!\w)", name, re.I if part[1:] else 0)
    ]


def experiment_name(tests: Sequence[TestRecord]) -> str:
    """An experiment goes by the name that its tests share, or else by its label."""
    first = tests[0]
    name, label = (first.name or "").strip(), first.experiment or ""
    is_of_one_test = label in name and (first.variant or first.metric) and not _unsaid(name, first)
    is_shared = name and all(test.name == first.name for test in tests)
    return name if is_shared and not is_of_one_test else label


def conditions(claim: Claim) -> str:
    """What is enough for the claim to hold, in everyday words where there are some."""
    if not claim.codes & _EVERYDAY.keys():
        return claim.conditions
    return "; and if ".join(_EVERYDAY.get(each.code, each.text) for each in claim.assumptions)


def outcome(test: TestRecord) -> str:
    """One word for how the test stands. It is also the badge's class."""
    if test.status == "finished":
        if test.rejected is None:
            return "undecided"
        if test.rejected:
            return test.verdict or "discovery"
        return "provisional" if test.final is False else "inconclusive"
    if test.status == "abandoned" and test.corrections:
        return "withdrawn"
    return "overdue" if test.overdue(clock.now()) else test.status


FILTERS: dict[str, Callable[..., Any]] = {
    **{f.__name__: f for f in (figure, digits_apart, percent, count, day, moment, duration)},
    **{f.__name__: f for f in (age, label, outcome, confidence, signed, effect, span)},
    **{f.__name__: f for f in (experiment_name, conditions)},
}
