"""Times and tests as people read them, and the filters that templates use."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from alphaledger.core.procedures.claims import Claim
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.wording.figures import (
    confidence,
    digits_apart,
    effect,
    figure,
    lift,
    percent,
    signed,
)
from alphaledger.wording.labels import experiment_name, label
from alphaledger.wording.plurals import count

_UNITS = (("day", 86400), ("hour", 3600), ("minute", 60))
_EVERYDAY = {
    "valid-at-start": "p-values are valid, and each test either randomises afresh after its "
    "start or declares the data that it reuses",
}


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
    **{f.__name__: f for f in (experiment_name, conditions, lift)},
}
