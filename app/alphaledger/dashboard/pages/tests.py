"""A test's page: its result against its level, and why it got that level."""

import json
import math
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

from alphaledger.dashboard import advice, results, scales
from alphaledger.dashboard.board import progress_of
from alphaledger.dashboard.experiment_view import expected_change
from alphaledger.dashboard.rendering import render
from alphaledger.dashboard.start_fields import described
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.activity import token_names
from alphaledger.ledger.reads.explanations import explain
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord, parsed
from alphaledger.service import worth
from alphaledger.service.context import Context
from alphaledger.service.web.routes import AnyRole
from alphaledger.wording.figures import figure

router = APIRouter()
_PARTS, _CONFLICTS = 8, 100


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
        plot=looks and scales.looks_plot(test, looks, stream.record.wins_only),
        stake=_fate_of_stake(context, stream, test),
        ruler=scales.ruler(test.level_to_beat, as_p) if test.level_to_beat else None,
        whisker=results.whiskers_of([test]).get(test.number),
        expected=expected_change(test, expected),
        progress=progress_of([test]),
        reference_plan=advice.plan_for_reference_test(stream, test.alpha_t),
        described=described(test),
        fields=(parsed(test.fields) or {}) | (parsed(test.reported) or {}),
        metadata=metadata and json.dumps(metadata, indent=2, ensure_ascii=False),
        **values,
    )
