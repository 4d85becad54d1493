"""The conflict set: which tests a level may not look at, and when each is released.

Tests are released only by a start, since that start's lag decides who is still in conflict. They
come out in index order, so the order in which they ended changes nothing.
"""

from bisect import bisect_right, insort
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from operator import attrgetter
from typing import Any, NamedTuple

from alphaledger.core.errors import AlreadyEnded, BatchClosed, LagTooLarge, NotFound

# A team ("" for none) and its own label for the batch.
Batch = tuple[str, str]
# A dataset is a batch of the stream's own. It stands under this team, which no name can be.
DATASETS = "\0datasets"


@dataclass(slots=True)
class HeldTest:
    """A test in conflict. `value` is its p-value or e-value: None while running or if abandoned."""

    index: int
    level: float
    stake: float
    batch: Batch | None
    running: bool = True
    value: float | None = None
    rejected: bool = False


class ConflictCounts(NamedTuple):
    """Tests in conflict. A test counts once in `total`, and under each cause that holds for it."""

    total: int
    running: int
    lag: int
    batch: int


class Conflicts:
    def __init__(self, overlapping_batches: bool) -> None:
        self._overlapping = overlapping_batches
        self.started = 0
        self.running = 0
        self.entries: dict[int, HeldTest] = {}
        self.open_batches: dict[Batch, list[int]] = {}
        self.closed_batches: set[Batch] = set()
        self._frontier = 0  # No lag may reach this test, or an earlier one, again.
        self._waiting: list[int] = []  # Ended tests that only a lag can hold, in order.
        self._batched = 0

    @property
    def max_lag(self) -> int | None:
        """The largest lag that the next start may have. None until some test is beyond reach."""
        return self.started - self._frontier if self._frontier else None

    def check(self, lag: int, batch: Batch | None) -> None:
        """Refuse a start that would bring a released test back into conflict."""
        if self._frontier and self.started - lag < self._frontier:
            raise LagTooLarge(
                f"A lag of {lag} reaches tests that an earlier start declared independent. The "
                f"largest lag allowed now is {self.max_lag}; it may grow by one with each test.",
                field="lag",
                max_lag=self.max_lag,
            )
        if batch in self.closed_batches:
            raise batch_closed(batch[1], batch[0])

    def closed_by(self, batch: Batch) -> list[Batch]:
        """The batches that a start in `batch` closes: its team's previous one, if it is new."""
        if self._overlapping or batch in self.open_batches or batch[0] == DATASETS:
            return []
        return [other for other in self.open_batches if other[0] == batch[0]]

    def frontier_at(self, lag: int) -> int:
        """The last test that is beyond the reach of a start with this lag."""
        return max(self.started - lag, self._frontier)

    def releasable(self, lag: int, after: int = 0) -> list[HeldTest]:
        """The tests past `after` that a start with this lag, and no new batch, would release."""
        waiting = self._waiting
        due = waiting[bisect_right(waiting, after) : bisect_right(waiting, self.frontier_at(lag))]
        return [self.entries[index] for index in due]

    def release(self, lag: int) -> list[HeldTest]:
        """Take out the tests that are not in conflict with a start that has passed `check`."""
        if self.started > lag:
            self._frontier = self.started - lag
        waiting, released = self._waiting, []
        count = bisect_right(waiting, self._frontier)
        for index in waiting[:count]:
            released.append(self.entries.pop(index))
        del waiting[:count]
        return released

    def counts(self) -> ConflictCounts:
        lagged = self.started - self._frontier
        return ConflictCounts(len(self.entries), self.running, lagged, self._batched)

    def add(self, entry: HeldTest) -> None:
        self.started = entry.index
        self.running += 1
        self.entries[entry.index] = entry
        if entry.batch is not None:
            self.open_batches.setdefault(entry.batch, []).append(entry.index)
            self._batched += 1

    def check_exists(self, index: int) -> None:
        # A range searches one by one for anything but a plain int, such as one of NumPy's.
        if (int(index) if isinstance(index, Integral) else index) not in range(1, self.started + 1):
            raise NotFound(f"There is no test {index!r}: {self.started} have started.")

    def end(self, index: int) -> HeldTest:
        entry = self.entries.get(index)
        if entry is None or not entry.running:
            self.check_exists(index)
            raise AlreadyEnded(
                f"Test {index} has already ended. To change its outcome, correct it."
            )
        entry.running = False
        self.running -= 1
        if entry.batch not in self.open_batches:
            insort(self._waiting, entry.index)
        return entry

    def close(self, batch: Batch) -> list[HeldTest]:
        """Close an open batch, and return its ended tests."""
        if batch not in self.open_batches:
            raise no_batch(batch[1], batch[0])
        members = self.open_batches.pop(batch)
        self.closed_batches.add(batch)
        self._batched -= len(members)
        ended = [index for index in members if not self.entries[index].running]
        self._waiting += ended
        self._waiting.sort()
        return [self.entries[index] for index in ended]

    def reasons(self, lag: int) -> Iterator[tuple[int, list[str]]]:
        """Each test that a start with this lag, and no new batch, would conflict with, and why."""
        frontier = self.frontier_at(lag)
        for index, entry in self.entries.items():
            causes = (entry.running, index > frontier, entry.batch in self.open_batches)
            if any(causes):
                names = ConflictCounts._fields[1:]
                yield index, [name for name, holds in zip(names, causes, strict=True) if holds]

    def state(self) -> dict[str, Any]:
        return {
            "started": self.started,
            "frontier": self._frontier,
            "entries": list(map(attrgetter(*HeldTest.__slots__), self.entries.values())),
            "open": list(self.open_batches),
            "closed": sorted(self.closed_batches),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.started, self._frontier = state["started"], state["frontier"]
        self.open_batches = {(team, label): [] for team, label in state["open"]}
        self.closed_batches = {(team, label) for team, label in state["closed"]}
        for index, level, stake, batch, *outcome in state["entries"]:
            entry = HeldTest(index, level, stake, batch and tuple(batch), *outcome)
            self.entries[index] = entry
            self.running += entry.running
            if entry.batch in self.open_batches:
                self.open_batches[entry.batch].append(index)
                self._batched += 1
            elif not entry.running:
                self._waiting.append(index)


def batch_closed(label: str, team: str = "") -> BatchClosed:
    what = "dataset" if team == DATASETS else "batch"
    return BatchClosed(
        f"{what.title()} {label!r} is closed and takes no more tests. Use a new label.", field=what
    )


def no_batch(label: str, team: str = "") -> NotFound:
    what = "dataset" if team == DATASETS else "batch"
    return NotFound(f"No test has started in {what} {label!r}. Check the label.", field=what)
