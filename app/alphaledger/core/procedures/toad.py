"""TOAD: a test that misses its level may still become a discovery, while its window is open."""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import starmap
from operator import attrgetter
from typing import Any, ClassVar

from alphaledger.core.budget.conflicts import HeldTest
from alphaledger.core.budget.exact_sums import remainder
from alphaledger.core.budget.gamma import GAMMA
from alphaledger.core.budget.level_parts import Lookback, Offers, Part
from alphaledger.core.options import E_VALUE, Option
from alphaledger.core.procedures import assumptions as needs
from alphaledger.core.procedures import references
from alphaledger.core.procedures.base import Derived, Fields, Settings
from alphaledger.core.procedures.claims import Claim, under_dependence, with_reused_data
from alphaledger.core.procedures.deciding_later import DecidesLater, Decision

# Each discovery raises the level of every open test, and one commit must record that.
MAX_WINDOW = 10_000
WINDOW = Option(
    "window",
    "For how many more starts a test may still become a discovery.",
    "integer",
    ge=0,
    le=MAX_WINDOW,
)
_OUR_OVERLAP = "The extension to overlapping tests is ours."


@dataclass(slots=True)
class _OpenTest:
    """A test that is running or open."""

    index: int
    issued: float
    issued_at: int  # 1 + the discoveries at its start.
    last_start: int  # The last start that leaves it open.
    ended: bool = False
    value: float | None = None
    rejected: bool = False
    need: int = 0  # How many discoveries, itself included, would make it one; 0 if none would.

    def level(self, count: int) -> float:
        """Scaling the issued level, and not γ, gives the same bits on any machine."""
        return self.issued * (count / self.issued_at)


class Toad(DecidesLater):
    """α_j = α · γ_j · (1 + the number of other discoveries), for as long as test j is open.

    Test j is open from its end until the first later start whose index exceeds j + window. After
    each result, the largest set of open tests that would all meet their levels become discoveries.
    """

    name = "toad"
    summary = "LOND that looks again at recent tests whenever a discovery raises their levels."
    source = "Fisher, TOAD; overlapping tests are alphaledger's extension"
    references: ClassVar[tuple[str, ...]] = (references.TOAD, references.ONLINE_BH)
    claims: ClassVar[tuple[Claim, ...]] = (
        under_dependence("FDR", needs.POSITIVE)
        .needing(needs.FIXED_WINDOWS)
        .with_ours(_OUR_OVERLAP),
    )
    defaults: ClassVar[Mapping[Option, Any]] = {GAMMA: "log", WINDOW: 0}
    start_fields = {WINDOW: Derived("the stream's", lambda settings: settings["window"])}
    takes_batches = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.window: int = settings["window"]
        self.started = 0
        self.stakes = 0.0
        self._tests: dict[int, _OpenTest] = {}
        self._shutting: dict[int, list[int]] = {}  # Open tests, by their last start.
        self._waiting: list[tuple[int, int]] = []  # The need and index of those that may yet pass.
        self._uncounted: list[int] = []  # Discoveries that no start has counted.
        # Tests to report, each with the number of discoveries when its window shut, if it has.
        self._changed: dict[int, tuple[_OpenTest, int | None]] = {}
        self._reported = 0  # The discoveries at the last `decisions`.

    def level(self, t: int, fields: Fields) -> float:
        return self.alpha * self.gamma[t] * (self.discoveries + 1)

    def charge(self, t: int, level: float, fields: Fields) -> float:
        self.stakes += level
        return level

    def wealth_and_fdp(self) -> tuple[float, float]:
        count = self.discoveries + 1
        return remainder(self.alpha * count, self.stakes), self.stakes / count

    def on_start(self, test: HeldTest, fields: Fields) -> None:
        for index in self._shutting.pop(self.started, ()):
            self._shut(index)
        self.started = t = test.index
        self._uncounted = []
        last_start = t + int(fields.get("window", self.window))
        self._tests[t] = _OpenTest(t, test.level, self.discoveries + 1, last_start)

    def _shut(self, index: int) -> None:
        if (test := self._tests.pop(index, None)) is not None:
            self._stop_waiting(test)
            self._changed[index] = test, self.discoveries

    def _stop_waiting(self, test: _OpenTest) -> None:
        if test.need and not test.rejected:
            del self._waiting[bisect_left(self._waiting, (test.need, test.index))]

    def on_end(self, index: int, value: float | None) -> bool:
        test = self._tests[index]
        test.ended, test.last_start = True, max(test.last_start, self.started)
        self._shutting.setdefault(test.last_start, []).append(index)
        self._judge(test, value)
        return test.rejected

    def _need(self, test: _OpenTest, value: float | None) -> int:
        if value is None or test.issued <= 0:
            return 0
        near = self.as_p_value(value) / test.issued * test.issued_at
        if near > 1e12:  # No stream makes so many discoveries.
            return 0
        need = math.ceil(near) or 1
        # Rounding may put the quotient on the wrong side of a whole number.
        if need > 1 and self.is_discovery(value, test.level(need - 1)):
            return need - 1
        return need if self.is_discovery(value, test.level(need)) else need + 1

    def as_p_value(self, value: float) -> float:
        return value

    def _judge(self, test: _OpenTest, value: float | None) -> None:
        test.value, test.need = value, self._need(test, value)
        self._changed[test.index] = test, None
        if not test.need:
            return
        waiting = self._waiting
        insort(waiting, (test.need, test.index))
        # If this test would fail even with every waiting test a discovery, nothing changes.
        count = len(waiting) if test.need <= self.discoveries + len(waiting) else 0
        while (passing := bisect_right(waiting, (self.discoveries + count, math.inf))) < count:
            count = passing
        for _, index in waiting[:count]:
            found = self._tests[index]
            found.rejected, self._changed[index] = True, (found, None)
            self._uncounted.append(index)
        del waiting[:count]
        self.discoveries += count

    def relies_on(self, index: int) -> bool:
        if (test := self._tests.get(index)) is None:
            return True
        if not test.rejected:
            return False
        # No discovery is withdrawn for another's correction, so the rest must stand without it.
        others = (self._tests.get(other) for other in self._uncounted if other != index)
        standing = all(other is not None and other.need < self.discoveries for other in others)
        return index not in self._uncounted or not standing

    def correct(self, index: int, value: float | None) -> bool:
        if self.relies_on(index):
            if index in self._tests:  # It stays counted, and its level rises no further.
                del self._tests[index]
                self._changed.pop(index, None)
            return False
        test = self._tests[index]
        self._stop_waiting(test)
        if test.rejected:
            test.rejected = False
            self._uncounted.remove(index)
            self.discoveries -= 1
        self._judge(test, value)
        return True

    def decisions(self) -> list[Decision]:
        changed, self._changed = self._changed, {}
        if self._reported != self.discoveries:
            self._reported = self.discoveries
            changed |= {index: (test, None) for index, test in self._tests.items()}
        return [self._decision(*changed[index]) for index in sorted(changed)]

    def _decision(self, test: _OpenTest, shut_at: int | None) -> Decision:
        level = test.level((self.discoveries if shut_at is None else shut_at) + 1 - test.rejected)
        rejected = None if test.value is None else test.rejected
        final = shut_at is not None or (test.ended and rejected is not False)
        return Decision(test.index, rejected, level, level, final)

    def level_sources(self, lookback: Lookback) -> Offers:
        share = self.alpha * self.gamma[lookback.subject.number]
        rule = (
            "Each place in the stream has a fixed share of α, and each discovery adds that share "
            "once more. This is the level at the start. It goes on rising with later discoveries "
            "until the test’s window shuts."
        )
        found = round(lookback.subject.stake / share) - 1 if share else 0
        return rule, [Part("start", share), Part("discoveries", share * found)]

    def records(self) -> Any:
        return [
            list(map(attrgetter(*_OpenTest.__slots__), self._tests.values())),
            list(self._uncounted),
        ]

    def restore_records(self, records: Any) -> None:
        saved_tests, uncounted = records
        self._uncounted, self._reported = list(uncounted), self.discoveries
        for test in starmap(_OpenTest, saved_tests):
            self._tests[test.index] = test
            if test.ended:
                self._shutting.setdefault(test.last_start, []).append(test.index)
            if test.need and not test.rejected:
                self._waiting.append((test.need, test.index))
        self._waiting.sort()


class EToad(Toad):
    """toad with 1 / e in the place of p. With a window that never shuts, it is online e-BH."""

    name = "e-toad"
    summary = "toad for e-values. Holds under any dependence."
    source = "Fischer, Xu and Ramdas, e-TOAD; overlapping tests are alphaledger's extension"
    references = (references.ONLINE_BH, references.TOAD, references.E_BH)
    claims = (with_reused_data(needs.VALID_E_VALUES).with_ours(_OUR_OVERLAP),)
    evidence = E_VALUE

    def as_p_value(self, value: float) -> float:
        return 1 / value if value else math.inf

    def rejects(self, value: float, level: float) -> bool:
        return value >= 1 / level
