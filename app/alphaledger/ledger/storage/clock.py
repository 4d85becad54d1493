"""The time now, in the form that `core.times` works with."""

from datetime import UTC, datetime

from alphaledger.core.times import after, parse, seconds_between, stamp

__all__ = ["after", "now", "parse", "seconds_between", "stamp"]


def now() -> str:
    return stamp(datetime.now(UTC))
