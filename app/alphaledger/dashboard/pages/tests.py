"""A test's page: its result against its level, and why it got that level.

Its drawings need no script, and their places are in per cent.
"""

import json
import math
from collections.abc import Sequence
from typing import Any

from fastapi import Request, Response
from sqlalchemy import Connection

from alphaledger.core.inference.findings import sides_of
from alphaledger.core.inference.looks import boundary, kind_of
from alphaledger.core.inference.wins_only import toward_better
from alphaledger.core.lifecycle.state import standing_looks
from alphaledger.dashboard import advice, effects
from alphaledger.dashboard.board import progress_of
from alphaledger.dashboard.experiment_view import expected_change
from alphaledger.dashboard.rendering import page_router, render
from alphaledger.dashboard.start_fields import described
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.activity import token_names
from alphaledger.ledger.reads.explanations import explain
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import LookRecord, TestRecord, parsed
from alphaledger.service import worth
from alphaledger.service.context import Context
from alphaledger.service.web.routes import AnyRole
from alphaledger.wording.figures import figure

router = page_router()
_PARTS, _CONFLICTS, _CURVE = 8, 100, 60


def _explained(connection: Connection, stream: Standing, test: TestRecord) -> dict[str, Any]:
    why = explain(connection, stream, test)
    discoveries = [part for part in why.attribution.parts if part.source == "discovery"]
    minor = set(discoveries[_PARTS:])
    parts = [part for part in why.attribution.parts if part not in minor]
    conflicts = list(why.conflicts)[-_CONFLICTS:]
    numbers = {*conflicts, *(part.number for part in parts if part.number)}
    named = {t.number: t for t in queries.tests_numbered(connection, stream, numbers)}
    return {
        "why": why,
        "parts": parts,
        "minor": (len(minor), math.fsum(part.amount for part in minor)),
        "named": named,
        "conflicts": [named[number] for number in conflicts],
    }


def _fate_of_stake(context: Context, stream: Standing, test: TestRecord) -> str | None:
    if test.status == "running" or not test.stake:
        return None
    stake, (value, rejected) = f"Its stake of {figure(test.stake)}", test.budgeted
    settings = stream.record.settings
    refunds = stream.record.procedure(settings).refunds
    late = any(not correction["exact"] for correction in test.corrections_made)
    basis = ", going by the result that the budget keeps" * late
    if value is None:
        return (
            f"{stake} was not refunded{basis}. Otherwise a team could drop its bad results to get "
            "budget back."
        )
    if refunds(value, rejected):
        if test.number in context.ledger.conflicts(context.caller, stream.record.name):
            return f"{stake} will be refunded, once its lag has passed and any batch has closed."
        return f"{stake} was refunded{basis}."
    cases = []
    if "lambda" in settings and refunds(settings["lambda"], False):
        cases.append(f"of {figure(settings['lambda'])} or less")
    if "tau" in settings and refunds(1.0, False):
        cases.append(f"above {figure(settings['tau'])}")
    rule = f" The stream refunds tests with a p-value {', or '.join(cases)}." if cases else ""
    return f"{stake} was not refunded{basis}.{rule}"


def _ruler(level: float, p_value: float | None) -> dict[str, Any]:
    """Places on a log scale that ends at 1. A tiny p-value rests at its left end."""
    floor = math.floor(math.log10(level)) - 1
    low = min(floor, max(math.floor(math.log10(p_value or level)), floor - 3), -3)

    def place(value: float) -> float:
        return round(min(max(100 * (1 - math.log10(value) / low), 0), 100), 2) if value else 0

    powers = range(0, low - 1, math.floor(low / 5))
    return {
        "level": place(level),
        "p": None if p_value is None else place(p_value),
        "ticks": [(100 * (1 - power / low), 10.0**power) for power in powers],
    }


def _looks_plot(test: TestRecord, looks: Sequence[LookRecord], wins_only: bool) -> dict[str, Any]:
    """Each look's z against the units so far, and the boundaries that make a discovery."""
    design, looks = toward_better(test.design) if wins_only else test.design, standing_looks(looks)
    planned = test.planned_size or design.planned_end_n or design.planned_n or 1
    right = 1.04 * max([planned, *(look.n for look in looks)])
    edge = boundary(planned, design, test.alpha_t, planned) or 3
    top = math.ceil(min(max([1.5 * edge, *(1.1 * abs(look.z) for look in looks)]), 4 * edge))

    def place(n: float, z: float) -> tuple[float, float]:
        return round(100 * n / right, 2), round(50 - 50 * max(min(z / top, 1), -1), 2)

    sizes = [max(round(right * (step / _CURVE) ** 2), 1) for step in range(1, _CURVE + 1)]
    curve = [(n, z) for n in sizes if (z := boundary(n, design, test.alpha_t, planned))]
    curve = curve[max(sum(z > top for _, z in curve) - 1, 0) :]  # From where it comes into view.
    kind = kind_of(design)
    has_end = design.has_planned_end and test.alpha_t
    at_end = kind.boundary(1, test.alpha_t, sides_of(design), True) if has_end else None
    signs = {"greater": [1], "less": [-1]}.get(design.alternative, [1, -1])
    return {
        "looks": [place(look.n, look.z) for look in looks],
        "zones": [
            {
                "verdict": "win" if (sign > 0) == (design.better == "higher") else "loss",
                "upper": sign > 0,
                "edge": [place(n, sign * z) for n, z in curve],
            }
            for sign in signs
            if curve
        ],
        "planned": place(planned, 0)[0],
        "units": planned,
        "sign": {"greater": "+", "less": "−"}.get(design.alternative, "±"),
        "ends": [place(planned, sign * at_end) for sign in signs] if at_end else [],
        "ticks": [(place(0, z)[1], z) for z in (top // 2 * step for step in range(-2, 3))],
    }


@router.get("/tests/{id}")
def show_test(request: Request, context: AnyRole, id: str) -> Response:
    with context.ledger.database.read() as connection:
        stream, test = queries.find_test(connection, context.caller, id)
        values = _explained(connection, stream, test)
        looks = queries.list_looks(connection, stream, test.number) if test.looks else []
        expected = worth.expected_estimates(connection, stream, [test])
        tokens = [test.started_by, test.ended_by, *(c["by"] for c in test.corrections_made)]
        names = token_names(connection, tokens)
    # An e-value is a discovery when its inverse is at most the level, just as a p-value is.
    as_p = test.p_value if test.e_value is None else 1 / max(test.e_value, 1)
    metadata = parsed(test.metadata)
    return render(
        request,
        "test.html",
        stream=stream,
        test=test,
        names=names,
        looks=looks,
        plot=looks and _looks_plot(test, looks, stream.record.wins_only),
        stake=_fate_of_stake(context, stream, test),
        ruler=_ruler(test.level_to_beat, as_p) if test.level_to_beat else None,
        whisker=effects.whiskers_of([test]).get(test.number),
        expected=expected_change(test, expected),
        progress=progress_of([test]),
        reference_plan=advice.plan_for_reference_test(stream, test.alpha_t),
        described=described(test),
        fields=(parsed(test.fields) or {}) | (parsed(test.reported) or {}),
        metadata=metadata and json.dumps(metadata, indent=2, ensure_ascii=False),
        **values,
    )
