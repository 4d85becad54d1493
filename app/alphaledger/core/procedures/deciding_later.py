"""Procedures that decide later than the finish.

Their proofs let them see a result at once, so they are told of each start, end and closed batch as
it happens, and take no lags. Whatever they conclude comes out in one form, as a `Decision`.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

from alphaledger.core.budget.conflicts import Batch, HeldTest
from alphaledger.core.procedures.base import Fields, Procedure


class Decision(NamedTuple):
    """Where a test now stands. `rejected` is None if it has no result.

    Its p-value was compared with `threshold`, which follows from `decision_level`. Either may
    exceed 1. Once `final`, no later result changes `rejected`.
    """

    index: int  # type: ignore[assignment]  # It hides tuple.index.
    rejected: bool | None
    decision_level: float
    threshold: float
    final: bool


class DecidesLater(Procedure):
    """`discoveries` counts all so far. `level` must change nothing, since no copy is made."""

    decides_later = True
    takes_lags = False

    @abstractmethod
    def on_start(self, test: HeldTest, fields: Fields) -> None:
        """A test has started, and has been charged."""

    @abstractmethod
    def on_end(self, index: int, value: float | None) -> bool:
        """A test has ended, with no value if abandoned. True if it is a discovery now."""

    def on_batch_close(self, batch: Batch) -> None:
        """An open batch has closed."""

    @abstractmethod
    def relies_on(self, index: int) -> bool:
        """Whether something that cannot be undone has used this ended test's result."""

    @abstractmethod
    def correct(self, index: int, value: float | None) -> bool:
        """Put this in the place of an ended test's result, if nothing relies on that. Say if so."""

    @abstractmethod
    def decisions(self) -> list[Decision]:
        """What has changed since the last call, by index."""

    def release(self, test: HeldTest, position: int) -> None:
        """The result is known already."""

    @abstractmethod
    def records(self) -> Any:
        """The state that is not plain numbers, fit for JSON."""

    @abstractmethod
    def restore_records(self, records: Any) -> None: ...

    def state(self) -> dict[str, Any]:
        return {"numbers": super().state(), "records": self.records()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state["numbers"])
        self.restore_records(state["records"])
