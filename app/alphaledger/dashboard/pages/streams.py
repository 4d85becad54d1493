"""The list of streams, and a stream's own pages: its experiments, and its budget."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from alphaledger.core.limits import STREAM_NAME
from alphaledger.dashboard import advice, listing
from alphaledger.dashboard.board import board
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
                active.append(
                    (stream, advice.advice_for(connection, context.caller, stream, batches))
                )
    shown = len(active) + len(archived)
    return render(
        request,
        "streams.html",
        active=active,
        archived=archived,
        after=after,
        more=found[shown - 1].record.name if shown < len(found) else None,
        address=site_of(request).address(request),
    )


def _state(stream: Standing) -> str:
    """It changes when the page would. Ages and deadlines move with the clock, so each minute."""
    return f"{stream.head.seq}-{stream.overdue}-{clock.now()[:16]}"


@router.get("/streams/{name}")
def stream_page(
    request: Request, context: AnyRole, name: str, before: Number = None, through: Number = None
) -> Response:
    stream, query = context.stream(name), Form(request.query_params)
    if request.headers.get("x-shown-state") == _state(stream):
        return Response(status_code=204)
    with context.reading(name) as (connection, stream):
        listed = listing.page_of_tests(connection, stream, query, before, through)
        batches = _batches(connection, stream)
        values: dict[str, Any] = {
            "board": board(connection, stream) if listed["plain"] and not before else None,
            "notices": advice.advice_for(connection, context.caller, stream, batches),
            "teams": queries.list_teams(connection, stream, limit=_TEAMS),
        }
    values |= {"stream": stream, "state": _state(stream), "listed": listed, "asked": query.values}
    return render(request, "stream.html", **values)


@router.get("/streams/{name}/budget")
def budget_page(
    request: Request,
    context: AnyRole,
    name: str,
    latest: Number = None,
    conflicts_after: Number = None,
) -> Response:
    stream = context.stream(name)
    if request.headers.get("x-shown-state") == (state := _state(stream)):
        return Response(status_code=204)
    reasons = context.ledger.conflicts(context.caller, name) if stream.head.started else {}
    present = context.ledger.as_of_now(stream)
    with context.reading(name) as (connection, stream):
        stream = present if present.head.seq == stream.head.seq else stream
        batches = _batches(connection, stream)
        charts = chart_data(connection, stream, latest)
        conflicts = _conflicts(connection, stream, reasons, conflicts_after or 0)
    return render(
        request,
        "budget.html",
        stream=stream,
        state=state,
        latest=latest,
        charts=charts,
        conflicts=conflicts,
        batches=batches,
        more_batches=len(batches) == _BATCHES,
        reference_plan=advice.plan_for_reference_test(stream, stream.head.next_alpha_t),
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
