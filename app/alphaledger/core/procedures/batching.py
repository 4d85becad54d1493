"""The bookkeeping of procedures that decide a batch together.

A batch is decided, for good, once it is closed, its tests have ended, and all earlier batches are
decided. So the order in which tests end changes nothing.
"""

import math
from abc import abstractmethod
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from alphaledger.core.budget.conflicts import Batch, HeldTest
from alphaledger.core.budget.level_parts import Lookback, Offers
from alphaledger.core.errors import HorizonReached, InvalidInput, LimitReached
from alphaledger.core.procedures.base import Fields, Settings
from alphaledger.core.procedures.deciding_later import DecidesLater, Decision

# One call may decide every waiting test, and must record them all in one commit.
MAX_BATCH = 20_000
MAX_UNDECIDED = 50_000


class _Decided(NamedTuple):
    p_values: dict[int, float | None]
    level: float
    threshold: float


@dataclass(slots=True)
class _Waiting:
    """A batch that awaits its decision. `open_as` is its label, until it is closed.

    `p_values` is by index, with None for a test that is running or abandoned.
    """

    open_as: Batch | None
    running: int = 0
    p_values: dict[int, float | None] = field(default_factory=dict)


class Batching(DecidesLater):
    needs_batch = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.decided = 0  # Batches.
        self._queue: deque[_Waiting] = deque()
        self._open: dict[Batch | None, _Waiting] = {}
        self._batch_of: dict[int, _Waiting] = {}
        self._unreported: list[_Decided] = []

    @abstractmethod
    def decide(self, ranked: list[float]) -> tuple[float, float, int]:
        """The level, threshold and discoveries of batch `decided`, from its rising p-values."""

    def check_room(self, t: int, fields: Fields, batch: Batch | None) -> None:
        joining = self._open.get(batch)
        if joining is None and self.decided + len(self._queue) == self.horizon:
            raise HorizonReached(
                f"The stream has opened the {self.horizon} batches of its gamma.horizon, and its "
                "budget covers no more. Further batches need a new stream."
            )
        if batch is None:
            raise InvalidInput(
                f"Each start of {self.name} needs a batch, since it decides a batch's tests "
                "together.",
                field="batch",
            )
        if joining is not None and len(joining.p_values) >= MAX_BATCH:
            raise LimitReached(
                f"A batch of {self.name} takes at most {MAX_BATCH:,} tests. Start a new batch.",
                field="batch",
            )
        if len(self._batch_of) >= MAX_UNDECIDED:
            raise LimitReached(
                f"{MAX_UNDECIDED:,} tests await a decision, which is the most allowed. Close the "
                f"batch of test {next(iter(self._queue[0].p_values))}, and end its tests."
            )

    def level(self, t: int, fields: Fields) -> float:
        return 0.0

    def charge(self, t: int, level: float, fields: Fields) -> float:
        return 0.0

    def on_start(self, test: HeldTest, fields: Fields) -> None:
        if (waiting := self._open.get(test.batch)) is None:
            waiting = self._open[test.batch] = _Waiting(test.batch)
            self._queue.append(waiting)
        waiting.running += 1
        waiting.p_values[test.index] = None
        self._batch_of[test.index] = waiting

    def on_end(self, index: int, value: float | None) -> bool:
        waiting = self._batch_of[index]
        waiting.p_values[index] = value
        waiting.running -= 1
        if waiting.running or waiting.open_as or waiting is not self._queue[0]:
            return False
        first = len(self._unreported)
        self._decide_ready()
        return self.is_discovery(value, self._unreported[first].threshold)

    def on_batch_close(self, batch: Batch) -> None:
        self._open.pop(batch).open_as = None
        self._decide_ready()

    def _decide_ready(self) -> None:
        queue = self._queue
        while queue and not (queue[0].running or queue[0].open_as):
            p_values = queue.popleft().p_values
            ranked = sorted([math.inf if p is None else p for p in p_values.values()])
            self.decided += 1
            level, threshold, found = self.decide(ranked)
            self.discoveries += found
            self._unreported.append(_Decided(p_values, level, threshold))
            for index in p_values:
                del self._batch_of[index]

    def relies_on(self, index: int) -> bool:
        return index not in self._batch_of

    def correct(self, index: int, value: float | None) -> bool:
        if self.relies_on(index):
            return False
        self._batch_of[index].p_values[index] = value
        return True

    def decisions(self) -> list[Decision]:
        decided, self._unreported = self._unreported, []
        return sorted(
            Decision(index, None if p is None else p <= threshold > 0, level, threshold, True)
            for p_values, level, threshold in decided
            for index, p in p_values.items()
        )

    def level_sources(self, lookback: Lookback) -> Offers:
        rule = (
            "No level is promised at the start. Once the batch is closed, its tests have ended and "
            "all earlier batches are decided, its p-values are ranked and judged together. The "
            "batch’s level is its share of α, raised by the discoveries of earlier batches."
        )
        return rule, []

    def records(self) -> Any:
        return [[each.open_as, each.running, list(each.p_values.items())] for each in self._queue]

    def restore_records(self, records: Any) -> None:
        for open_as, running, p_values in records:
            waiting = _Waiting(open_as and tuple(open_as), running, dict(p_values))
            self._queue.append(waiting)
            self._batch_of |= dict.fromkeys(waiting.p_values, waiting)
            if open_as:
                self._open[waiting.open_as] = waiting
