"""Lags in time: how many of the latest tests a start must reach back to, under `lag_seconds`."""

from collections import deque

from sqlalchemy import Connection

from alphaledger.core.stream import Stream
from alphaledger.ledger.storage import clock, statements
from alphaledger.ledger.storage.records import StreamRecord

_FIRST_SINCE = (
    "SELECT number FROM tests WHERE stream_id = ? AND number > ? AND started_at >= ? "
    "ORDER BY number LIMIT 1"
)


class RecentStarts:
    """The start times that a lag may yet reach: those stored, and those not yet written."""

    def __init__(self, connection: Connection | None, stream: StreamRecord) -> None:
        self._connection, self._stream = connection, stream
        self._entered: deque[tuple[int, str]] = deque()

    def add(self, number: int, started_at: str) -> None:
        self._entered.append((number, started_at))

    def lag(self, core: Stream, asked: int | None, moment: str) -> int:
        """The lag asked for, raised to cover the recent starts as far as the rule for lags allows.

        A clock that has gone back can make a released test seem recent. It stays released.
        """
        assert self._stream.lag_seconds is not None
        out_of_reach = 0 if core.max_lag is None else core.started - core.max_lag
        first = self._first_since(clock.after(moment, -self._stream.lag_seconds), out_of_reach)
        needed = 0 if first is None else core.started - first + 1
        return max(needed, core.settings.get("lag", 0) if asked is None else asked)

    def _first_since(self, moment: str, after: int) -> int | None:
        if self._connection is not None:
            values = (self._stream.id, after, moment)
            for (number,) in statements.fetch(self._connection, _FIRST_SINCE, values):
                return int(number)
        while self._entered and self._entered[0][0] <= after:
            self._entered.popleft()
        return next((number for number, at in self._entered if at >= moment), None)
