"""Rows whose data cannot be tested. Each costs only its own result, and gets a note."""

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.inference.looks import too_little_data_error
from alphaledger.core.results import Arm, Result
from alphaledger.history.headers import ARM_COLUMNS, ARMS, SUMMARIES
from alphaledger.history.remarks.terms import option
from alphaledger.history.values.cells import TEXT, Array, Cells
from alphaledger.history.values.words import Status

# Real running totals fall now and then, as when bots are removed. Daily figures fall half the time.
_MOST_SHRINKING = 0.2


def set_aside(cells: Cells, whole: Array, partial: Array, looks: bool) -> Array:
    """Find the rows whose data cannot be tested, and note them. They cost only their own result.

    Outside looks, a blank count or mean is not among them: it is a slip that the user can mend.
    """
    of, unusable = cells.numbers, np.zeros(len(cells), bool)
    smaller = np.minimum(of("control_n"), of("treatment_n"))
    units = of("control_n") + of("treatment_n")
    successes = of("control_successes") + of("treatment_successes")
    has_means = ~np.isnan(of("control_mean") + of("treatment_mean") + units)
    no_spread = (of("control_variance") == 0) & (of("treatment_variance") == 0)
    no_error = cells.given("estimate") & ~cells.given(*ARM_COLUMNS)
    causes = (  # The rows, the column to name, and the reason.
        ((smaller == 0) | (of("n") == 0), "treatment_n", "an arm has no units"),
        (has_means & (smaller == 1), "treatment_n", "an arm with one unit has no variance"),
        (partial & has_means, "treatment_variance", "a variance is blank"),
        (partial & no_error, "standard_error", "the standard error is blank"),
        (partial & looks, "treatment_n", "the row gives only a part of a result"),
        (successes == 0, "treatment_successes", "no unit in either arm is a success"),
        (successes == units, "treatment_successes", "every unit in both arms is a success"),
        (no_spread, "treatment_variance", "neither arm has any variance"),
        (no_error & (of("standard_error") == 0), "standard_error", "the error is not above 0"),
    )
    possible = ~(of("control_successes") > of("control_n"))
    possible &= ~(of("treatment_successes") > of("treatment_n"))
    found = []
    for rows, name, why in causes:
        if (rows := rows & (whole | partial) & possible & ~unusable).any():
            found.append((rows, name, why))
            unusable |= rows
    for rows, name, why in found:
        if unusable.all() and not (rows & partial).any():
            cells.refuse(rows, name, f"{why}, and no other row has data that can be tested.")
        elif unusable.all():
            _refuse_parts(cells, rows)
        cells.note_skipped(rows, why)
    _refuse_parts(cells, partial & ~unusable)
    if looks:
        cells.columns["units"] = np.where(np.isnan(units), of("n"), units)
        cells.columns["unusable"] = unusable
    else:
        abandon_unusable(cells, unusable)
    return unusable


def abandon_unusable(cells: Cells, tests: Array) -> None:
    """End these tests with no result. Each still spends its level, as any test that was run."""
    if tests.any():
        cells.columns.setdefault("status", np.zeros(len(cells), np.int8))[tests] = Status.UNUSABLE
        reasons = cells.columns.setdefault("reason", np.full(len(cells), None, TEXT))
        reasons[tests & ~cells.given("reason")] = "Its data in the file could not be tested."
        cells.notes.append(
            f"With no data that can be tested, the tests of {cells.rows(tests)} have no result, "
            "and count as abandoned."
        )


def _refuse_parts(cells: Cells, partial: Array) -> None:
    """Half a result would otherwise pass for a running test."""
    if partial.any():
        at, names = int(partial.argmax()), [name for name in SUMMARIES if name in cells.columns]
        of_arms = cells.given(*ARM_COLUMNS)[at]
        blank = [name for name in names if np.isnan(cells.columns[name][at])]
        name = next((name for name in blank if (name in ARM_COLUMNS) == of_arms), names[0])
        fix = "Fill it in, or blank the rest if the test is still running."
        cells.refuse(partial, name, f"the row gives only a part of a result. {fix}")


def usable_looks(rows: Cells, test: Array, seen: Array, may_stall: Array) -> Array:
    """Which of the looks that `seen` marks a live test would have taken.

    The rows are by test, and then in order. Where `may_stall`, a look needs no new units.
    """
    lacking, stalled, shrunk = (np.zeros(len(rows), bool) for _ in range(3))
    looks = rows.part(seen, ("row", "n", *ARM_COLUMNS))
    arms = ((Arm(**totals) if totals else None for totals in looks.arm(arm)) for arm in ARMS)
    latest: dict[int, Result] = {}
    for at, number, n, control, treatment in zip(
        np.flatnonzero(seen).tolist(), test[seen].tolist(), looks.values("n"), *arms, strict=True
    ):
        totals, previous = Result(n=n, control=control, treatment=treatment), latest.get(number)
        if previous and _has_shrunk(totals, previous):
            shrunk[at] = True
        elif previous and totals.units == previous.units and not may_stall[at]:
            stalled[at] = True
        elif too_little_data_error(totals) and _is_possible(totals):
            lacking[at] = True
        else:
            latest[number] = totals
    if shrunk.sum() > _MOST_SHRINKING * (len(looks) - len(latest)):
        row = int(rows.columns["row"][shrunk.argmax()])
        raise InvalidInput(
            f"Row {row}: n must grow from look to look, but it falls at {shrunk.sum():,} of them. "
            f"If each row holds one day's figures, add them up with {option('add_up')}.",
            row=row,
            field="n",
        )
    rows.note_skipped(lacking, "there is too little data for a look")
    rows.note_skipped(stalled, "the look has no more units than the one before")
    rows.note_skipped(shrunk, "an arm has fewer units than at the look before")
    usable = seen & ~(lacking | stalled | shrunk)
    _doubt_slow_growth(rows, test, usable)
    return np.asarray(usable)


def _has_shrunk(now: Result, before: Result) -> bool:
    arms = ((now.control, before.control), (now.treatment, before.treatment))
    return (now.units or 0) < (before.units or 0) or any(a and b and a.n < b.n for a, b in arms)


def _is_possible(totals: Result) -> bool:
    """Impossible totals are not skipped, but left for the judging to refuse."""
    return not any(
        arm and (arm.successes or 0) > arm.n for arm in (totals.control, totals.treatment)
    )


def _doubt_slow_growth(rows: Cells, test: Array, usable: Array) -> None:
    """Daily figures seem to grow once they are put in order of size, or while traffic rises."""
    _, firsts, counts = np.unique(test[usable], return_index=True, return_counts=True)
    sizes, long = rows.numbers("units")[usable], counts >= 4
    if long.any() and (sizes[firsts + counts - 1] < 1.5 * sizes[firsts])[long].mean() > 0.5:
        rows.warnings.append(
            "The last looks have hardly more units than the first. If each row holds one day's "
            f"figures, and not the totals so far, add them up with {option('add_up')}."
        )
