"""Files in which the rows of one test are its looks: its totals so far, again and again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.inference.looks import too_little
from alphaledger.core.results import Arm, Result
from alphaledger.core.settings import START_FIELDS
from alphaledger.core.steps import LookStep
from alphaledger.history.headers import ARMS, SUMMARIES
from alphaledger.history.meaning import outcomes
from alphaledger.history.meaning.identity import identifying, ways_to_plan
from alphaledger.history.remarks.terms import listed, option, using
from alphaledger.history.values.cells import TEXT, Array, Cells
from alphaledger.history.values.times import NO_TIME
from alphaledger.history.values.words import ABANDONED, CANCELLED, DONE, ONGOING, RUNNING

_FIXED = ("planned_n", "alternative", "better", "started_at", "lag", "batch", "dataset")
_OF_A_LOOK = (*SUMMARIES, "n", "looked_at", "elapsed", "final", "units", "unusable", "control_row")
# Real running totals fall now and then, as when bots are removed. Daily figures fall half the time.
_MOST_SHRINKING = 0.2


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
            positions = np.maximum(positions, ends[own])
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
        return positions[order], (LookStep(*step) for step in steps)


def fold_looks(cells: Cells, planned_n: int | None) -> Looks:
    """Leave `cells` with one row for each test, and return the looks."""
    columns, names = cells.columns, identifying(cells)
    if planned_n is None and "planned_n" not in columns:
        raise InvalidInput(
            "Looks need the size that each test was planned for, which tunes its boundary. So "
            f"{ways_to_plan()}.",
            field="planned_n",
        )
    firsts = cells.firsts(names) if set(names) - {"team"} else np.zeros(len(cells), np.int64)
    find_look_times(cells, firsts)
    cells.blank(cells.given("control_n"), ["n"])
    by = _ordering_column(cells)
    order = np.lexsort([cells.numbers("units"), cells.numbers(by), firsts])
    rows = replace(cells, columns={name: column[order] for name, column in columns.items()})
    heads, test = np.unique(firsts[order], return_inverse=True)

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
    if "looked_at" in columns and "started_at" not in columns:
        columns["started_at"] = rows.columns["looked_at"][np.diff(test, prepend=-1) != 0]
        cells.titles["started_at"] = cells.titles["looked_at"]
        cells.warnings.append(
            "The file has no start times, so each test is taken to start at its first look. A "
            "level should be set before any data is collected: add a column started_at."
        )
    rows.columns["test"] = columns["row"][test]
    seen = rows.given(*outcomes.RESULTS) & sequential[test]
    fix = f"Give it in a column n, or name that column with {using('n')}."
    no_size = seen & ~rows.given("units")
    rows.refuse(no_size, "n", f"a look needs the units so far, in both arms. {fix}")
    usable = _usable_looks(rows, test, seen)
    has_data = seen | (rows.given("unusable") & sequential[test])
    finals = _finals(cells, rows, test, has_data)
    columns["has_looks"] = np.bincount(test, usable) > 0
    ended = np.bincount(test, finals) > 0
    unusable = np.where(sequential, ended & ~columns["has_looks"], cells.given("unusable"))
    outcomes.abandon_unusable(cells, unusable)
    if (left := (np.bincount(test, has_data) > 0) & ~ended).any():
        cells.notes.append(
            f"Unless a look makes them discoveries, the tests of {cells.rows(left)} stay running. "
            "To end one, give it an end time or a status such as finished."
        )
    rows.columns["final"] = finals
    rows.keep(usable | _end_on_last_usable(rows, test, usable))
    rows.columns = {n: c for n, c in rows.columns.items() if n in (*_OF_A_LOOK, "row", "test")}
    cells.blank(sequential, _OF_A_LOOK)
    cells.notes.append(
        f"{usable.sum():,} rows were read as looks at {columns['has_looks'].sum():,} sequential "
        f"tests, in order of {listed([cells.titles[by]]) if by in cells.titles else 'size'}. "
        "A test ends at its first discovery, and later looks are ignored."
    )
    return Looks(rows)


def _ordering_column(cells: Cells) -> str:
    seen = cells.given(*outcomes.RESULTS)
    if "looked_at" in cells.columns:
        cells.refuse(seen & ~cells.given("looked_at"), "looked_at", "the look has no time.")
        return "looked_at"
    return (
        "elapsed" if "elapsed" in cells.columns and cells.given("elapsed")[seen].all() else "units"
    )


def find_look_times(cells: Cells, firsts: Array) -> None:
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
        last = _last_of_each(test, present)
        tests.columns[name][last >= 0] = column[last[last >= 0]]
        if name in _FIXED or name in START_FIELDS:
            kind = object if column.dtype == TEXT else column.dtype
            differs = present & (column.astype(kind) != tests.columns[name].astype(kind)[test])
            rows.refuse(differs, name, "it is fixed at the start, but differs in a later look.")


def _usable_looks(rows: Cells, test: Array, seen: Array) -> Array:
    """Which of the rows that `seen` marks a live test would have taken. The others get a note."""
    places = np.flatnonzero(seen)
    too_little, no_growth, shrinks = (np.zeros(len(rows), bool) for _ in range(3))
    arms = (
        (Arm(**arm) if arm else None for arm in outcomes.arm_totals(rows, name, places))
        for name in ARMS
    )
    looks = zip(
        places.tolist(), test[places].tolist(), rows.values("n", places), *arms, strict=True
    )
    latest: dict[int, Result] = {}
    for at, number, n, control, treatment in looks:
        totals, previous = Result(n=n, control=control, treatment=treatment), latest.get(number)
        sizes, earlier = _sizes(totals), _sizes(previous) if previous else ()
        if any(now < before for now, before in zip(sizes, earlier, strict=False)):
            shrinks[at] = True
        elif previous and totals.units == previous.units:
            no_growth[at] = True
        elif _is_too_little(totals):
            too_little[at] = True
        else:
            latest[number] = totals
    if shrinks.sum() > _MOST_SHRINKING * (len(places) - len(latest)):
        row = int(rows.columns["row"][shrinks.argmax()])
        raise InvalidInput(
            f"Row {row}: n must grow from look to look, but it falls at {shrinks.sum():,} of them. "
            f"If each row holds one day's figures, add them up with {option('add_up')}.",
            row=row,
            field="n",
        )
    rows.note_skipped(too_little, "there is too little data for a look")
    rows.note_skipped(no_growth, "the look has no more units than the one before")
    rows.note_skipped(shrinks, "an arm has fewer units than at the look before")
    usable = seen & ~(too_little | no_growth | shrinks)
    _doubt_slow_growth(rows, test, usable)
    return np.asarray(usable)


def _sizes(totals: Result) -> tuple[int, ...]:
    if totals.control and totals.treatment:
        return totals.units or 0, totals.control.n, totals.treatment.n
    return (totals.units or 0,)


def _is_too_little(totals: Result) -> bool:
    """Impossible totals are left for the judging to refuse."""
    if any(arm and (arm.successes or 0) > arm.n for arm in (totals.control, totals.treatment)):
        return False
    return too_little(totals) is not None


def _doubt_slow_growth(rows: Cells, test: Array, usable: Array) -> None:
    """Daily figures seem to grow once they are put in order of size, or while traffic rises."""
    _, firsts, counts = np.unique(test[usable], return_index=True, return_counts=True)
    sizes, long = rows.numbers("units")[usable], counts >= 4
    if long.any() and (sizes[firsts + counts - 1] < 1.5 * sizes[firsts])[long].mean() > 0.5:
        rows.warnings.append(
            "The last looks have hardly more units than the first. If each row holds one day's "
            f"figures, and not the totals so far, add them up with {option('add_up')}."
        )


def _last_of_each(test: Array, marked: Array) -> Array:
    """For each test, the place of its last marked row, or -1."""
    last = np.full(test[-1] + 1, -1)
    np.maximum.at(last, test[marked], np.flatnonzero(marked))
    return last


def _finals(tests: Cells, rows: Cells, test: Array, has_data: Array) -> Array:
    """A last look ends its test if the file says so, or if the planned size has been reached."""
    last, status = _last_of_each(test, has_data), outcomes.status(tests)
    over = tests.given("finished_at", "decision_time") | np.isin(
        status, (ABANDONED, CANCELLED, DONE)
    )
    if "final" not in rows.columns:
        over |= rows.numbers("units")[last] >= tests.columns["planned_n"]
    over &= (last >= 0) & ~np.isin(status, (RUNNING, ONGOING))
    finals = rows.given("final") & has_data
    finals[last[over]] = True
    return finals


def _end_on_last_usable(rows: Cells, test: Array, usable: Array) -> Array:
    """Give each skipped final look the totals of its test's latest usable one, and mark it.

    The test then ends when the file says that it did, on the data that can be tested.
    """
    latest = np.maximum.accumulate(np.where(usable, np.arange(len(rows)), -1))
    mended = rows.columns["final"] & ~usable & (latest >= 0) & (test[latest] == test)
    for name in rows.columns.keys() & {*SUMMARIES, "n"}:
        rows.columns[name][mended] = rows.columns[name][latest[mended]]
    return np.asarray(mended)
