"""Reads a table of one experiment's totals so far, with a row for each arm and metric."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.history.columns import ColumnMatch, HeaderMatcher
from alphaledger.history.formats.table import Table, row_numbers
from alphaledger.history.headers import plain
from alphaledger.history.meaning import outcomes
from alphaledger.history.options import ReadOptions
from alphaledger.history.reading import open_table
from alphaledger.history.remarks.terms import quoted, using
from alphaledger.history.sources import as_file
from alphaledger.history.values.cell_reader import CellReader
from alphaledger.history.values.cells import Array, Cells
from alphaledger.history.values.time_reader import TimeReader

_FIGURES = ("n", "successes", "mean", "variance", "estimate", "standard_error")
_READ = ("variant", "metric", *_FIGURES, "sd")
_SHAPE = (
    "A table of totals has a row for each arm and metric, with the columns arm, metric and n, and "
    "then successes, or mean and variance, or estimate and standard_error."
)


class Totals(NamedTuple):
    """`rows` are the `totals` of an experiment's look. `notes` say what was assumed or left out."""

    rows: list[dict[str, Any]]
    notes: list[str]


def read_totals(
    data: Any,
    options: ReadOptions = ReadOptions(),  # noqa: B008  # It is frozen.
    *,
    metric: str | None = None,
    arms: Collection[str] = (),
    metrics: Collection[str] = (),
) -> Totals:
    """Read the totals for one look at an experiment.

    >>> read_totals(b"Group;Users;Orders\\nA;900;90\\n", metric="orders").rows
    [{'arm': 'A', 'metric': 'orders', 'n': 900, 'successes': 90}]

    Args:
        data: Anything that `as_file` takes. Give pasted text as bytes.
        options: How to read it. `columns` may name the arm's column as `arm` or `variant`.
        metric: The metric of a table that has no column for it.
        arms, metrics: The experiment's own names. The table's must then be among them, though its
            case may differ.

    Returns:
        The rows, and notes on the reading.

    Raises:
        InvalidInput: If a column is missing, a cell is bad, or an arm and metric come twice.
    """
    pairs = (pair.partition("=") for pair in options.columns)
    renamed = (
        f"{'variant' if plain(ours) == 'arm' else ours}{sign}{to}" for ours, sign, to in pairs
    )
    options = replace(options, columns=tuple(renamed))
    table, columns = open_table(as_file(data), options), HeaderMatcher(options)
    match = _match(table, columns, needs_metric=metric is None)
    cells = CellReader(table, match, _READ, options, TimeReader(None, None)).read()
    notes = [*table.notes, *table.warnings, *cells.notes]
    if table.comments:
        notes.append(f"Skipped as comments: {row_numbers(table.comments)}.")
    if others := [t for t in table.header if plain(t) and t not in cells.titles.values()]:
        notes.append(f"Columns not read: {quoted(others, 30)}.")
    outcomes.convert_units(cells)
    _match_names(cells, "variant", "arm", arms)
    _match_names(cells, "metric", "metric", metrics)
    _check_labels(cells)
    outcomes.refuse_excess_successes(cells)
    if len({name in cells.percent for name in ("estimate", "standard_error")}) > 1:
        fix = "only one of the estimate and its standard error has %. Write both on one scale."
        cells.refuse(cells.given("standard_error"), "standard_error", fix)
    _keep_one_kind(cells, notes)
    cells.refuse(~cells.given("n") & cells.given(*_FIGURES), "n", "the row has totals, but no n.")
    if (lacking := _lacks_figures(cells)).all():
        cells.refuse(lacking, "n", f"no row has a whole result. {_SHAPE}")
    elif lacking.any():
        notes.append(f"Skipped, since a figure is blank: {cells.rows(lacking)}.")
        cells.keep(~lacking)
    labels = {"arm": cells.values("variant"), "metric": cells.values("metric")}
    values = labels | {name: cells.values(name) for name in _FIGURES}
    rows = (dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True))
    given = ({name: value for name, value in row.items() if value is not None} for row in rows)
    return Totals([{"arm": row["arm"], "metric": metric} | row for row in given], notes)


def _match(table: Table, columns: HeaderMatcher, needs_metric: bool) -> ColumnMatch:
    match = columns.locate(table.header)
    places = {name: at for name, at in match.places.items() if name in _READ}
    for name in _READ:
        if name in match.ambiguous:
            raise InvalidInput(match.ambiguous[name], field="columns")
    if match.faults:
        raise match.faults[0]
    absent = [name for name in ("variant", *["metric"] * needs_metric, "n") if name not in places]
    if not places.keys() & {"successes", "mean", "estimate"}:
        absent.append("successes")
    if absent:
        name = "arm" if absent[0] == "variant" else absent[0]
        raise InvalidInput(
            f"The table has no column {name}. Its header reads {quoted(table.header)}. {_SHAPE} "
            f"Rename a column, or name it with {using(name)}.",
            field="columns",
        )
    return ColumnMatch(places, totals=True)


def _match_names(cells: Cells, column: str, kind: str, known: Collection[str]) -> None:
    """Spell each name as the experiment does, or refuse it by its row."""
    for at, name in enumerate(list(cells.values(column)) if known else ()):
        if name is not None and name not in known:
            alike = [own for own in known if _caseless(own) == _caseless(name)]
            if len(alike) != 1:
                cause = f"the experiment has no {kind} {quoted([name])}. It has {quoted(known)}."
                cells.refuse(np.arange(len(cells)) == at, column, cause)
            cells.columns[column][at] = alike[0]


def _caseless(name: str) -> str:
    return normalize("NFKC", name).casefold()


def _check_labels(cells: Cells) -> None:
    for name in cells.columns.keys() & {"variant", "metric"}:
        cells.refuse(~cells.given(name), name, "the cell is blank. Fill it in on every row.")
    cells.refuse(
        cells.first_of_same(["variant", "metric"]) != np.arange(len(cells)),
        "variant",
        "this arm and metric have a row already. A look takes one row for each, with the totals "
        "since the experiment began.",
    )


def _keep_one_kind(cells: Cells, notes: list[str]) -> None:
    """A query's output often has every column filled, where a look takes one kind of result."""
    estimated = cells.given("estimate") & (cells.numbers("standard_error") > 0)
    means = cells.given("mean") & cells.given("variance")
    cells.refuse(
        ~estimated & means & cells.given("successes") & ~_is_rate(cells),
        "successes",
        "the row has both successes and a mean with its variance. Keep only one kind.",
    )
    counts = cells.given("successes") & ~estimated
    if (spare := estimated & cells.given("successes", "variance")).any():
        notes.append(
            f"The estimate was used, and not the arm's own totals, in {cells.rows(spare)}."
        )
    cells.blank(estimated, ["successes", "variance"])
    cells.blank(counts, ["mean", "variance"])
    cells.blank(~estimated & cells.given("successes", "mean"), ["estimate", "standard_error"])


def _lacks_figures(cells: Cells) -> Array:
    """Where a metric's variants give estimates, its control needs no more than its n."""
    metrics = cells.first_equal_row(["metric"])
    by_estimates = np.isin(metrics, metrics[cells.given("standard_error")])
    whole = cells.given("successes") | (cells.given("mean") & cells.given("variance"))
    return np.asarray(~cells.given("n") | ~(whole | by_estimates | (cells.numbers("n") < 2)))


def _is_rate(cells: Cells) -> Array:
    """The rows whose mean is only their rate of success again."""
    with np.errstate(all="ignore"):
        rates = cells.numbers("successes") / cells.numbers("n")
    return np.isclose(cells.numbers("mean"), rates, rtol=0.01)
