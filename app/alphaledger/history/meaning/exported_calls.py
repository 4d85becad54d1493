"""An export's `calls`: the looks, corrections and experiments that fit in no other column."""

import json
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_NAME, MAX_PROSE, check_text
from alphaledger.core.results import RULE
from alphaledger.core.steps import ExperimentLookStep, ExperimentStep, Step, StopStep, step_of
from alphaledger.history.values.cells import Cells

_TIMES = ("finished_at", "looked_at", "corrected_at", "stopped_at", "as_of")
_TEXTS = {"reason": MAX_PROSE, "key": MAX_NAME, "name": MAX_NAME, "variant": MAX_NAME}
_TYPES: dict[str, type] = {
    **dict.fromkeys(("after", "seq", "rule"), int),
    **dict.fromkeys(("late", "final", "withdraw", "replace", "ignore_split"), bool),
    **dict.fromkeys((*_TIMES, *_TEXTS), str),
    "plan": dict,
    "totals": list,
}


class Placed(NamedTuple):
    """A step that came after this many tests had started.

    `seq` orders an export's calls. A late one is a correction that the budget could not take.
    """

    after: int
    step: Step
    seq: int = 0
    late: bool = False


def read_calls(cells: Cells) -> list[Placed]:
    """Every test's calls, in the order that they were made. The tests are in start order."""
    calls, tests = [], np.flatnonzero(cells.given("calls"))
    found = zip(
        tests.tolist(), cells.values("row", tests), cells.values("calls", tests), strict=True
    )
    for at, row, text in found:
        try:
            calls += [_call(row, at + 1, call, len(cells)) for call in json.loads(text)]
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            raise _damaged(row) from None
    calls.sort(key=lambda call: (call.after, call.seq))
    experiments = set()
    for step in (call.step for call in calls):
        if isinstance(step, ExperimentStep):
            experiments.add(step.number)
        elif isinstance(step, ExperimentLookStep | StopStep) and step.number not in experiments:
            raise _damaged(step.row)
    return calls


def _damaged(row: int) -> InvalidInput:
    return InvalidInput(
        f"Row {row}, column 'calls': it is not the list of calls that an export writes. A "
        "spreadsheet may have cut it short, so export the stream again.",
        row=row,
        column="calls",
    )


def _call(row: int, number: int, call: dict[str, Any], tests: int) -> Placed:
    """Results, plans and totals are checked where they are judged."""
    call = {name: value for name, value in dict.items(call) if value is not None}
    wrong_types = (type(call[name]) is not _TYPES[name] for name in call.keys() & _TYPES.keys())
    if any(wrong_types) or call["after"] < number or not 1 <= call.get("rule", 1) <= RULE:
        raise ValueError(call)
    for name in call.keys() & _TEXTS.keys():
        check_text(call[name], name, _TEXTS[name])
    call |= {name: _time(call[name]) for name in call.keys() & set(_TIMES)}
    step = step_of(row, number, call)
    return Placed(min(call["after"], tests), step, call["seq"], call.get("late", False))


def _time(text: str) -> str:
    moment = datetime.fromisoformat(text).astimezone(UTC)
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")
