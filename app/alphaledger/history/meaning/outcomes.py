"""Settles the one result, if any, that each row gives."""

import json
import re
from functools import lru_cache

import numpy as np

from alphaledger.core.limits import MAX_METADATA_BYTES
from alphaledger.history.headers import ARM_COLUMNS, ARM_PARTS, ARMS, SUMMARIES
from alphaledger.history.remarks.terms import option, quoted
from alphaledger.history.values.cells import TEXT, Array, Cells, Status

EVIDENCE = ("p_value", "e_value")
# Once results are settled, a test has one exactly if it has one of these.
RESULTS = (*EVIDENCE, "standard_error", "control_n")
NO_RESULT = (Status.RUNNING, Status.ABANDONED, Status.ABSTAINED)  # Statuses that rule one out.
_RELATIVE = re.compile("lift|improvement|^rel|percent|pct", re.IGNORECASE)
_ABSOLUTE = re.compile(r"abs|point|\bpp\b|_pp\b", re.IGNORECASE)
_IN_PERCENT = re.compile("%|percent|pct", re.IGNORECASE)


def convert_units(cells: Cells) -> None:
    """Turn a confidence into a p-value, and standard deviations into variances."""
    columns = cells.columns
    if (confidence := columns.pop("confidence", None)) is not None:
        title = cells.titles["confidence"]
        percent = bool((confidence > 1).any())
        columns["p_value"] = np.round(1 - confidence / (100 if percent else 1), 15)
        scale = ", in percent" * percent
        cells.notes.append(f"{quoted([title])} was read as 1 − p{scale}.")
    for prefix in ("", "control_", "treatment_"):
        if (sd := columns.pop(f"{prefix}sd", None)) is not None:
            variance = cells.numbers(f"{prefix}variance")
            columns[f"{prefix}variance"] = np.where(np.isnan(variance), sd**2, variance)


def refuse_excess_successes(cells: Cells) -> None:
    """For a table with a row for each arm."""
    cells.refuse(
        cells.numbers("successes") > cells.numbers("n"),
        "successes",
        "there are more successes than units. Count each unit once, or give a mean and a variance.",
    )


def settle_results(cells: Cells, export: bool, looks: bool) -> None:
    """Leave each row with one kind of result, or none."""
    columns = cells.columns
    if export:  # The service will compute the same p-value again.
        computed = columns.get("computed", np.zeros(len(cells), bool))
        cells.blank(computed, EVIDENCE)
        cells.blank(~computed, ("standard_error", *ARM_COLUMNS))
        cells.blank(cells.given("control_n"), ("estimate", "standard_error"))
        return
    if not columns.keys() & set(SUMMARIES):
        return
    given, (counts, means) = cells.given(*EVIDENCE), _whole_arms(cells)
    arms = counts | means
    whole = arms | (cells.given("estimate") & cells.given("standard_error"))
    computable = ~given
    if (whole & given).any():  # Then a row with no p-value has the totals of a running test.
        computable[:] = False
        cells.notes.append(
            "The p-values were taken as given. To compute them from the summaries instead, leave "
            f"them out with {cells.without('p_value')}."
        )
    interim = cells.has_status(*NO_RESULT, Status.ONGOING) & (not looks)
    if (early := computable & whole & interim).any():
        cells.notes.append(
            f"By their status, the summaries in {cells.rows(early)} are no final result."
        )
    computable &= ~interim
    partial = np.zeros(len(cells), bool)
    if not columns.keys() & set(EVIDENCE):
        figures = (name for name in SUMMARIES if not name.endswith("_n"))
        partial = computable & ~whole & ~cells.has_status(Status.CANCELLED) & cells.given(*figures)
    unusable = _set_aside(cells, computable & whole, partial, looks)
    used = computable & whole & ~unusable
    cells.refuse(
        used & counts & means,
        "control_successes",
        "the row has both successes and means, and a test has one result. Leave one kind out, as "
        f"with {cells.without('control_successes')}.",
    )
    if (derive := given & (counts ^ means) & ~cells.given("estimate")).any():
        columns["estimate"] = np.where(
            derive, _difference(cells, counts), cells.numbers("estimate")
        )
    cells.blank(~(used & counts), (f"{arm}_successes" for arm in ARMS))
    cells.blank(~(used & means), (f"{arm}_{part}" for arm in ARMS for part in ("mean", "variance")))
    cells.blank(~(used & arms), ARM_COLUMNS)
    cells.blank(~used | arms, ["standard_error"])
    cells.blank(~given & (~used | arms), ["estimate"])
    if used.any() and not looks:
        cells.notes.append(f"P-values are computed from the summaries in {cells.rows(used)}.")


def _set_aside(cells: Cells, whole: Array, partial: Array, looks: bool) -> Array:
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
    found, possible = [], is_possible(cells)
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


def is_possible(cells: Cells) -> Array:
    """Totals with more successes than units are never skipped, but left for judging to refuse."""
    control, treatment = (cells.numbers(f"{a}_successes") > cells.numbers(f"{a}_n") for a in ARMS)
    return ~(control | treatment)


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


def _whole_arms(cells: Cells) -> tuple[Array, Array]:
    """The rows that give both arms in full: as counts, and as means."""
    n, successes, mean, variance = (
        cells.given(f"control_{part}") & cells.given(f"treatment_{part}") for part in ARM_PARTS
    )
    return n & successes, n & mean & variance


def _difference(cells: Cells, counts: Array) -> Array:
    """Treatment less control, from successes in the rows that `counts` marks and else means."""
    of = cells.numbers
    with np.errstate(all="ignore"):
        control, treatment = (
            np.where(counts, of(f"{arm}_successes") / of(f"{arm}_n"), of(f"{arm}_mean"))
            for arm in ARMS
        )
        return np.where(np.isfinite(treatment - control), treatment - control, np.nan)


def estimates_and_z(cells: Cells) -> tuple[Array, Array]:
    """Each row's estimate, as given or from its arms, and roughly its standard errors from 0."""
    of, counts, variances = cells.numbers, cells.given("control_successes"), []
    estimate, error = of("estimate"), of("standard_error")
    with np.errstate(all="ignore"):
        if "control_n" in cells.columns:
            for arm in ARMS:
                rate = of(f"{arm}_successes") / of(f"{arm}_n")
                of_one_unit = np.where(counts, rate * (1 - rate), of(f"{arm}_variance"))
                variances.append(of_one_unit / of(f"{arm}_n"))
            error = np.where(np.isnan(error), np.sqrt(sum(variances)), error)
            estimate = np.where(np.isnan(estimate), _difference(cells, counts), estimate)
        return estimate, np.clip(estimate / error, -1e150, 1e150)


def add_to_metadata(cells: Cells) -> None:
    """Keep with each test what reports need to know: whether it was shipped, and whether its
    estimate is a relative lift. The file's own metadata has the last word."""
    shipped, lifts = cells.numbers("shipped"), cells.given("estimate") & _holds_lifts(cells)
    tests = np.flatnonzero(lifts | ~np.isnan(shipped))
    if len(tests):
        facts = zip(cells.values("shipped", tests), lifts[tests].tolist(), strict=True)
        own = cells.values("metadata", tests)
        texts = [_with_facts(text, *known) for text, known in zip(own, facts, strict=True)]
        cells.columns.setdefault("metadata", np.full(len(cells), None, TEXT))[tests] = texts


@lru_cache(maxsize=64)
def _with_facts(metadata: str | None, shipped: float | None, lift: bool) -> str | None:
    if metadata and len(metadata.encode()) > MAX_METADATA_BYTES - 100:
        return metadata
    facts = {} if shipped is None else {"shipped": bool(shipped)}
    facts |= {"estimate_is_lift": True} if lift else {}
    return json.dumps(facts | json.loads(metadata or "{}"))


def _holds_lifts(cells: Cells) -> bool:
    """Whether the estimates are relative, and surely fractions: 0.03 for three per cent."""
    title, known = cells.titles.get("estimate", ""), cells.numbers("estimate")
    if not _RELATIVE.search(title) or _ABSOLUTE.search(title) or np.isnan(known).all():
        return False
    fractions = not _IN_PERCENT.search(title) and np.nanmedian(abs(known)) < 0.5
    return "estimate" in cells.percent or bool(fractions and np.nanmin(known) >= -1)


def account_for_blanks(cells: Cells, skip: bool) -> None:
    """Point out, or skip, the rows that have no result and no status to explain it."""
    blank = ~cells.given(*RESULTS) & cells.has_status(Status.UNKNOWN, Status.DONE)
    blank &= ~cells.given("unusable")
    if not blank.any():
        return
    if skip:
        cells.notes.append(f"Skipped for having no result: {cells.rows(blank)}.")
        cells.skipped.append((cells.columns["row"][blank], "it has no result"))
        cells.keep(~blank)
    else:
        cells.notes.append(
            f"Tests with no result stay running, and take their share of the budget: "
            f"{cells.rows(blank)}. If those rows are no tests, such as control groups, leave them "
            f"out with {option('skip_blank')}."
        )
