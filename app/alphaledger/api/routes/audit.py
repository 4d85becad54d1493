"""A stream's ledger, for feeds and audits."""

import json
from typing import Annotated

from fastapi import Query, Response

from alphaledger import contract
from alphaledger.api.routing import Limit, page, router_for
from alphaledger.core.errors import NotFound
from alphaledger.ledger.storage import events
from alphaledger.service.web import downloads
from alphaledger.service.web.routes import AnyRole, NumberCursor

router = router_for("audit", NotFound)


@router.get("/streams/{name}/events", response_model=contract.Page[contract.Event])
def list_events(
    context: AnyRole,
    name: str,
    after: Annotated[int, Query(ge=0, le=10**15, description="The last `seq` you have.")] = 0,
    cursor: NumberCursor = None,
    limit: Limit = 100,
) -> Response:
    """List the ledger's events in order, exactly as they were hashed."""
    after = max(after, int(cursor or 0))
    with context.reading(name) as (connection, stream):
        through = min(after + limit + 1, stream.head.seq)
        stored = events.stored(connection, stream.record.id, after, through)
        found = [json.loads(body) | {"hash": digest} for _, body, digest in stored]
    return page(found, limit, dict, lambda event: event["seq"])


router.get(
    "/streams/{name}/ledger",
    response_class=Response,
    responses={200: {"content": {downloads.JSON_LINES: {}}}},
)(downloads.export_ledger)
