"""Sequential tests. A new kind needs its own module and a place in `_KINDS`, and nothing else."""

from functools import lru_cache

from alphaledger.core.fields import Design
from alphaledger.core.inference.sequential.base import SequentialTest
from alphaledger.core.inference.sequential.open_ended import OpenEnded
from alphaledger.core.inference.sequential.planned_end import PlannedEnd

__all__ = ["OPEN_ENDED", "PLANNED_END", "SequentialTest", "sequential_test"]

PLANNED_END, OPEN_ENDED = PlannedEnd(early_share=0.1), OpenEnded()
_KINDS = (PLANNED_END, OPEN_ENDED)  # The first that applies is the test's.


@lru_cache(maxsize=1024)
def sequential_test(design: Design) -> SequentialTest | None:
    """The kind that judges the design's looks, or None for a test of fixed size."""
    return next((kind for kind in _KINDS if kind.applies(design)), None)
