"""Files in which each row holds the figures of one day or one segment, and not totals so far."""

import numpy as np

from alphaledger.history.headers import ARM_PARTS
from alphaledger.history.meaning.identity import identifying
from alphaledger.history.meaning.look_rows import find_look_times
from alphaledger.history.values.cells import Array, Cells
from alphaledger.history.values.time_reader import NO_TIME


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
