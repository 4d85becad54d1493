"""A test's page: its result against its level, and why it got that level."""

import json
import math

from fastapi import APIRouter, Request, Response

from alphaledger.api.routing import AnyRole
from alphaledger.dashboard import advice
from alphaledger.dashboard.charts import ruler
from alphaledger.dashboard.rendering import render
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.explanations import explain
from alphaledger.ledger.storage.records import parsed

router = APIRouter()
_PARTS, _CONFLICTS = 8, 100


@router.get("/tests/{id}")
def show_test(request: Request, context: AnyRole, id: str) -> Response:
    with context.ledger.database.read() as connection:
        stream, test = queries.find_test(connection, context.caller, id)
        why = explain(connection, stream, test)
        discoveries = [part for part in why.attribution.parts if part.source == "discovery"]
        minor = set(discoveries[_PARTS:])
        parts = [part for part in why.attribution.parts if part not in minor]
        conflicts = list(why.conflicts)[-_CONFLICTS:]
        numbers = {*conflicts, *(part.number for part in parts if part.number)}
        named = {t.number: t for t in queries.tests_numbered(connection, stream, numbers)}
    # An e-value is a discovery when its inverse is at most the level, just as a p-value is.
    as_p = test.p_value if test.e_value is None else 1 / max(test.e_value, 1)
    metadata, record = parsed(test.metadata), stream.record
    value = test.evidence
    refunds = record.procedure(record.settings).refunds
    return render(
        request,
        "test.html",
        stream=stream,
        test=test,
        why=why,
        refunded=value is not None and refunds(value, bool(test.rejected)),
        parts=parts,
        minor=(len(minor), math.fsum(part.amount for part in minor)),
        named=named,
        conflicts=[named[number] for number in conflicts],
        ruler=ruler(test.alpha_t, as_p) if test.alpha_t else None,
        yardstick=advice.yardstick(stream, test.alpha_t),
        fields=(parsed(test.fields) or {}) | (parsed(test.reported) or {}),
        metadata=metadata and json.dumps(metadata, indent=2, ensure_ascii=False),
    )
