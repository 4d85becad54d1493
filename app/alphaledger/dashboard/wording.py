"""Times and outcomes as people read them."""

import re
from datetime import datetime

from alphaledger.core.experiments.state import Variant
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.wording.plurals import count

SWITCHES = {
    "final": "End with this look",
    "replace": "Replace the last look",
    "ignore_split": "Ignore the split",
}
_AS_SENT = re.compile(rf"\b({'|'.join(SWITCHES)}): true\b")
_UNITS = (("day", 86400), ("hour", 3600), ("minute", 60))


def _time(stamp: str | datetime) -> datetime:
    return datetime.fromisoformat(stamp) if isinstance(stamp, str) else stamp


def day(stamp: str | datetime) -> str:
    time = _time(stamp)
    return f"{time.day} {time:%b %Y}"


def moment(stamp: str | datetime) -> str:
    return f"{day(stamp)}, {_time(stamp):%H:%M} UTC"


def exact_duration(seconds: int) -> str:
    """A setting's length, exactly.

    >>> exact_duration(172_800), exact_duration(129_600), exact_duration(90)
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


def on_a_page(message: str) -> str:
    """A message from the API, with its switches named as the forms label them.

    >>> on_a_page("Send this one with replace: true.")
    'Send this one with “Replace the last look” ticked.'
    """
    message = _AS_SENT.sub(lambda switch: f"“{SWITCHES[switch[1]]}” ticked", message)
    return message.replace("with their time as as_of", "and say which day they run through")


def is_neutral(stream: Standing) -> bool:
    """Whether the stream speaks of "higher" and "lower", and not of wins and shipping."""
    return stream.record.wording == "neutral"


def directed(verdict: str, better: str | None, stream: Standing) -> str:
    """A verdict, or in a neutral stream the direction of a win or a loss."""
    if verdict not in ("win", "loss") or not is_neutral(stream):
        return verdict
    return "higher" if (verdict == "win") == (better != "lower") else "lower"


def outcome(test: TestRecord, stream: Standing) -> str:
    """One word for how the test stands. It is also the badge's class."""
    if test.alarm and not test.rejected and test.status != "abandoned":
        return "alarm" if is_neutral(stream) else "harm"
    if test.status == "finished":
        if test.rejected is None:
            return "undecided"
        if test.rejected:
            return directed(test.verdict or "discovery", test.better, stream)
        return "provisional" if test.final is False else "inconclusive"
    if test.status == "abandoned" and test.corrections:
        return "withdrawn"
    return "overdue" if test.overdue(clock.now()) else test.status


def decision(variant: Variant, test: TestRecord, stream: Standing) -> str:
    """The same for a variant of an experiment."""
    if variant.decision == "inconclusive" and variant.closed == "stopped":
        return "stopped"
    if not is_neutral(stream):
        return variant.decision
    words = {"harm": "alarm", "ship": directed("win", test.better, stream)}
    return words.get(variant.decision, variant.decision)
