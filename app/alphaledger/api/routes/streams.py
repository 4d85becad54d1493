"""Streams, their reports, their conflicts and their batches."""

from typing import Annotated, Literal

from fastapi import Query, Response
from starlette.concurrency import run_in_threadpool

from alphaledger import contract
from alphaledger.api.routing import Limit, answer, page, router_for
from alphaledger.contract.report import Report
from alphaledger.core.errors import NotFound, Refused
from alphaledger.core.limits import STREAM_NAME
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage.records import BatchRecord, DatasetRecord
from alphaledger.service import bodies, reports, views
from alphaledger.service.web.routes import Admin, AnyRole, NumberCursor

router = router_for("streams", NotFound, Refused)


@router.post(
    "/streams",
    status_code=201,
    response_model=contract.StreamInfo,
    responses={200: {"model": contract.StreamInfo}},
)
def create_stream(context: Admin, body: bodies.NewStream) -> Response:
    """Create a stream. The same settings again give 200; other settings give 409."""
    created = body.create(context)
    return answer(views.stream(context.stream(body.name)), 201 if created else 200)


@router.get("/streams", response_model=contract.Page[contract.StreamInfo])
def list_streams(
    context: AnyRole,
    cursor: Annotated[str | None, Query(pattern=STREAM_NAME)] = None,
    limit: Limit = 100,
) -> Response:
    """List streams by name."""
    with context.ledger.database.read() as connection:
        found = queries.list_streams(connection, context.caller, cursor or "", limit + 1)
    return page(found, limit, views.stream, lambda stream: stream.record.name)


@router.get("/streams/{name}", response_model=contract.StreamInfo)
def get_stream(context: AnyRole, name: str) -> Response:
    """Read a stream's settings, guarantee, counts, wealth and next level. This spends nothing."""
    return answer(views.stream(context.ledger.as_of_now(context.stream(name))))


@router.get("/streams/{name}/conflicts", response_model=contract.ConflictPage)
def list_conflicts(
    context: AnyRole, name: str, cursor: NumberCursor = None, limit: Limit = 1000
) -> Response:
    """List the tests that a start with no optional fields would conflict with, and why."""
    reasons = context.ledger.conflicts(context.caller, name)
    after = int(cursor or 0)
    numbers = [number for number in reasons if number > after][: limit + 1]
    with context.reading(name) as (connection, stream):
        found = queries.tests_numbered(connection, stream, numbers)
    counts = {c: sum(c in why for why in reasons.values()) for c in ("running", "lag", "batch")}
    return page(
        found,
        limit,
        lambda test: views.test(test, stream.record) | {"reasons": reasons[test.number]},
        lambda test: test.number,
        counts={"total": len(reasons), **counts},
    )


@router.get("/streams/{name}/batches", response_model=contract.Page[contract.BatchInfo])
def list_open_batches(
    context: AnyRole, name: str, cursor: NumberCursor = None, limit: Limit = 100
) -> Response:
    """List the batches and datasets that are open."""
    span = (int(cursor or 0), limit + 1)
    with context.reading(name) as (connection, stream):
        found: list[BatchRecord | DatasetRecord] = [
            *queries.open_batches(connection, stream, *span),
            *queries.list_datasets(connection, stream, "open", *span),
        ]
    found.sort(key=lambda batch: batch.first_number)
    return page(found, limit, views.batch, lambda batch: batch.first_number)


@router.get("/streams/{name}/datasets", response_model=contract.Page[contract.BatchInfo])
def list_datasets(
    context: AnyRole,
    name: str,
    status: Literal["open", "closed"] | None = None,
    cursor: NumberCursor = None,
    limit: Limit = 100,
) -> Response:
    """List the datasets that tests have named."""
    with context.reading(name) as (connection, stream):
        found = queries.list_datasets(connection, stream, status, int(cursor or 0), limit + 1)
    return page(found, limit, views.batch, lambda dataset: dataset.first_number)


@router.post("/streams/{name}/batches/close", response_model=contract.BatchInfo)
async def close_batch(context: AnyRole, name: str, body: bodies.CloseBatch) -> Response:
    """Close a batch, or as an admin a dataset, to release its tests. Sending it again is safe."""
    closed: BatchRecord | DatasetRecord
    if body.dataset is not None:
        dataset = operations.CloseDataset(context.caller, body.dataset)
        closed = await context.commits.submit_by_name(name, dataset)
    else:
        batch = operations.CloseBatch(context.caller, str(body.batch), body.team)
        closed = await context.commits.submit_by_name(name, batch)
    return answer(views.batch(closed))


@router.post("/streams/{name}/abandon-overdue", response_model=contract.Tests)
async def abandon_overdue(context: Admin, name: str) -> Response:
    """Abandon every running test that is past its deadline."""
    ended = await context.commits.submit_by_name(name, operations.AbandonOverdue(context.caller))
    return answer({"items": [views.test(*each) for each in ended]})


@router.post("/streams/{name}/archive", response_model=contract.StreamInfo)
async def archive_stream(context: Admin, name: str) -> Response:
    """Take no more starts, for good. Running tests may still end."""
    await context.commits.submit_by_name(name, operations.Archive(context.caller))
    return answer(views.stream(await run_in_threadpool(context.stream, name)))


_EDGE = "A date (UTC), or a time with its zone. It is included."


@router.get("/streams/{name}/report", response_model=Report)
def get_report(
    context: AnyRole,
    name: str,
    since: Annotated[str | None, Query(description=f"The earliest start. {_EDGE}")] = None,
    until: Annotated[str | None, Query(description=f"The latest start. {_EDGE}")] = None,
    team: Annotated[str | None, Query(description="Only this team's tests.")] = None,
) -> Response:
    """Report wins, losses, costs and corrections for a period, with a methods paragraph."""
    with context.reading(name) as (connection, stream):
        return answer(reports.report(connection, stream, since, until, team))
