"""The list of streams, and a stream's own page."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from alphaledger.core.limits import STREAM_NAME
from alphaledger.dashboard import advice, filters
from alphaledger.dashboard.charts import chart_data
from alphaledger.dashboard.forms import Form, Number
from alphaledger.dashboard.rendering import render
from alphaledger.ledger.reads import chart_series, queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import BatchRecord, DatasetRecord
from alphaledger.service.web.downloads import export_tests
from alphaledger.service.web.routes import AnyRole
from alphaledger.service.web.site import site_of

router = APIRouter()
_ACTIVE, _STREAMS, _CONFLICTS, _BATCHES, _TEAMS = 50, 500, 50, 20, 200


def _batches(connection: Connection, stream: Standing) -> list[chart_series.BatchProgress]:
    """The oldest open batches and datasets."""
    found: list[BatchRecord | DatasetRecord] = [
        *queries.open_batches(connection, stream, limit=_BATCHES),
        *queries.list_datasets(connection, stream, "open", limit=_BATCHES),
    ]
    found.sort(key=lambda batch: batch.first_number)
    return [chart_series.batch_progress(connection, stream, batch) for batch in found[:_BATCHES]]


@router.get("")
def streams_page(
    request: Request,
    context: AnyRole,
    after: Annotated[str | None, Query(pattern=STREAM_NAME)] = None,
) -> Response:
    active: list[tuple[Standing, list[advice.Advice]]] = []
    archived: list[Standing] = []
    with context.ledger.database.read() as connection:
        found = queries.list_streams(connection, context.caller, after or "", _STREAMS + 1)
        for stream in found[:_STREAMS]:
            if stream.head.archived_at:
                archived.append(stream)
            elif len(active) == _ACTIVE:
                break
            else:
                batches = _batches(connection, stream)
                active.append((stream, advice.notices(connection, context.caller, stream, batches)))
    shown = len(active) + len(archived)
    return render(
        request,
        "streams.html",
        active=[(context.ledger.as_of_now(stream), notices) for stream, notices in active],
        archived=archived,
        after=after,
        more=found[shown - 1].record.name if shown < len(found) else None,
        address=site_of(request).address(request),
    )


@router.get("/streams/{name}")
def stream_page(
    request: Request,
    context: AnyRole,
    name: str,
    before: Number = None,
    through: Number = None,
    latest: Number = None,
    conflicts_after: Number = None,
) -> Response:
    stream = context.stream(name)
    # Ages and deadlines move with the clock, so an idle page is still redrawn each minute.
    state = f"{stream.head.seq}-{stream.overdue}-{clock.now()[:16]}"
    if request.headers.get("x-shown-state") == state:
        return Response(status_code=204)
    query = Form(request.query_params)
    reasons = context.ledger.conflicts(context.caller, name) if stream.head.started else {}
    present = context.ledger.as_of_now(stream)
    with context.reading(name) as (connection, stream):
        stream = present if present.head.seq == stream.head.seq else stream
        batches = _batches(connection, stream)
        values: dict[str, Any] = {
            "listed": filters.experiments_of(connection, stream, query, before, through),
            "notices": advice.notices(connection, context.caller, stream, batches),
            "charts": chart_data(connection, stream, latest),
            "teams": queries.list_teams(connection, stream, limit=_TEAMS),
            "conflicts": _conflicts(connection, stream, reasons, conflicts_after or 0),
        }
    return render(
        request,
        "stream.html",
        stream=stream,
        state=state,
        latest=latest,
        batches=batches,
        more_batches=len(batches) == _BATCHES,
        yardstick=advice.yardstick(stream, stream.head.next_alpha_t),
        outcomes=filters.OUTCOMES,
        sorts=filters.SORTS,
        asked=query.values,
        **values,
    )


def _conflicts(
    connection: Connection, stream: Standing, reasons: dict[int, list[str]], after: int
) -> dict[str, Any]:
    numbers = [number for number in reasons if number > after]
    return {
        "reasons": reasons,
        "tests": queries.tests_numbered(connection, stream, numbers[:_CONFLICTS]),
        "more": len(numbers) > _CONFLICTS,
        "after": after,
    }


router.add_api_route("/streams/{name}/export", export_tests)
