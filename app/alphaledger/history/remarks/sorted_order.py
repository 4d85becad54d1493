"""Whether the order of the tests follows their results, which voids any guarantee.

A trend is honest: a team may well find more in its first year. But a trend hardly changes whether
one result is above or below its neighbour, and sorting settles just that.
"""

import math
from collections.abc import Iterator

import numpy as np

from alphaledger.history.meaning import outcomes
from alphaledger.history.remarks.terms import quoted
from alphaledger.history.values.cells import TEXT, Array, Cells

_CHANCE = 1e-4  # An honest order must be this unlikely to look as sorted.
# The share of neighbours that go against the order: if sorted in threes, a third. By chance, half.
_MOST_TURNS = 0.35
_LEAST_PAIRS = 20
_GROUPS = ("started_at", "experiment", "name", "team", "metric", "batch", "status")


def how_sorted(cells: Cells, whole_batches: bool = False) -> str | None:
    """Words for what the tests are sorted by, if they are.

    With `whole_batches`, the order within a batch does not matter.
    """
    for what, values in _results(cells):
        known = ~np.isnan(values)
        if whole_batches:
            firsts = cells.first_of_same(["team", "batch"])
            lowest = np.full(len(cells), np.inf)
            np.fmin.at(lowest, firsts, values)
            if _is_monotone(np.sign(np.diff(lowest[np.isfinite(lowest)]))):
                return f"{what}, from batch to batch"
            continue
        steps = np.sign(np.diff(values[known]))
        comparable = np.ones(len(steps), bool)
        if "estimate" in what and "metric" in cells.columns:  # Each has a scale of its own.
            comparable = _shared(cells, "metric", known)
        if _is_monotone(steps, comparable):
            return what
        for group in (name for name in _GROUPS if name in cells.columns and name in cells.titles):
            if _is_one_way(steps[comparable & _shared(cells, group, known)]):
                return f"{what}, within each {quoted([cells.titles[group]])}"
    if whole_batches:
        return None
    p_values = cells.numbers("p_value")[cells.given("p_value")]
    if _is_split(p_values):
        return "whether they are significant"
    if _is_banded(p_values) or _is_banded(p_values[::-1]):
        return "something that follows the p-value, such as an adjusted or a rounded one"
    return None


def _results(cells: Cells) -> Iterator[tuple[str, Array]]:
    for name in ("p_value", "e_value", "estimate"):
        if name in cells.columns:
            yield name.replace("_", "-"), cells.columns[name]
    estimate, z = outcomes.estimates_and_z(cells)
    if "control_n" in cells.columns:
        yield "estimate", estimate
    if cells.columns.keys() & {"estimate", "control_n"}:
        yield from (("the size of the estimate", abs(estimate)), ("p-value", abs(z)), ("z", z))


def _is_monotone(steps: Array, comparable: Array | None = None) -> bool:
    """Whether the signs of the steps between neighbours agree too well for a random order.

    Neighbours that are not `comparable` divide the values into separate runs. A run of n values
    turns at most d times with chance below (d + 1)^n / n!. In a long file the normal tail is the
    closer, since each run adds (n + 1) / 12 to the variance of d.
    """
    comparable = np.ones(len(steps), bool) if comparable is None else comparable
    moves = comparable & (steps != 0)
    lengths = np.bincount(np.cumsum(~comparable)[moves]) + 1
    lengths, rises = lengths[lengths > 1], int((steps[moves] > 0).sum())
    if not len(lengths):
        return False
    count, n = int(moves.sum()), int(lengths.sum())
    turns = min(rises, count - rises)
    orders = sum(math.lgamma(length + 1) for length in lengths.tolist())
    log_chance = math.log(2) + n * math.log(turns + 1) - orders
    z = (count / 2 - turns) / math.sqrt((n + len(lengths)) / 12)
    return turns <= _MOST_TURNS * (count + 1) and (log_chance < math.log(_CHANCE) or z > 5)


def _shared(cells: Cells, group: str, known: Array) -> Array:
    """Which neighbours, among the tests that `known` marks, are of one group."""
    labels = cells.columns[group][known]
    if labels.dtype == TEXT:
        labels = np.fromiter(map(hash, labels), np.int64, len(labels))
    return np.asarray(labels[1:] == labels[:-1])


def _is_one_way(steps: Array) -> bool:
    steps = steps[steps != 0]
    return len(steps) >= _LEAST_PAIRS and bool(abs(steps.mean()) >= 0.96)


def _is_split(p_values: Array) -> bool:
    """Whether the significant results come all together, or the others do. Real effects that came
    together would not all pass 0.05 if several only just did."""
    low = p_values <= 0.05
    n, k = len(low), int(low.sum())
    changes = int(np.count_nonzero(np.diff(low)))
    if changes not in (1, 2) or np.count_nonzero(p_values[low] > 0.01) < 3:
        return False
    return _log_choices(n, k) - (changes - 1) * math.log(n) > -2 * math.log(_CHANCE)


def _is_banded(p_values: Array) -> bool:
    """Whether some place has every smaller p-value before it, though many later tests should have
    fallen below that bar by chance. Neighbours cannot show a sort on a column with many ties."""
    n = len(p_values)
    bars = np.maximum.accumulate(p_values)[:-1]
    cuts = np.flatnonzero(bars < np.minimum.accumulate(p_values[::-1])[::-1][1:])
    unlikely = cuts[(n - 1 - cuts) * np.log1p(-bars[cuts]) < math.log(_CHANCE)]
    # A run of exact ties, such as p-values of 1 for tests with no data, is no sign of sorting.
    return any(
        _log_choices(n, at + 1) > -2 * math.log(_CHANCE) and p_values[at + 1 :].min() < 1
        for at in unlikely[:: 1 + len(unlikely) // 50].tolist()
    )


def _log_choices(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
