"""Later decisions: what a procedure concludes about a test at some time other than its finish."""

from typing import NamedTuple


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
