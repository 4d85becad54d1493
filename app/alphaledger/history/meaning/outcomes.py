"""Settles the one result, if any, that each row gives."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

from alphaledger.core.steps import ArmTotals
from alphaledger.history.headers import ARM_COLUMNS, ARMS, SUMMARIES
from alphaledger.history.remarks.terms import listed, option
from alphaledger.history.values.cells import Array, Cells
from alphaledger.history.values.words import ABANDONED, ABSTAINED, CANCELLED, ONGOING, RUNNING

EVIDENCE = ("p_value", "e_value")
# Once results are settled, a test has one exactly if it has one of these.
RESULTS = (*EVIDENCE, "standard_error", "control_n")
_PARTS = ("n", "successes", "mean", "variance")


def convert(cells: Cells) -> None:
    """Turn a confidence into a p-value, and standard deviations into variances."""
    columns = cells.columns
    if (confidence := columns.pop("confidence", None)) is not None:
        title = cells.titles["confidence"]
        percent = bool((confidence > 1).any())
        columns["p_value"] = np.round(1 - confidence / (100 if percent else 1), 15)
        scale = ", in percent" * percent
        cells.notes.append(f"{listed([title])} was read as 1 − p{scale}.")
    for prefix in ("", "control_", "treatment_"):
        if (sd := columns.pop(f"{prefix}sd", None)) is not None:
            variance = cells.numbers(f"{prefix}variance")
            columns[f"{prefix}variance"] = np.where(np.isnan(variance), sd**2, variance)


def settle(cells: Cells, export: bool, looks: bool) -> None:
    """Leave each row with one kind of result, or none."""
    columns = cells.columns
    if export:  # The service will compute the same p-value again.
        computed = columns.get("computed", np.zeros(len(cells), bool))
        cells.blank(computed, EVIDENCE)
        cells.blank(~computed, SUMMARIES[1:])
        cells.blank(cells.given("control_n"), SUMMARIES[:2])
        return
    if not columns.keys() & set(SUMMARIES):
        return
    given, (counts, means) = cells.given(*EVIDENCE), _whole_arms(cells)
    arms = counts | means
    whole = arms | (cells.given("estimate") & cells.given("standard_error"))
    used = whole & ~given
    if (whole & given).any():  # Then a row with no p-value has the totals of a running test.
        used[:] = False
        cells.notes.append(
            "The p-values were taken as given. To compute them from the summaries instead, leave "
            f"them out with {cells.without('p_value')}."
        )
    interim = np.isin(status(cells), (RUNNING, ABANDONED, ABSTAINED, ONGOING)) & (not looks)
    if (used & interim).any():
        cells.notes.append(
            f"By their status, the summaries in {cells.rows(used & interim)} are no final result."
        )
    used &= ~interim
    if not columns.keys() & set(EVIDENCE):
        _refuse_parts(cells, ~whole & ~interim & (status(cells) != CANCELLED))
    cells.refuse(
        used & counts & means,
        "control_successes",
        "the row has both successes and means, and a test has one result. Leave one kind out, as "
        f"with {cells.without('control_successes')}.",
    )
    if (derive := given & (counts ^ means) & ~cells.given("estimate")).any():
        columns["estimate"] = np.where(derive, difference(cells, counts), cells.numbers("estimate"))
    cells.blank(~(used & counts), (f"{arm}_successes" for arm in ARMS))
    cells.blank(~(used & means), (f"{arm}_{part}" for arm in ARMS for part in _PARTS[2:]))
    cells.blank(~(used & arms), ARM_COLUMNS)
    cells.blank(~used | arms, ["standard_error"])
    cells.blank(~given & (~used | arms), ["estimate"])
    if used.any() and not looks:
        cells.notes.append(f"P-values are computed from the summaries in {cells.rows(used)}.")


def status(cells: Cells) -> Array:
    return cells.columns.get("status", np.zeros(len(cells), np.int8))


def _whole_arms(cells: Cells) -> tuple[Array, Array]:
    """The rows that give both arms in full: as counts, and as means."""
    n, successes, mean, variance = (
        cells.given(f"control_{part}") & cells.given(f"treatment_{part}") for part in _PARTS
    )
    return n & successes, n & mean & variance


def _refuse_parts(cells: Cells, open_rows: Array) -> None:
    """Half a result would otherwise pass for a running test."""
    names = [name for name in SUMMARIES if name in cells.columns]
    partial = open_rows & cells.given(*(name for name in names if not name.endswith("_n")))
    if partial.any():
        at = int(partial.argmax())
        of_arms = cells.given(*ARM_COLUMNS)[at]
        blank = [name for name in names if np.isnan(cells.columns[name][at])]
        name = next((name for name in blank if (name in ARM_COLUMNS) == of_arms), names[0])
        fix = "Fill it in, or blank the rest if the test is still running."
        cells.refuse(partial, name, f"the row gives only a part of a result. {fix}")


def difference(cells: Cells, counts: Array) -> Array:
    """Treatment less control, from successes in the rows that `counts` marks and else means."""
    of = cells.numbers
    control, treatment = (
        np.where(counts, of(f"{arm}_successes") / of(f"{arm}_n"), of(f"{arm}_mean")) for arm in ARMS
    )
    return np.asarray(treatment - control)


def arm_totals(cells: Cells, arm: str, rows: Array) -> Iterator[ArmTotals | None]:
    """One arm of each of these rows, as steps carry it."""
    if f"{arm}_n" not in cells.columns:
        return repeat(None, len(rows))
    totals = zip(*(cells.values(f"{arm}_{part}", rows) for part in _PARTS), strict=True)
    return (
        {part: v for part, v in zip(_PARTS, values, strict=True) if v is not None} or None
        for values in totals
    )


def account_for_blanks(cells: Cells, skip: bool) -> None:
    """Point out, or skip, the rows that have no result and no status to explain it."""
    blank = ~cells.given(*RESULTS) & ~np.isin(status(cells), range(RUNNING, ONGOING + 1))
    if not blank.any():
        return
    if skip:
        cells.notes.append(f"Skipped for having no result: {cells.rows(blank)}.")
        cells.keep(~blank)
    else:
        cells.notes.append(
            f"Tests with no result stay running, and take their share of the budget: "
            f"{cells.rows(blank)}. If those rows are no tests, such as control groups, leave them "
            f"out with {option('skip_blank')}."
        )
