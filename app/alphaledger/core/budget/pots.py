"""Pots of wealth, and their sum S_t, at a cost that does not grow with the stream.

A pot at position r pays amount · γ[t - mark] to test t. Its mark starts at r, and rises by one
for each later test that is refunded, so t - mark is 1 + the charged tests between the two.

Recent pots are summed directly. Old ones are folded into sums of exponentials. A refund moves
the marks of all pots before the refunded test, so old pots share a row only when no test that
may yet be refunded lies between them.
Rows are summed in groups, and those sums in groups again, so a refund among thousands of rows
changes only a few sums.

Folding follows from the calls alone, never from reads, so equal ledgers give equal bits.
"""

import base64
import math
from bisect import bisect_left, bisect_right
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from alphaledger.core.budget.exponentials import RATES
from alphaledger.core.budget.gamma import Gamma

_FOLD_EVERY = 256
# A test runs, on average, for as many starts as there are tests running. Pots stay recent for a
# few times that long, so few refunds reach the old rows.
_RECENT_SPANS = 4
_BLOCK = 32
_GROUP = 32
_ARRAYS = ("_amounts", "_marks", "_rows", "_row_marks", "_row_positions")


@lru_cache(maxsize=16)
def _steps(decay: float) -> NDArray[np.float64]:
    """How far each exponential falls over each number of steps within a block."""
    return np.exp(np.arange(_BLOCK)[:, None] * (math.log(decay) - RATES))


class Pots:
    """With `decay` δ below 1, each payment is also scaled by δ ** (t - mark)."""

    # What the old pots pay is worked out for a block of tests at a time.
    _block: int
    _payments: list[float]
    _stale: frozenset[int]  # The groups of rows whose sums are out of date.

    def __init__(self, gamma: Gamma, decay: float = 1.0) -> None:
        self._gamma, self._decay = gamma, decay
        self._table = np.zeros(1)
        self._log_ratios = math.log(decay) - RATES
        self._held: dict[int, None] = {}
        self._next_fold = _FOLD_EVERY
        self._positions: list[int] = []
        self._amounts = np.zeros(0)
        self._marks = np.zeros(0, np.int64)
        # Old pots. These arrays are replaced, never changed in place, so copies may share them.
        self._rows = np.zeros((0, len(RATES)))
        self._row_marks = np.zeros(0, np.int64)
        self._row_positions = np.zeros(0, np.int64)
        self._sum_rows()

    def add(self, amount: float, position: int) -> None:
        """Add a pot. Its position is the number of tests started."""
        if self._positions and self._positions[-1] == position:
            self._amounts[-1] += amount
            return
        self._positions.append(position)
        self._amounts = np.concatenate((self._amounts, (amount,)))
        self._marks = np.concatenate((self._marks, (position,)))

    def total(self, t: int) -> float:
        """What all the pots pay to test t."""
        total = 0.0
        if self._positions:
            if t - self._positions[0] >= len(self._table):
                self._extend_table(t - self._positions[0])
            total = float(self._amounts.dot(self._table.take(t - self._marks)))
        if self._old_position >= 0:
            if self._stale:
                self._sum_groups()
            block, step = divmod(t - 1 - self._old_mark, _BLOCK)
            if block != self._block:
                at_first = self._old * np.exp(self._log_ratios * float(block * _BLOCK))
                self._block, self._payments = block, _steps(self._decay).dot(at_first).tolist()
            total += self._payments[step]
        return total

    def started(self, t: int, refundable: bool = False) -> None:
        """Note the start of test t. A refundable test must be settled when it is released."""
        if refundable:
            self._held[t] = None
        if t >= self._next_fold:
            self._next_fold = t + max(_FOLD_EVERY, len(self._held))
            if self._gamma.weights is not None:
                self._fold(t - _RECENT_SPANS * len(self._held))

    def settle(self, index: int, refunded: bool) -> None:
        """Release a refundable test. A refund steps every earlier pot back along γ."""
        del self._held[index]
        if not refunded:
            return
        if earlier := bisect_left(self._positions, index):
            marks = self._marks[:earlier]
            marks += 1
        if index > self._old_position:
            self._old_mark += 1
        else:
            moved = self._row_positions < index
            self._row_marks = self._current_row_marks() + moved
            self._stale = self._stale | {max(int(np.count_nonzero(moved)) - 1, 0) // _GROUP}

    def _current_row_marks(self) -> NDArray[np.int64]:
        """A refund after all the old rows moves them alike, and is noted in `_old_mark` alone."""
        return self._row_marks + (self._old_mark - self._row_marks[-1:])

    def _extend_table(self, last: int) -> None:
        table = self._gamma.table(last)
        if self._decay != 1:
            table = table[: max(2 * last, 256)]  # Another stream may have made it far longer.
            table = table * self._decay ** np.arange(len(table))
        self._table = table

    def _aged(self, steps: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.exp(steps[:, None] * self._log_ratios)

    def _fold(self, through: int) -> None:
        count = bisect_right(self._positions, through)
        if not count:
            return
        positions = np.concatenate((self._row_positions, self._positions[:count]))
        marks = np.concatenate((self._current_row_marks(), self._marks[:count]))
        held_before = np.searchsorted(np.fromiter(self._held, np.int64), positions, side="right")
        _, firsts, sizes = np.unique(held_before, return_index=True, return_counts=True)
        lasts = firsts + sizes - 1
        rows = self._aged(np.repeat(marks[lasts], sizes) - marks)
        rows[:-count] *= self._rows
        rows[-count:] *= self._amounts[:count, None]
        self._rows = np.add.reduceat(rows, firsts)
        self._row_marks, self._row_positions = marks[lasts], positions[lasts]
        del self._positions[:count]
        self._amounts, self._marks = self._amounts[count:].copy(), self._marks[count:].copy()
        self._sum_rows()

    def _sum_rows(self) -> None:
        """Carry all old pots as one vector, as of the newest row's mark."""
        self._old, self._old_mark, self._old_position = np.zeros(0), 0, -1
        self._block, self._payments = -1, []
        self._sums: list[NDArray[np.float64]] = []  # Of groups, of groups of those, and so on.
        self._stale = frozenset()
        if (count := len(self._rows)) and self._gamma.weights is not None:
            self._old_mark = int(self._row_marks[-1])
            self._old_position = int(self._row_positions[-1])
            while not self._sums or count > 1:
                count = math.ceil(count / _GROUP)
                self._sums.append(np.zeros((count, len(RATES))))
            self._stale = frozenset(range(len(self._sums[0])))

    def _sum_groups(self) -> None:
        """Each sum is as of its group's last mark, so a move of the whole group leaves it true."""
        below, marks, stale, tiers = self._rows, self._row_marks, self._stale, []
        for sums in map(np.copy, self._sums):
            for group in stale:
                span = slice(group * _GROUP, (group + 1) * _GROUP)
                sums[group] = (below[span] * self._aged(marks[span][-1] - marks[span])).sum(axis=0)
            tiers.append(sums)
            below, marks = sums, np.append(marks[:-1][_GROUP - 1 :: _GROUP], marks[-1])
            stale = frozenset(group // _GROUP for group in stale)
        self._sums, self._stale, self._block = tiers, frozenset(), -1
        self._old = below[0] * self._gamma.weights * self._decay

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        for name in ("_held", "_positions", "_amounts", "_marks"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def state(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        arrays["_row_marks"] = self._current_row_marks()
        return {
            "held": list(self._held),
            "positions": list(self._positions),
            "next_fold": self._next_fold,
            **{name: base64.b64encode(array.tobytes()).decode() for name, array in arrays.items()},
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._held = dict.fromkeys(state["held"])
        self._positions, self._next_fold = list(state["positions"]), state["next_fold"]
        for name in _ARRAYS:
            like = getattr(self, name)
            values = np.frombuffer(base64.b64decode(state[name]), like.dtype)
            setattr(self, name, values.reshape(-1, *like.shape[1:]).copy())
        self._sum_rows()
