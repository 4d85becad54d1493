"""Puts a file's tests in order, and works out when each end, close and other call came."""

import json
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_NAME, MAX_PROSE, check_text
from alphaledger.core.results import RULE
from alphaledger.core.steps import (
    CloseDatasetStep,
    CloseStep,
    ExperimentLookStep,
    ExperimentStep,
    Step,
    StopStep,
    step_of,
)
from alphaledger.core.times import stamp
from alphaledger.history.meaning import outcomes
from alphaledger.history.remarks.terms import quoted, using
from alphaledger.history.values.cells import Array, Cells, Status
from alphaledger.history.values.time_reader import DAY, NO_TIME

# The members of an export's calls.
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


def put_in_order(cells: Cells) -> str | None:
    """Sort the tests by when they started, and return the column that says so."""
    columns = cells.columns
    if "started_at" in columns and (columns["started_at"] == NO_TIME).all():
        cells.drop("started_at")
    by = next((name for name in ("index", "started_at") if name in columns), None)
    if by is None:
        return None
    if by == "started_at":
        cells.refuse(
            columns[by] == NO_TIME,
            by,
            "the start time is blank, so the test has no place in the order. Fill it in, or "
            f"keep the order of the rows with {cells.without(by)}.",
        )
    if not (columns[by][1:] >= columns[by][:-1]).all():
        cells.keep(np.argsort(columns[by], kind="stable"))
        cells.notes.append(
            f"The rows were put in order of {quoted([cells.titles[by]])}."
            + (by != "index") * f" To keep the file's order, leave it out with {cells.without(by)}."
        )
    if by == "index":
        cells.refuse(
            columns[by] != np.arange(1, len(cells) + 1),
            by,
            "test {number} should come here. Levels depend on every earlier test, so use the "
            "export with no row removed or repeated.",
        )
    return by


def end_order(cells: Cells) -> tuple[Array, Array]:
    """The zero-based tests that need an EndStep, in the order that they ended; and for every test,
    how many had started when it ended. Looks and an export's calls end the other tests."""
    columns = cells.columns
    judged = cells.given(*outcomes.RESULTS)
    cells.refuse(
        judged & cells.has_status(*outcomes.NO_RESULT),
        "status",
        "the status says that the test has no final result, but the row gives one. Clear "
        f"either, or leave the column out with {cells.without('status')}.",
    )
    by_other_calls = cells.given("calls", "has_looks")
    cancelled = cells.has_status(Status.CANCELLED) & ~judged & ~by_other_calls
    unusable = cells.has_status(Status.UNUSABLE)
    ended = judged | cancelled | unusable | cells.has_status(Status.ABANDONED, Status.ABSTAINED)
    ended &= ~by_other_calls
    if "p_value" in columns and (zeros := np.flatnonzero(columns["p_value"] == 0)).size:
        cells.notes.append(
            f"P-values of exactly 0: {zeros.size:,}, the first in row "
            f"{columns['row'][zeros[0]]}. Each is a discovery at any level above 0, so blank "
            "any that stands for a missing value."
        )
    if cancelled.any():
        cells.notes.append(f"Cancelled with no result, and so abandoned: {cells.rows(cancelled)}.")
        if "started_at" in columns and "finished_at" in columns:  # It never got under way.
            early = columns["finished_at"] < columns["started_at"]
            cells.blank(cancelled & early, ["finished_at"])
    positions = _positions(cells, ended, cancelled | unusable)
    tests = np.flatnonzero(ended)
    ties = [columns["finished_at"][tests]] if "finished_at" in columns else []
    return tests[np.lexsort([*ties, positions[tests]])], np.minimum(positions, len(cells))


def _positions(cells: Cells, ended: Array, cancelled: Array) -> Array:
    columns, numbers = cells.columns, np.arange(1, len(cells) + 1)
    counted, finishes = columns.get("decision_time"), columns.get("finished_at")
    if counted is None and finishes is None:
        if len(cells) and not cells.given("has_looks").all():
            cells.notes.append(
                "The file has no end times, so each test with a result is taken to have ended "
                f"before the next began. If it has, read them with {using('finished_at')}."
            )
        return _after_siblings(cells)
    positions = cells.numbers("decision_time")
    if finishes is not None and "index" not in columns:
        positions = _by_time(cells, (ended | cells.given("has_looks")) & (finishes != NO_TIME))
    at_once = cells.has_status(Status.ABSTAINED) | (cancelled & np.isnan(positions))
    positions = np.where(at_once, numbers, positions)
    name = "finished_at" if counted is None else "decision_time"
    cells.refuse(
        ended & np.isnan(positions),
        name,
        "the test has ended, but this does not say when. Fill it in, or blank the result if "
        "the test is still running.",
    )
    cells.refuse(
        ended & (positions < numbers),
        name,
        "a decision time is the number of tests started when the test ended, and this is "
        "test {number} in start order. Write {number} or more.",
    )
    return positions


def _after_siblings(cells: Cells) -> Array:
    """With no end times, how many tests had started when each ended.

    The variants and metrics of one experiment share their users, so none may end, and earn budget,
    before the others have started.
    """
    numbers, columns = np.arange(1, len(cells) + 1), cells.columns
    if "experiment" in columns:
        siblings = cells.first_equal_row(["team", "experiment", "started_at"])
        siblings = np.where(cells.given("experiment"), siblings, numbers - 1)
        labels = ["id", "name", "variant", "metric"]
        if "started_at" not in columns and (cells.first_equal_row(labels) == 0).all():
            return numbers  # Nothing tells the rows apart, so each may be another run.
    elif "arms_of" in columns:
        siblings = cells.first_equal_row(["arms_of", "started_at"])
    else:
        return numbers
    last = np.zeros(len(cells), np.int64)
    np.maximum.at(last, siblings, numbers)
    if (last[siblings] > numbers).any():
        cells.notes.append(
            "The tests of one experiment are taken to have started together, so that none of them "
            "earns budget for another."
        )
    return np.asarray(last[siblings])


def _by_time(cells: Cells, timed: Array) -> Array:
    """Decision times, with those that are missing worked out from the times."""
    positions, finishes = cells.numbers("decision_time"), cells.columns["finished_at"]
    leave_out = f"leave the column out with {cells.without('finished_at')}"
    if (starts := cells.columns.get("started_at")) is None:
        if "decision_time" not in cells.columns:
            fix = f"Name those with {using('started_at')}, or {leave_out}."
            cells.refuse(timed, "finished_at", f"end times need start times. {fix}")
        return positions
    fix = f"Correct the times, or {leave_out}."
    cells.refuse(
        timed & (finishes < starts), "finished_at", f"the test ends before it starts. {fix}"
    )
    by_time = np.searchsorted(starts, finishes, side="right")
    positions = np.where(timed & np.isnan(positions), by_time, positions)
    if timed.any() and (starts % DAY).any() and not (finishes[timed] % DAY).any():
        cells.notes.append(
            "The ends have no time of day, so each test is taken to have ended before any start "
            "later on its last day."
        )
    if differ := int((timed & (np.minimum(positions, len(cells)) != by_time)).sum()):
        cells.notes.append(
            f"decision_time was followed where it differs from finished_at ({differ:,} of the "
            f"tests). To follow the times, leave it out with {cells.without('decision_time')}."
        )
    return positions


def place_looks(looks: Cells, tests: Cells, ends: Array) -> Array:
    """Number each look's test, sort the looks, and return how many tests had started by each.

    `tests` are in start order, and `ends` says how many had started when each ended.
    """
    rows = tests.columns["row"]
    by_row = np.argsort(rows)
    own = by_row[np.searchsorted(rows[by_row], looks.columns.pop("test"))]
    if "looked_at" in looks.columns:
        times, starts = looks.columns["looked_at"], tests.columns["started_at"]
        looks.refuse(times < starts[own], "looked_at", "the look is before its test started.")
        positions = np.searchsorted(starts, times, side="right")
    elif tests.columns.keys() & {"started_at", "decision_time"}:
        positions = np.fmin(ends[own], len(tests)).astype(np.int64)
    else:  # The order of the rows is all that there is to go by.
        positions = np.maximum(np.searchsorted(rows, looks.columns["row"], side="right"), ends[own])
    apart = np.cumsum(np.diff(own, prepend=-1) != 0) * (len(tests) + 1)
    positions = np.maximum.accumulate(np.maximum(positions, own + 1) + apart) - apart
    looks.columns["number"] = (own + 1).astype(np.int32)
    looks.keep(order := np.argsort(positions, kind="stable"))
    return np.asarray(positions[order])


def closes(cells: Cells) -> list[Placed]:
    """Each batch or dataset that closed, after how many tests had started."""
    found: dict[Step, Placed] = {}
    tests = np.flatnonzero(cells.given("batch_closed_after"))
    names = ("row", "team", "batch", "dataset", "batch_closed_after")
    facts = zip(tests.tolist(), *(cells.values(name, tests) for name in names), strict=True)
    for at, row, team, batch, dataset, after in facts:
        if (step := close_of(row, team, batch, dataset)) is None:
            continue
        close = Placed(min(int(after), len(cells)), step)
        first = found.setdefault(step._replace(row=0), close)
        if first.after != close.after or first.after <= at:
            raise InvalidInput(
                f"Row {row}, column 'batch_closed_after': a batch closes once, after its last "
                f"test has started. Give the same count, {at + 1} or more, in all its rows "
                f"from row {first.step.row} on.",
                row=row,
                column="batch_closed_after",
            )
    return sorted(found.values(), key=lambda close: (close.after, close.step.row))


def close_of(
    row: int, team: str | None, batch: str | None, dataset: str | None
) -> CloseStep | CloseDatasetStep | None:
    if dataset is not None:
        return CloseDatasetStep(row, dataset)
    return None if batch is None else CloseStep(row, batch, team or "")


def read_calls(cells: Cells) -> list[Placed]:
    """An export's looks, corrections and experiments, in the order that they were made."""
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
    call |= {name: stamp(datetime.fromisoformat(call[name])) for name in call.keys() & set(_TIMES)}
    step = step_of(row, number, call)
    return Placed(min(call["after"], tests), step, call["seq"], call.get("late", False))
