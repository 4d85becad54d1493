"""Files in which several rows make one result: a row for each arm, or for each day or segment."""

import re

import numpy as np

from alphaledger.history.headers import ARM_PARTS, plain
from alphaledger.history.meaning.identity import advice_on_repeat, identifying
from alphaledger.history.meaning.look_rows import find_look_times
from alphaledger.history.meaning.outcomes import refuse_excess_successes
from alphaledger.history.remarks.terms import option, quoted
from alphaledger.history.values.cells import Array, Cells
from alphaledger.history.values.time_reader import NO_TIME

# From the surest to the loosest.
_CONTROLS = (
    {"control", "ctrl", "controlgroup", "baseline", "original", "acontrol", "controla"},
    {"default", "holdout", "placebo", "off"},
    {"a", "varianta", "variationa", "groupa"},
    {"0", "variant0", "variation0"},
)
_MARKED, _NONE = -1, len(_CONTROLS)  # Ranks above and below all of those.
_ABOUT_CONTROLS = re.compile("control|baseline|treat|holdout", re.IGNORECASE)


def pair_arms(cells: Cells, control: str | None, looks: bool) -> None:
    """Give each treatment's row its control's totals too, and take out the controls' rows."""
    columns = cells.columns
    owner = next((name for name in ("experiment", "id", "name") if name in columns), "experiment")
    comparisons = ["team", owner, "metric", "looked_at", "elapsed", "started_at", "finished_at"]
    groups = cells.first_equal_row(["team", owner, "metric"])
    is_control = _find_controls(cells, control, groups)
    columns.pop("is_control", None)
    if looks:
        groups = cells.first_equal_row(comparisons)
        if (lone := _lone_arms(groups, is_control)).any():
            cells.note_skipped(lone, "the other arm has no row for that time")
            cells.keep(~lone)
            groups, is_control = cells.first_equal_row(comparisons), is_control[~lone]
    controls = np.zeros(len(cells), np.int64)
    controls[groups[is_control][::-1]] = np.flatnonzero(is_control)[::-1]
    controls = controls[groups]
    if (again := is_control & (controls != np.arange(len(cells)))).any():
        advice = advice_on_repeat(cells, int(controls[again.argmax()]), int(again.argmax()))
        cells.refuse(
            again, "variant", f"its experiment has a control already, for this metric. {advice}"
        )
    cells.refuse(
        np.bincount(groups, ~is_control, len(cells))[groups] == 0,
        "variant",
        "this control has no treatment. Add its row, or delete this one.",
    )
    cells.refuse(
        np.bincount(groups, is_control, len(cells))[groups] == 0,
        "variant",
        "no row of the control has this one's time. Give both arms of a look the same time.",
    )
    refuse_excess_successes(cells)
    for part in ARM_PARTS:
        if (totals := columns.pop(part, None)) is not None:
            columns[f"control_{part}"], columns[f"treatment_{part}"] = totals[controls], totals
            cells.titles[f"treatment_{part}"] = cells.titles.get(part) or cells.titles["sd"]
    columns["control_row"] = columns["row"][controls]
    columns["arms_of"] = columns["row"][cells.first_equal_row(["team", owner])]
    names = dict.fromkeys(cells.values("variant", np.flatnonzero(is_control)))
    cells.notes.append(
        "Each row is one arm. The others are tested against their experiment's "
        f"{quoted((name or '' for name in names), 4)} ({cells.rows(is_control)}). Name another "
        f"control with {option('control')}."
    )
    cells.keep(~is_control)


def _find_controls(cells: Cells, control: str | None, experiments: Array) -> Array:
    """The user's word decides; then a column that marks the control; then the variants' names."""
    tiers = [{plain(control)}] if control else _CONTROLS
    rank_of = {label: rank for rank, tier in enumerate(tiers) for label in tier}
    ranks = np.array([rank_of.get(plain(label or ""), _NONE) for label in cells.values("variant")])
    if not control and cells.given("is_control").any():
        ranks[ranks > 0] = _NONE  # The file says which are controls, so there is no need to guess.
        ranks[cells.given("is_control")] = _MARKED
    best = np.full(len(cells), _NONE)
    np.minimum.at(best, experiments, ranks)
    cells.refuse(
        best[experiments] == _NONE,
        "variant",
        "each row is one arm, and this one's experiment has no control. Add its row, or say what "
        f"controls are called with {option('control')}.",
    )
    is_control = np.asarray(ranks == best[experiments])
    # With looks, a control has many rows, but only one name.
    names = cells.first_equal_row(["variant"])
    first_name = np.full(len(cells), len(cells))
    np.minimum.at(first_name, experiments[is_control], names[is_control])
    cells.refuse(
        is_control & (names != first_name[experiments]),
        "variant",
        "its experiment has a control already, under another name. Give it one name.",
    )
    if not control and (guessed := is_control & (ranks > 0)).any():
        _doubt_guess(cells, guessed, experiments)
    return is_control


def _doubt_guess(cells: Cells, guessed: Array, experiments: Array) -> None:
    """A control that is only called A or 0 is a guess, which another column may contradict."""
    at, rows = int(guessed.argmax()), cells.columns["row"]
    others = rows[(experiments == experiments[at]) & ~guessed]
    apart = cells.telling_apart(int(rows[at]), int(others[0])) if len(others) else {}
    for title, texts in apart.items():
        if _ABOUT_CONTROLS.search(" ".join([title, *texts])):
            cells.warnings.append(
                f"The control was chosen by its name, though {quoted([title])} may say which it "
                f"is. Then wins may be losses: name the control with {option('control')}."
            )


def _lone_arms(looks: Array, is_control: Array) -> Array:
    """The rows to skip, since a look needs the control and a treatment at one time."""
    lone = (np.bincount(looks, is_control)[looks] == 0) | (np.bincount(looks)[looks] == 1)
    # If most are unpaired, the arms' times never match, which is refused.
    return np.asarray(lone & (lone.mean() < 0.5))


def add_up(cells: Cells, looks: bool) -> None:
    """Turn each series of rows into running totals. Unless they are looks, keep only the last."""
    columns, series = cells.columns, cells.first_equal_row(identifying(cells))
    find_look_times(cells, series)
    times = columns.get("looked_at", columns.get("elapsed", columns["row"]))
    order = np.lexsort([times, series])
    cells.keep(order)
    series, times = series[order], times[order]
    starts = np.flatnonzero(np.diff(series, prepend=-1))
    for prefix in ("", "control_", "treatment_"):
        if f"{prefix}n" in columns:
            _accumulate(cells, prefix, starts)
    last = np.diff(series, append=-1) != 0
    if looks:
        kept = last | (np.diff(times, append=times[-1]) != 0)
    else:
        kept, firsts = last, np.repeat(starts, np.diff(starts, append=len(cells)))
        if "looked_at" in columns:
            _span_the_days(cells, firsts)
        cells.notes.append(f"{len(cells):,} rows were added up, into the last of each series.")
    cells.warnings.append(
        "Rows were added up. That is right only if no unit is counted in two of them, as a visitor "
        "who returns on another day would be."
    )
    cells.keep(kept)
    if looks:  # With no times, the order of the rows tells which tests overlapped.
        cells.keep(np.argsort(columns["row"]))


def _span_the_days(cells: Cells, firsts: Array) -> None:
    """A test ran from its first row's day to its last's, unless the file says otherwise."""
    days, title = cells.columns["looked_at"], cells.titles["looked_at"]
    cells.refuse(days == NO_TIME, "looked_at", "the row has no date. Fill it in.")
    cells.drop("looked_at")
    for name, times in (("started_at", days[firsts]), ("finished_at", days.copy())):
        if name not in cells.columns:
            cells.columns[name], cells.titles[name] = times, title


def _accumulate(cells: Cells, prefix: str, starts: Array) -> None:
    """Replace one arm's figures with its totals so far, in each series that `starts` begins."""
    n, successes, mean, variance = (cells.numbers(prefix + part) for part in ARM_PARTS)

    def so_far(values: Array) -> Array:
        return np.concatenate([part.cumsum() for part in np.split(values, starts[1:])])

    def in_series(marked: Array) -> Array:
        return np.repeat(np.logical_or.reduceat(marked, starts), np.diff(starts, append=len(n)))

    counts, means = in_series(~np.isnan(successes)), in_series(~np.isnan(mean))
    needed = {"n": counts | means, "successes": counts & (n > 0), "mean": means & (n > 0)}
    for part, rows in (needed | {"variance": means & (n > 1)}).items():
        if prefix + part in cells.columns:
            blank = rows & ~cells.given(prefix + part)
            cells.refuse(blank, prefix + part, "a blank cannot be added up. Fill it in.")
    units, mean = so_far(n), np.nan_to_num(mean)
    with np.errstate(all="ignore"):
        # Chan's update: a row adds its own squared deviations, and those of its mean from the last.
        running_mean = np.nan_to_num(so_far(n * mean) / units)
        between = np.nan_to_num(n * (units - n) / units) * (mean - np.roll(running_mean, 1)) ** 2
        within = np.maximum(n - 1, 0) * np.nan_to_num(variance)
        running_variance = np.where(units > 1, so_far(within + between) / (units - 1), np.nan)
    totals = {
        "n": units,
        "successes": np.where(counts, so_far(np.nan_to_num(successes)), np.nan),
        "mean": np.where(means, running_mean, np.nan),
        "variance": np.where(means, running_variance, np.nan),
    }
    for part, values in totals.items():
        if prefix + part in cells.columns:
            cells.columns[prefix + part] = values
