"""How long the work in hand may wait for the database.

A request has one deadline for all its waits, those for a thread or a connection included. Work
that has none, such as an import, is bounded wait by wait instead.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from alphaledger.core.errors import Unavailable

REQUEST_SECONDS = 8.0
LOCK_WAIT = 5  # Seconds, for any one lock.
# A transaction whose statements are answered promptly is long, not stuck. It may run past its
# deadline, for as long as no answer takes more than the grace.
# REQUEST_SECONDS + GRACE is the 10 seconds that the docs promise.
GRACE = 2.0
_PROMPT = 0.25
_OUTAGE = "The database is unavailable"


class Deadline:
    """`each` bounds any one wait, and `at` all of them."""

    __slots__ = ("at", "each", "last_wait")

    def __init__(self, seconds: float, each: float = math.inf) -> None:
        self.at, self.each, self.last_wait = time.monotonic() + seconds, each, math.inf

    def renew(self) -> None:
        self.at = max(self.at, time.monotonic() + REQUEST_SECONDS)

    def remove_overall_limit(self) -> None:
        self.at, self.each = math.inf, REQUEST_SECONDS

    def seconds_for_statement(self) -> float:
        """The seconds that the next statement may take."""
        left = self.at - time.monotonic()
        return min(max(left, GRACE) if self.last_wait < _PROMPT else left, self.each)


current: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


@contextmanager
def within(deadline: Deadline) -> Iterator[Deadline]:
    before = current.set(deadline)
    try:
        yield deadline
    finally:
        current.reset(before)


@contextmanager
def long_work(each: float | None = None) -> Iterator[None]:
    """Set any deadline aside, and bound each wait by itself."""
    with within(Deadline(math.inf, REQUEST_SECONDS if each is None else each)):
        yield


def seconds_left(most: float = math.inf) -> float:
    """The seconds that the work may wait for a connection or a lock. It raises if none are left."""
    deadline = current.get()
    seconds = min(most, REQUEST_SECONDS, deadline.at - time.monotonic() if deadline else math.inf)
    if seconds <= 0:
        raise too_late()
    return seconds


def too_late() -> Unavailable:
    return unavailable("no answer in time")


def unavailable(cause: str) -> Unavailable:
    return Unavailable(
        f"{_OUTAGE} ({cause}). Send the same call again; a finish, or a start "
        "with a key, is never counted twice.",
        retry_after=1,
    )


def is_outage(error: BaseException) -> bool:
    """Whether an error is the database's trouble, as against a stream's being busy."""
    return isinstance(error, Unavailable) and error.detail.startswith(_OUTAGE)
