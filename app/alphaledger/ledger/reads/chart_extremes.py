"""The tests that a thinned chart must keep: each stretch of the ledger's highs and lows.

The head carries the extremes of the current stretch. At a checkpoint they become rows of
`landmarks`, so a chart of any stream reads a few rows per thousand events.
"""

from collections.abc import Collection
from dataclasses import dataclass

from pydantic_core import from_json, to_json

from alphaledger.ledger.storage import statements, tables
from alphaledger.ledger.storage.records import Head, TestRecord


@dataclass
class _Landmark:
    stream_id: int
    seq: int
    number: int


def note(head: Head, tests: Collection[TestRecord]) -> None:
    """Take tests that have just started or ended into the current stretch."""
    series = {
        "level": [(test.alpha_t, test.number) for test in tests],
        "wealth": [(test.wealth, test.number) for test in tests],
        "fdp": [(test.fdp_estimate, test.number) for test in tests],
        "p": [(test.p_value, test.number) for test in tests if test.p_value is not None],
        "e": [(test.e_value, test.number) for test in tests if test.e_value is not None],
        "discovery": [(test.alpha_t, test.number) for test in tests if test.rejected],
    }
    extremes = from_json(head.extremes)
    for name, points in series.items():
        if points:
            points += map(tuple, extremes.get(name, ()))
            extremes[name] = [min(points), max(points)]
    head.extremes = to_json(extremes).decode()


def in_current_stretch(head: Head) -> set[int]:
    return {number for pair in from_json(head.extremes).values() for _, number in pair}


def close_stretch(head: Head) -> statements.RowsToWrite:
    found = [_Landmark(head.stream_id, head.seq, number) for number in in_current_stretch(head)]
    head.extremes = "{}"
    return statements.RowsToWrite(tables.landmarks, found)
