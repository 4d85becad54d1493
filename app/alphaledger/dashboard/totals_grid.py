"""A day's totals as a grid, with a column for each arm; or as a pasted or uploaded table."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from alphaledger.core.errors import InvalidInput
from alphaledger.core.experiments.plan import ExperimentPlan
from alphaledger.core.experiments.totals import ROW_PARTS
from alphaledger.dashboard.forms import Form
from alphaledger.history.remarks.terms import speaking
from alphaledger.history.totals import Totals, read_totals

Row = dict[str, Any]  # Of a look's `totals`.
_FIGURES = {part.name: part for part in ROW_PARTS if part.name not in ("arm", "metric")}
_LABELS = {"n": "its own units", "standard_error": "standard error"}
_USUAL = ("successes", "mean", "variance")


class Line(NamedTuple):
    """One line of the grid. `cells` name its fields, in the order of the arms."""

    label: str
    cells: list[str]


class Grid:
    """The units are typed once for each arm, unless a metric has its own."""

    def __init__(self, plan: ExperimentPlan) -> None:
        self.arms = [plan.control, *plan.variants]
        self.metrics = [metric.name for metric in plan.metrics]
        self.units = Line("Units", [f"units.{arm}" for arm in range(len(self.arms))])
        self._primary = plan.primary.name

    @property
    def size(self) -> int:
        """The most fields that it can have."""
        return len(self.arms) * (1 + len(self.metrics) * len(_FIGURES))

    def _cell(self, metric: str, figure: str, arm: str) -> str:
        return f"cell.{self.metrics.index(metric)}.{figure}.{self.arms.index(arm)}"

    def lines(self, metric: str, earlier: Sequence[Row], form: Form, every: bool) -> list[Line]:
        """The metric's lines: those that the last look used, or that have been filled in."""
        units = {row["arm"]: row["n"] for row in earlier if row["metric"] == self._primary}
        own = [row for row in earlier if row["metric"] == metric]
        wanted = {name for row in own for name in row if name != "n"} or {*_USUAL}
        wanted |= {"n" for row in own if row["n"] != units.get(row["arm"])}
        found = []
        for figure in _FIGURES:
            cells = [self._cell(metric, figure, arm) for arm in self.arms]
            if every or figure in wanted or form.concerns(cells):
                found.append(Line(_LABELS.get(figure, figure), cells))
        return found

    def read(self, form: Form) -> list[Row]:
        """A row for each arm and metric that has figures."""
        return [row for metric in self.metrics for row in self._rows(form, metric)]

    def _rows(self, form: Form, metric: str) -> Iterator[Row]:
        has_estimates = form.concerns(self._cell(metric, "estimate", arm) for arm in self.arms)
        for arm, units in zip(self.arms, self.units.cells, strict=True):
            cells = {figure: self._cell(metric, figure, arm) for figure in _FIGURES}
            typed = {figure: cell for figure, cell in cells.items() if form.text(cell)}
            if "mean" in typed and "variance" not in typed and not has_estimates:
                raise InvalidInput(f"{metric} needs a variance too.", field=cells["variance"])
            if typed:
                figures = {f: _checked(form, f, cell) for f, cell in ({"n": units} | typed).items()}
                yield {"arm": arm, "metric": metric, **figures}


def _checked(form: Form, figure: str, cell: str) -> Any:
    option = _FIGURES[figure]
    value = form.whole_number(cell) if option.kind == "integer" else form.number(cell)
    if isinstance(value, str):
        raise InvalidInput(
            f"“{value[:40]}” is not a number. Leave out any unit, and use a point for decimals.",
            field=cell,
        )
    try:
        return option.check("" if value is None else value)
    except InvalidInput:
        what = "The units" if figure == "n" else f"The {_LABELS.get(figure, figure)}"
        raise InvalidInput(f"{what} must be {option.allowed}.", field=cell) from None


def read_table(content: bytes, grid: Grid, field: str) -> Totals:
    """A table needs no column for the metric if there is only one."""
    only = grid.metrics[0] if len(grid.metrics) == 1 else None
    try:
        with speaking("dashboard"):
            return read_totals(content, metric=only, arms=grid.arms, metrics=grid.metrics)
    except InvalidInput as error:
        raise InvalidInput(error.detail, field=field) from None


def as_text(rows: Sequence[Row]) -> str:
    """An uploaded table as text, since a browser does not send a file again with a review."""
    text = io.StringIO()
    names = [part.name for part in ROW_PARTS if any(part.name in row for row in rows)]
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
