"""The procedure as the next start will find it, with the waiting tests released."""

import copy
from collections.abc import Iterable

from alphaledger.core.budget.conflicts import Conflicts, Entry
from alphaledger.core.procedures.base import Procedure

# Up to this many tests are released afresh each time, in the start's own order, so that the level
# foreseen is the start's to the last bit. More are released as they end, which can move that bit.
_FEW = 32


class Foresight:
    """It keeps its copy between calls, so a finish costs the same however many tests wait."""

    def __init__(self, procedure: Procedure, conflicts: Conflicts) -> None:
        self._procedure, self._conflicts = procedure, conflicts
        self.kept: Procedure | None = None  # Set it to None when a start or a correction dates it.
        self._frontier = 0
        self._unseen: list[Entry] = []

    def note(self, waiting: Iterable[Entry]) -> None:
        """These tests have ended, and now only a lag can hold them."""
        if self.kept is not None:
            self._unseen += waiting

    def procedure(self, lag: int) -> Procedure:
        conflicts, frontier = self._conflicts, self._conflicts.frontier_at(lag)
        if self.kept is not None and frontier >= self._frontier:
            # A lag in time shortens between starts, and lets more tests go.
            foreseen, due = self.kept, conflicts.releasable(lag, after=self._frontier)
            due += [entry for entry in self._unseen if entry.index <= self._frontier]
        else:
            foreseen, due = copy.copy(self._procedure), conflicts.releasable(lag)
            self.kept = foreseen if len(due) > _FEW else None
        self._frontier, self._unseen = frontier, []
        for entry in due:
            foreseen.release(entry, conflicts.started)
        return foreseen
