"""Whether the order of the tests follows their results, which voids any guarantee.

A trend is honest: a team may well find more in its first year. But a trend hardly changes whether
one result is above or below its neighbour, and sorting settles just that.
"""

import math
from collections.abc import Iterator

import numpy as np

from alphaledger.history import outcomes
from alphaledger.history.cells import TEXT, Array, Cells
from alphaledger.history.headers import ARMS
from alphaledger.history.terms import listed

_CHANCE = 1e-4  # An honest order must be this unlikely to look as sorted.
_MOST_TURNS = 0.15  # The share of neighbours that go against a sorted order. By chance, it is half.
_LEAST_PAIRS = 20


def how_sorted(cells: Cells, whole_batches: bool = False) -> str | None:
    """Words for what the tests are sorted by, if they are.

    With `whole_batches`, the order within a batch does not matter.
    """
    for what, values in _results(cells):
        known = ~np.isnan(values)
        if whole_batches:
            firsts = cells.firsts(["team", "batch"])
            lowest = np.full(len(cells), np.inf)
            np.fmin.at(lowest, firsts, values)
            if _is_monotone(lowest[np.isfinite(lowest)]):
                return f"{what}, from batch to batch"
        elif _is_monotone(values[known]):
            return what
        elif group := next((n for n in _groups(cells) if _within(cells, n, values, known)), None):
            return f"{what}, within each {listed([cells.titles[group]])}"
    if not whole_batches and _is_split(cells.numbers("p_value")):
        return "whether they are significant"
    return None


def _results(cells: Cells) -> Iterator[tuple[str, Array]]:
    for name in ("p_value", "e_value", "estimate"):
        if name in cells.columns:
            yield name.replace("_", "-"), cells.columns[name]
    of = cells.numbers
    estimate, error = of("estimate"), of("standard_error")
    with np.errstate(all="ignore"):
        if "control_n" in cells.columns:
            counts, variances = cells.given("control_successes"), []
            for arm in ARMS:
                rate = of(f"{arm}_successes") / of(f"{arm}_n")
                variances.append(
                    np.where(counts, rate * (1 - rate), of(f"{arm}_variance")) / of(f"{arm}_n")
                )
            estimate = np.where(np.isnan(estimate), outcomes.difference(cells, counts), estimate)
            error = np.where(np.isnan(error), np.sqrt(sum(variances)), error)
            yield "estimate", estimate
        z = np.clip(estimate / error, -1e150, 1e150)
    if cells.columns.keys() & {"estimate", "control_n"}:
        yield from (("the size of the estimate", abs(estimate)), ("p-value", abs(z)), ("z", z))


def _is_monotone(values: Array) -> bool:
    """In a random order, n values turn at most d times with chance below (d + 1)^n / n!."""
    steps = np.diff(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    n, turns = rises + falls + 1, min(rises, falls)
    log_chance = math.log(2) + n * math.log(turns + 1) - math.lgamma(n + 1)
    return turns <= _MOST_TURNS * n and log_chance < math.log(_CHANCE)


def _groups(cells: Cells) -> list[str]:
    names = ("started_at", "experiment", "name", "team", "metric", "batch", "status")
    return [name for name in names if name in cells.columns and name in cells.titles]


def _within(cells: Cells, group: str, values: Array, known: Array) -> bool:
    """Whether neighbours of one group nearly all go the same way."""
    steps = np.sign(np.diff(values[known]))
    if len(steps) < _LEAST_PAIRS:
        return False
    labels = cells.columns[group][known]
    if labels.dtype == TEXT:
        labels = np.fromiter(map(hash, labels), np.int64, len(labels))
    steps = steps[(labels[1:] == labels[:-1]) & (steps != 0)]
    return len(steps) >= _LEAST_PAIRS and bool(abs(steps.mean()) >= 0.96)


def _is_split(p_values: Array) -> bool:
    """Whether the significant results all come first, or last. Real effects that came together
    would not all pass 0.05 if several only just did."""
    p_values = p_values[~np.isnan(p_values)]
    low = p_values <= 0.05
    n, k = len(low), int(low.sum())
    if np.count_nonzero(np.diff(low)) != 1 or np.count_nonzero(p_values[low] > 0.01) < 3:
        return False
    orders = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
    return orders > -2 * math.log(_CHANCE)
