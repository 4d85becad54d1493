"""Files in which the rows of one test are its looks: its totals so far, again and again."""

from dataclasses import replace

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import DESIGN
from alphaledger.core.inference.looks import MIN_EXPECTED, MIN_PER_ARM
from alphaledger.core.inference.sequential.planned_end import GRACE_SECONDS, GRACE_SHARE
from alphaledger.core.settings import START_FIELDS
from alphaledger.core.steps import LookStep
from alphaledger.history.headers import ARM_COLUMNS, PLANS, SUMMARIES
from alphaledger.history.meaning import outcomes
from alphaledger.history.meaning.identity import identifying, ways_to_plan
from alphaledger.history.options import ReadOptions
from alphaledger.history.remarks.terms import option, quoted, using
from alphaledger.history.values.cells import TEXT, Array, Cells, Status
from alphaledger.history.values.time_reader import NO_TIME
from alphaledger.wording.plurals import count

_FIXED = (*(option.name for option in DESIGN), "started_at", "lag", "batch", "dataset")
_OF_A_LOOK = (
    *(*SUMMARIES, "n", "looked_at", "elapsed", "final", "ignore_split"),
    *("units", "unusable", "control_row"),
)
# Real running totals fall now and then, as when bots are removed. Daily figures fall half the time.
_MOST_SHRINKING = 0.2


def fold_looks(cells: Cells, options: ReadOptions) -> Cells:
    """Leave `cells` with one row for each test, and return the looks, by test and then in order.

    A look's `test` is the first row of its test.
    """
    if not (options.planned_n or options.ran_to_end or cells.columns.keys() & set(PLANS)):
        raise InvalidInput(
            f"Looks need each test's plan, which sets how it may stop early. So {ways_to_plan()}.",
            field="planned_n",
        )
    rows, test, ordered_by = _split_by_test(cells)
    sequential = _find_plans(cells, options)
    rows.refuse(
        ~sequential[test] & (np.bincount(test)[test] > 1),
        next((name for name in (*PLANS, "status") if name in cells.titles), "planned_n"),
        "the test has several rows, so it needs its planned size or end. Fill it in.",
    )
    seen = rows.given(*outcomes.RESULTS) & sequential[test]
    fix = f"Give it in a column n, or name that column with {using('n')}."
    no_size = seen & ~rows.given("units")
    rows.refuse(no_size, "n", f"a look needs the units so far, in both arms. {fix}")
    has_end = cells.given("planned_end_n", "planned_end_at", "asserted_ends")
    usable = _usable_looks(rows, test, seen, may_stall=has_end[test])
    if options.ran_to_end:
        _end_at_the_last_look(cells, rows, test, usable)
    has_data = seen | (rows.given("unusable") & sequential[test])
    finals = _finals(cells, rows, test, has_data, usable)

    has_looks = cells.columns["has_looks"] = np.bincount(test, usable) > 0
    ended = np.bincount(test, finals) > 0
    unusable = np.where(sequential, ended & ~has_looks, cells.given("unusable"))
    outcomes.abandon_unusable(cells, unusable)
    if (left := (np.bincount(test, has_data) > 0) & ~ended).any():
        cells.notes.append(
            f"Unless a look makes them discoveries, the tests of {cells.rows(left)} stay running. "
            "To end one, give it an end time or a status such as finished."
        )
    cells.notes.append(
        f"{count(int(usable.sum()), 'row was', 'rows were')} read as looks at "
        f"{count(int(has_looks.sum()), 'sequential test')}, in order of {ordered_by}. A test ends "
        "at its first discovery or its planned end, and later looks are ignored."
    )
    cells.blank(sequential, _OF_A_LOOK)
    rows.columns |= {"final": finals, "test": cells.columns["row"][test]}
    kept = usable | _end_on_last_usable(rows, test, usable)
    return rows.part(kept, (*LookStep._fields, *ARM_COLUMNS, "test"))


def _split_by_test(cells: Cells) -> tuple[Cells, Array, str]:
    """Leave `cells` with a row for each test. Return all the rows, by test and then in order, with
    each one's test from 0, and words for that order."""
    columns, names = cells.columns, identifying(cells)
    firsts = cells.first_of_same(names) if set(names) - {"team"} else np.zeros(len(cells), np.int64)
    find_look_times(cells, firsts)
    cells.blank(cells.given("control_n"), ["n"])
    by = _ordering_column(cells)
    order = np.lexsort([cells.numbers("units"), cells.numbers(by), firsts])
    rows = replace(cells, columns={name: column[order] for name, column in columns.items()})
    heads, test = np.unique(firsts[order], return_inverse=True)
    cells.keep(heads)
    _gather(cells, rows, test)
    if "looked_at" in columns and "started_at" not in columns:
        columns["started_at"] = rows.columns["looked_at"][np.diff(test, prepend=-1) != 0]
        cells.titles["started_at"] = cells.titles["looked_at"]
        cells.warnings.append(
            "The file has no start times, so each test is taken to start at its first look. A "
            "level should be set before any data is collected: add a column started_at."
        )
    return rows, test, quoted([cells.titles[by]]) if by in cells.titles else "size"


def _find_plans(tests: Cells, options: ReadOptions) -> Array:
    """Fill in the plans that the options give, and return which tests take looks."""
    if options.planned_n is not None:
        sizes = np.nan_to_num(tests.numbers("planned_n"), nan=options.planned_n)
        tests.columns["planned_n"] = sizes
    if options.ran_to_end:
        cut_short = tests.has_status(
            Status.RUNNING, Status.ONGOING, Status.ABANDONED, Status.CANCELLED
        )
        own_end = tests.given("planned_end_n", "planned_end_at")
        tests.columns["asserted_ends"] = ~cut_short & ~own_end
    if "looked_at" not in tests.columns:
        fix = f"Name their column with {using('looked_at')}."
        timed = tests.given("planned_end_at")
        tests.refuse(timed, "planned_end_at", f"an end at a time needs each look's time. {fix}")
    return tests.given(*PLANS, "asserted_ends")


def _usable_looks(rows: Cells, test: Array, seen: Array, may_stall: Array) -> Array:
    """Which of the looks that `seen` marks a live test would have taken.

    The rows are by test, and then in order. Where `may_stall`, a look needs no new units.
    """
    stalled, shrunk = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    controls, treatments = rows.numbers("control_n"), rows.numbers("treatment_n")
    sizes = np.where(np.isnan(controls), np.nan_to_num(rows.numbers("n")), controls + treatments)
    lacking = seen & _too_little_data(rows, sizes)
    # Only a test whose sizes do not simply grow has to be followed look by look.
    uneven = np.diff(sizes[seen]) <= 0
    uneven |= (np.diff(controls[seen]) < 0) | (np.diff(treatments[seen]) < 0)
    uneven &= np.diff(test[seen]) == 0
    followed = np.flatnonzero(seen & np.isin(test, test[seen][1:][uneven]))
    looks = (each[followed].tolist() for each in (test, sizes, controls, treatments))
    latest: dict[int, tuple[float, float, float]] = {}
    for at, number, units, control, treatment in zip(followed.tolist(), *looks, strict=True):
        units_then, control_then, treatment_then = latest.get(number, (-1, 0, 0))
        if units < units_then or control < control_then or treatment < treatment_then:
            shrunk[at] = True
        elif units == units_then and not may_stall[at]:
            stalled[at] = True
        elif not lacking[at]:
            latest[number] = units, control, treatment
    usable = seen & ~(lacking | stalled | shrunk)
    if shrunk.sum() > _MOST_SHRINKING * (seen.sum() - len(np.unique(test[usable]))):
        row = int(rows.columns["row"][shrunk.argmax()])
        raise InvalidInput(
            f"Row {row}: n must grow from look to look, but it falls at {shrunk.sum():,} of them. "
            f"If each row holds one day's figures, add them up with {option('add_up')}.",
            row=row,
            field="n",
        )
    rows.note_skipped(lacking & ~stalled & ~shrunk, "there is too little data for a look")
    rows.note_skipped(stalled, "the look has no more units than the one before")
    rows.note_skipped(shrunk, "an arm has fewer units than at the look before")
    _doubt_slow_growth(rows, test, usable)
    return np.asarray(usable)


def _too_little_data(rows: Cells, units: Array) -> Array:
    """The rows that the core's `too_little_data_error` would refuse, all at once."""
    of = rows.numbers
    smaller = np.minimum(of("control_n"), of("treatment_n"))
    successes = of("control_successes") + of("treatment_successes")
    few = (units < 2 * MIN_PER_ARM) | (smaller < MIN_PER_ARM)
    few |= smaller * np.minimum(successes, units - successes) < MIN_EXPECTED * units
    few |= (of("control_variance") == 0) | (of("treatment_variance") == 0)
    return np.asarray(few & outcomes.is_possible(rows))


def _doubt_slow_growth(rows: Cells, test: Array, usable: Array) -> None:
    """Daily figures seem to grow once they are put in order of size, or while traffic rises."""
    _, firsts, counts = np.unique(test[usable], return_index=True, return_counts=True)
    sizes, long = rows.numbers("units")[usable], counts >= 4
    if long.any() and (sizes[firsts + counts - 1] < 1.5 * sizes[firsts])[long].mean() > 0.5:
        rows.warnings.append(
            "The last looks have hardly more units than the first. If each row holds one day's "
            f"figures, and not the totals so far, add them up with {option('add_up')}."
        )


def _end_at_the_last_look(tests: Cells, rows: Cells, test: Array, usable: Array) -> None:
    """Plan each test for the size of its last usable look, as the user asserts that it was."""
    last, units = _last_of_each(test, usable), rows.numbers("units")
    asserted = tests.given("asserted_ends") & (last >= 0)
    tests.columns["planned_end_n"] = np.where(asserted, units[last], tests.numbers("planned_end_n"))
    # The first look of that size would end the test, before its users' outcomes were all in.
    early = usable & asserted[test] & (units == units[last][test])
    early[last[asserted]] = False
    rows.note_skipped(early, "the test's last look has the same units")
    usable &= ~early


def _ordering_column(cells: Cells) -> str:
    seen = cells.given(*outcomes.RESULTS)
    if "looked_at" in cells.columns:
        cells.refuse(seen & ~cells.given("looked_at"), "looked_at", "the look has no time.")
        return "looked_at"
    has_elapsed = "elapsed" in cells.columns and cells.given("elapsed")[seen].all()
    return "elapsed" if has_elapsed else "units"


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


def _last_of_each(test: Array, marked: Array) -> Array:
    """For each test, the place of its last marked row, or -1."""
    last = np.full(test[-1] + 1, -1)
    np.maximum.at(last, test[marked], np.flatnonzero(marked))
    return last


def _finals(tests: Cells, rows: Cells, test: Array, has_data: Array, usable: Array) -> Array:
    """The looks that end their tests: those that the file says so of, or that complete the plan."""
    last = _last_of_each(test, has_data)
    over = tests.given("finished_at", "decision_time", "asserted_ends")
    over |= tests.has_status(Status.ABANDONED, Status.CANCELLED, Status.DONE)
    if "final" not in rows.columns:
        open_ended = ~tests.given("planned_end_n", "planned_end_at")
        over |= open_ended & (rows.numbers("units")[last] >= tests.numbers("planned_n"))
    over &= ~tests.has_status(Status.RUNNING, Status.ONGOING)
    reached, late = _past_the_end(tests, rows, test)
    finals = (rows.given("final") & has_data) | (reached & usable)
    finals[last[(over | reached[last]) & (last >= 0)]] = True
    _, first_finals = np.unique(test[finals], return_index=True)
    late &= np.isin(np.arange(len(rows)), np.flatnonzero(finals)[first_finals])
    if late.any():
        rows.notes.append(
            f"The looks of {rows.rows(late)} come too long after their planned ends, so they get "
            "only the stricter test for stopping early."
        )
    return np.asarray(finals)


def _past_the_end(tests: Cells, rows: Cells, test: Array) -> tuple[Array, Array]:
    """Which looks have reached their test's planned end, and which are too far past it."""
    beyond = rows.numbers("units") / tests.numbers("planned_end_n")[test] - 1
    reached, late = beyond >= 0, beyond > GRACE_SHARE
    if (timed := tests.given("planned_end_at")[test] & rows.given("looked_at")).any():
        seconds = (rows.columns["looked_at"] - tests.columns["planned_end_at"][test]) / 1e6
        reached |= timed & (seconds >= 0)
        late |= timed & (seconds > GRACE_SECONDS)
    return reached, late


def _end_on_last_usable(rows: Cells, test: Array, usable: Array) -> Array:
    """Give each skipped final look the totals of its test's latest usable one, and mark it.

    The test then ends when the file says that it did, on the data that can be tested.
    """
    latest = np.maximum.accumulate(np.where(usable, np.arange(len(rows)), -1))
    mended = rows.columns["final"] & ~usable & (latest >= 0) & (test[latest] == test)
    for name in rows.columns.keys() & {*SUMMARIES, "n"}:
        rows.columns[name][mended] = rows.columns[name][latest[mended]]
    return np.asarray(mended)
