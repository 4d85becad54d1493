"""An export's `calls`: the looks and corrections that its other columns cannot hold."""

import json
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_PROSE, check_text
from alphaledger.core.results import RULE
from alphaledger.core.steps import CALLS, Step, step_of
from alphaledger.history.values.cells import Cells

_TIMES = ("finished_at", "looked_at", "corrected_at", "as_of")
_SWITCHES = ("late", "final", "withdraw", "replace", "ignore_split")


class Call(NamedTuple):
    """`after` tests had started. A late call is a correction that the budget could not take."""

    after: int
    late: bool
    seq: int
    step: Step


def read_calls(cells: Cells) -> list[Call]:
    """Every test's calls, in the order that they were made. The tests are in start order."""
    calls, tests = [], np.flatnonzero(cells.given("calls"))
    found = zip(
        tests.tolist(), cells.values("row", tests), cells.values("calls", tests), strict=True
    )
    for at, row, text in found:
        try:
            calls += [_call(row, at + 1, call, len(cells)) for call in json.loads(text)]
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            raise InvalidInput(
                f"Row {row}, column 'calls': it is not the list of calls that an export writes. "
                "A spreadsheet may have cut it short, so export the stream again.",
                row=row,
                column="calls",
            ) from None
    return sorted(calls, key=lambda call: (call.after, call.seq))


def _call(row: int, number: int, call: dict[str, Any], tests: int) -> Call:
    """The results are checked where they are judged."""
    after, seq, rule = call["after"], call["seq"], call.get("rule", 1)
    switches = (call.get(name) for name in _SWITCHES)
    if (
        call["type"] not in CALLS
        or {type(after), type(seq), type(rule)} != {int}
        or not 1 <= rule <= RULE
        or after < number
        or not set(map(type, switches)) <= {bool, type(None)}
    ):
        raise ValueError(call)
    if call.get("reason") is not None or call["type"] == "correction":
        check_text(call["reason"], "reason", MAX_PROSE)
    times = {name: _time(call[name]) for name in _TIMES if call.get(name) is not None}
    return Call(min(after, tests), bool(call.get("late")), seq, step_of(row, number, call | times))


def _time(text: str) -> str:
    moment = datetime.fromisoformat(text).astimezone(UTC)
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")
