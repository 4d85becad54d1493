"""The procedure as the next start will find it, with the waiting tests released."""

import copy
from collections.abc import Iterable

from alphaledger.core.budget.conflicts import Conflicts, HeldTest
from alphaledger.core.procedures.base import Procedure

# Up to this many tests are released afresh each time, in the start's own order, so that the level
# foreseen is the start's to the last bit. More are released as they end, which can move that bit.
_FEW = 32


class NextStartProcedure:
    """Makes a copy of the procedure that has learnt what the next start would release.

    It keeps that copy between calls, so a finish costs the same however many tests wait.
    """

    def __init__(self, procedure: Procedure, conflicts: Conflicts) -> None:
        self._procedure, self._conflicts = procedure, conflicts
        # The stream sets this to None when a start or a correction makes it stale.
        self.cached: Procedure | None = None
        self._frontier = 0
        self._unseen: list[HeldTest] = []

    def add_ended(self, waiting: Iterable[HeldTest]) -> None:
        """Tell the kept copy of tests that have ended, and that no open batch holds."""
        if self.cached is not None:
            self._unseen += waiting

    def procedure(self, lag: int) -> Procedure:
        conflicts, frontier = self._conflicts, self._conflicts.frontier_at(lag)
        if self.cached is not None and frontier >= self._frontier:
            # A lag in time shortens between starts, and lets more tests go.
            foreseen, due = self.cached, conflicts.releasable(lag, after=self._frontier)
            due += [entry for entry in self._unseen if entry.index <= self._frontier]
        else:
            foreseen, due = copy.copy(self._procedure), conflicts.releasable(lag)
            self.cached = foreseen if len(due) > _FEW else None
        self._frontier, self._unseen = frontier, []
        for entry in due:
            foreseen.release(entry, conflicts.started)
        return foreseen
