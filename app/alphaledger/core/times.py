"""Times as the ledger stores them: UTC text of one width, so that text order is time order."""

from datetime import UTC, datetime, timedelta

from alphaledger.core.errors import InvalidInput

DAY = 24 * 3600  # Seconds.


def stamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds")[:-6] + "Z"


def after(start: str, seconds: float) -> str:
    try:
        return stamp(datetime.fromisoformat(start) + timedelta(seconds=seconds))
    except OverflowError:
        return stamp(datetime.max.replace(tzinfo=UTC))


def seconds_between(start: str, end: str) -> float:
    return (datetime.fromisoformat(end) - datetime.fromisoformat(start)).total_seconds()


def parse(text: object, field: str) -> str:
    """A time as a caller gave it. It must say its zone, since servers' own zones differ."""
    try:
        if isinstance(text, str) and (moment := datetime.fromisoformat(text.upper())).tzinfo:
            return stamp(moment)
    except (ValueError, OverflowError):
        pass
    raise InvalidInput(
        f"{field} must be a time with its zone, such as 2030-01-31T09:00:00Z.", field=field
    )
