"""Files in which the rows of one test are its looks: its totals so far, again and again."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.settings import START_FIELDS
from alphaledger.core.steps import LookStep
from alphaledger.history.headers import ARMS, SUMMARIES
from alphaledger.history.meaning import outcomes
from alphaledger.history.meaning.identity import identifying
from alphaledger.history.remarks.terms import listed, option, using
from alphaledger.history.values.cells import TEXT, Array, Cells
from alphaledger.history.values.times import NO_TIME
from alphaledger.history.values.words import ABANDONED, CANCELLED, DONE, ONGOING, RUNNING

_FIXED = ("planned_n", "alternative", "better", "started_at", "lag", "batch", "dataset")
_OF_A_LOOK = (*SUMMARIES, "n", "looked_at", "final")


@dataclass
class Looks:
    """Each look's totals, by test and then in order. `test` is the first row of its test."""

    cells: Cells

    def placed(self, tests: Cells, ends: Array) -> tuple[Array, Iterator[LookStep]]:
        """How many tests had started by each look, and the looks in that order.

        `tests` are in start order, and `ends` says how many had started when each ended.
        """
        looks, rows = self.cells, tests.columns["row"]
        by_row = np.argsort(rows)
        own = by_row[np.searchsorted(rows[by_row], looks.columns["test"])]
        if "looked_at" in looks.columns:
            times, starts = looks.columns["looked_at"], tests.columns["started_at"]
            looks.refuse(times < starts[own], "looked_at", "the look is before its test started.")
            positions = np.searchsorted(starts, times, side="right")
        elif tests.columns.keys() & {"started_at", "decision_time"}:
            positions = np.fmin(ends[own], len(tests)).astype(np.int64)
        else:  # The order of the rows is all that there is to go by.
            positions = np.searchsorted(rows, looks.columns["row"], side="right")
        apart = np.cumsum(np.diff(own, prepend=-1) != 0) * (len(tests) + 1)
        positions = np.maximum.accumulate(np.maximum(positions, own + 1) + apart) - apart
        order = np.argsort(positions, kind="stable")
        row, estimate, error, n, final, time = (
            looks.values(name, order)
            for name in ("row", "estimate", "standard_error", "n", "final", "looked_at")
        )
        arms = (outcomes.arm_totals(looks, arm, order) for arm in ARMS)
        numbers = map(int, own[order] + 1)
        steps = zip(row, numbers, estimate, error, n, *arms, final, time, strict=True)
        return positions[order], map(LookStep._make, steps)


def fold_looks(cells: Cells, planned_n: int | None) -> Looks:
    """Leave `cells` with one row for each test, and return the looks."""
    columns, names = cells.columns, identifying(cells)
    if planned_n is None and "planned_n" not in columns:
        raise InvalidInput(
            "Looks need the size that each test was planned for, which tunes its boundary. Add a "
            f"column planned_n, or give one size for all with {option('planned_n')}.",
            field="planned_n",
        )
    firsts = cells.firsts(names) if set(names) - {"team"} else np.zeros(len(cells), np.int64)
    _find_times(cells, firsts)
    seen = cells.given(*outcomes.RESULTS)
    sizes = cells.numbers("control_n") + cells.numbers("treatment_n")
    cells.blank(~np.isnan(sizes), ["n"])
    sizes = np.where(np.isnan(sizes), cells.numbers("n"), sizes)
    if "looked_at" in columns:
        cells.refuse(seen & ~cells.given("looked_at"), "looked_at", "the look has no time.")
    order = np.lexsort([sizes, columns.get("looked_at", sizes), firsts])
    rows = Cells(cells.titles, {name: column[order] for name, column in columns.items()})
    heads, test = np.unique(firsts[order], return_inverse=True)
    seen, sizes = seen[order], sizes[order]

    cells.keep(heads)
    _gather(cells, rows, test)
    if planned_n is not None:
        columns["planned_n"] = np.nan_to_num(cells.numbers("planned_n"), nan=planned_n)
    sequential = cells.given("planned_n")
    rows.refuse(
        ~sequential[test] & (np.bincount(test)[test] > 1),
        "planned_n",
        "the test has several rows, so it needs its planned size. Fill it in.",
    )
    seen &= sequential[test]
    fix = f"Give it in a column n, or name that column with {using('n')}."
    rows.refuse(seen & np.isnan(sizes), "n", f"a look needs the units so far, in both arms. {fix}")
    if "looked_at" in columns and "started_at" not in columns:
        columns["started_at"] = rows.columns["looked_at"][np.diff(test, prepend=-1) != 0]
        cells.titles["started_at"] = cells.titles["looked_at"]
        cells.warnings.append(
            "The file has no start times, so each test is taken to start at its first look. A "
            "level should be set before any data is collected: add a column started_at."
        )
    rows.columns["test"] = columns["row"][test]
    rows.columns["final"] = _finals(cells, rows, test, np.where(seen, sizes, np.nan))
    rows.keep(seen)
    rows.keep(~_repeats(rows))
    rows.columns = {n: c for n, c in rows.columns.items() if n in (*_OF_A_LOOK, "row", "test")}
    columns["has_looks"] = np.bincount(test, seen) > 0
    cells.blank(sequential, _OF_A_LOOK)
    by = listed([cells.titles["looked_at"]]) if "looked_at" in columns else "size"
    cells.notes.append(
        f"{len(rows):,} rows were read as looks at {columns['has_looks'].sum():,} sequential "
        f"tests, in order of {by}. A test ends at its first discovery, and later looks are ignored."
    )
    return Looks(rows)


def _find_times(cells: Cells, firsts: Array) -> None:
    """A time that differs between the rows of a test is that of the look."""
    columns = cells.columns
    for name in ("finished_at", "started_at"):
        if "looked_at" not in columns and name in columns:
            times = columns[name]
            if ((times != times[firsts]) & (times != NO_TIME) & (times[firsts] != NO_TIME)).any():
                columns["looked_at"], cells.titles["looked_at"] = times, cells.titles[name]
                cells.drop(name)


def _gather(tests: Cells, rows: Cells, test: Array) -> None:
    """Give each test the last value that any of its rows has."""
    for name in tests.columns.keys() - {"row", *_OF_A_LOOK}:
        present, column = rows.given(name), rows.columns[name]
        last = np.full(len(tests), -1)
        np.maximum.at(last, test[present], np.flatnonzero(present))
        tests.columns[name][last >= 0] = column[last[last >= 0]]
        if name in _FIXED or name in START_FIELDS:
            kind = object if column.dtype == TEXT else column.dtype
            differs = present & (column.astype(kind) != tests.columns[name].astype(kind)[test])
            rows.refuse(differs, name, "it is fixed at the start, but differs in a later look.")


def _finals(tests: Cells, rows: Cells, test: Array, sizes: Array) -> Array:
    """A last look ends its test if the file says so, or if the planned size has been reached."""
    last = np.full(len(tests), -1)
    np.maximum.at(last, test[~np.isnan(sizes)], np.flatnonzero(~np.isnan(sizes)))
    status, looked = outcomes.status(tests), last >= 0
    over = tests.given("finished_at", "decision_time") | np.isin(
        status, (ABANDONED, CANCELLED, DONE)
    )
    if "final" not in rows.columns:
        over |= sizes[last] >= tests.columns["planned_n"]
    over &= looked & ~np.isin(status, (RUNNING, ONGOING))
    finals = rows.given("final")
    finals[last[over]] = True
    if (left := looked & ~finals[last]).any():
        tests.notes.append(
            f"Unless a look makes them discoveries, the tests of {tests.rows(left)} stay running. "
            "To end one, give it an end time or a status such as finished."
        )
    return finals


def _repeats(rows: Cells) -> Array:
    """The looks that repeat the one before, as on a day with no new data. A final one stays."""
    same = (np.diff(rows.columns["test"], prepend=-1) == 0) & ~rows.columns["final"]
    for name in rows.columns.keys() & {*SUMMARIES, "n"}:
        same &= np.diff(np.nan_to_num(rows.columns[name]), prepend=0) == 0
    return np.asarray(same)
