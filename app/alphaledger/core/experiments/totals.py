"""An experiment's totals at a look: a row for each arm and metric."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from alphaledger.core import results
from alphaledger.core.errors import InvalidInput
from alphaledger.core.experiments.plan import ExperimentPlan
from alphaledger.core.options import Option, by_name, check_all, unknown_name
from alphaledger.core.results import Result, TooLittleData, parse_look

# One row's figures: `n`, with a summary or with an estimate against the control.
Figures = dict[str, Any]
Rows = dict[tuple[str, str], Figures]  # By arm and metric.

ROW_PARTS = (
    Option("arm", "The control's name, or a variant's.", "label"),
    Option("metric", "The metric's name. With only one metric, it may be left out.", "label"),
    replace(results.N, meaning="The arm's units so far.", ge=0),
    results.SUCCESSES,
    results.MEAN,
    results.VARIANCE,
    replace(results.ESTIMATE, meaning="In place of a variant's summary: it, less the control."),
    replace(results.STANDARD_ERROR, gt=None, ge=0),
)
ROW_FIELDS = by_name(ROW_PARTS)
_SUMMARIES = ({"successes"}, {"mean", "variance"})
_OF_A_VARIANT = (
    *_SUMMARIES,
    {"estimate", "standard_error"},
    {"estimate", "standard_error", "mean"},
)
_OF_THE_CONTROL = (*_SUMMARIES, {"mean"}, set[str]())  # The last two go with estimates.


def parse_rows(plan: ExperimentPlan, given: Any) -> Rows:
    """Check a look's rows. One that is impossible refuses them all."""
    if not isinstance(given, list | tuple) or not given:
        raise InvalidInput(
            "totals must be a list with a row for each arm and metric.", field="totals"
        )
    rows: Rows = {}
    metrics = [metric.name for metric in plan.metrics]
    for item, row in enumerate(given):
        try:
            arm, metric, figures = _parse_row(plan, metrics, row)
            if (arm, metric) in rows:
                raise InvalidInput(
                    f"{arm!r} has two rows for {metric!r}. Give one, with its totals so far.",
                    field="totals",
                )
        except InvalidInput as error:
            raise error.at(f"totals[{item}]", item=item) from None
        rows[arm, metric] = figures
    return rows


def _parse_row(plan: ExperimentPlan, metrics: list[str], row: Any) -> tuple[str, str, Figures]:
    if not isinstance(row, Mapping):
        raise InvalidInput(
            "A row is an object with arm, metric, n and its figures.", field="totals"
        )
    figures = check_all(row, ROW_FIELDS)
    if len(metrics) == 1:
        figures.setdefault("metric", metrics[0])
    for name in ("arm", "metric", "n"):
        if name not in figures:
            raise InvalidInput(f"{name} is missing.", field=name)
    arm, metric, n = figures.pop("arm"), figures.pop("metric"), figures["n"]
    for field, name, known in (("arm", arm, plan.split), ("metric", metric, metrics)):
        if name not in known:
            raise InvalidInput(unknown_name(field, name, known).detail, field=field)
    forms = _OF_THE_CONTROL if arm == plan.control else _OF_A_VARIANT
    if n > 1 and figures.keys() - {"n"} not in forms:
        raise InvalidInput(
            "Beside n, a row gives successes, or mean and variance. A variant's may instead give "
            "estimate and standard_error, and the control's then needs only its mean.",
            field="totals",
        )
    if figures.get("successes", 0) > n:
        raise InvalidInput(
            f"successes is {figures['successes']:,}, above the arm's n of {n:,}. Count each unit "
            "once, or give a mean and a variance.",
            field="successes",
        )
    return arm, metric, figures


def as_list(rows: Rows) -> list[dict[str, Any]]:
    """The rows in one order, whichever they came in."""
    return [{"arm": arm, "metric": metric, **rows[arm, metric]} for arm, metric in sorted(rows)]


def as_result(control: Figures, variant: Figures) -> Result:
    """One metric's totals of a variant against the control, as a test's look takes them."""
    if min(control["n"], variant["n"]) < 2 or variant.get("standard_error") == 0:
        raise TooLittleData("An arm has next to no data as yet.")
    if "estimate" in variant:
        n = control["n"] + variant["n"]
        return Result(estimate=variant["estimate"], standard_error=variant["standard_error"], n=n)
    return parse_look({"control": control, "treatment": variant})


def value_of(figures: Figures) -> float | None:
    """An arm's rate or mean, if its row gives one."""
    if "successes" in figures:
        return float(figures["successes"] / figures["n"])
    return figures.get("mean")
