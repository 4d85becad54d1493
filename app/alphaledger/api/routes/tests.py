"""Starting, ending and reading tests."""

from typing import Annotated, Literal

from fastapi import Query, Request, Response

from alphaledger import contract
from alphaledger.api import bodies, fields, views
from alphaledger.api.problems import documented
from alphaledger.api.routing import (
    NO_NUL,
    AnyRole,
    Limit,
    NumberCursor,
    answer,
    context_of,
    page,
    router_for,
)
from alphaledger.core.errors import InvalidInput, NotFound, QuotaExceeded, Refused
from alphaledger.core.limits import MAX_NAME
from alphaledger.core.steps import EndStep
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage.records import split_test_id

# The routes that start and end tests take the bare request: a dependency costs a tenth of a call.
router = router_for("tests", NotFound, Refused)

_RETRY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "schema": {"type": "string"},
    "description": "Makes a retry safe, as `key` does.",
}
_Text = Annotated[str | None, Query(max_length=MAX_NAME, pattern=NO_NUL)]


def _retry_key(request: Request) -> str | None:
    header = request.headers.get("idempotency-key")
    if header is None:
        return None
    try:
        return str(fields.check_key(header.encode("latin-1").decode()))
    except UnicodeError:
        raise InvalidInput("The Idempotency-Key header must be UTF-8.", field="key") from None


def _started(outcome: operations.Started, stream: str) -> views.Json:
    return views.test(outcome.test, stream) | {"receipt": outcome.test.start_receipt}


@router.post(
    "/tests/start",
    status_code=201,
    response_model=contract.TestInfo,
    responses={200: {"model": contract.TestInfo}, **documented(QuotaExceeded)},
    openapi_extra={"parameters": [_RETRY_KEY]},
)
async def start_test(request: Request, body: bodies.Start) -> Response:
    """Start a test and get its level. The same start again, by its key, gives 200."""
    context = context_of(request)
    step = body.step(context.caller)
    if (key := _retry_key(request)) is not None:
        if step.key not in (None, key):
            raise InvalidInput("key and the Idempotency-Key header differ. Send one.", field="key")
        step = step._replace(key=key)
    outcome = await context.commits.on_named(body.stream, operations.Start(context.caller, step))
    return answer(_started(outcome, body.stream), 201 if outcome.created else 200)


@router.post("/tests/{id}/finish", response_model=contract.TestInfo)
async def finish_test(request: Request, id: str, body: bodies.Finish) -> Response:
    """Give a test's p-value, and learn whether it is a discovery. Sending it again is safe."""
    context, (stream_id, number) = context_of(request), split_test_id(id)
    ended = await context.commits.on(stream_id, operations.End(context.caller, body.step(number)))
    return answer(views.test(*ended))


@router.post("/tests/{id}/abandon", response_model=contract.TestInfo)
async def abandon_test(request: Request, id: str, body: bodies.Abandon | None = None) -> Response:
    """End a test with no outcome. It is never a discovery, and its stake is not refunded."""
    context, (stream_id, number) = context_of(request), split_test_id(id)
    step = EndStep(0, number, reason=body.reason if body else None)
    return answer(
        views.test(*await context.commits.on(stream_id, operations.End(context.caller, step)))
    )


@router.post(
    "/tests/bulk-start",
    status_code=201,
    response_model=contract.Tests,
    responses={200: {"model": contract.Tests}, **documented(QuotaExceeded)},
    openapi_extra={"parameters": [_RETRY_KEY]},
)
async def start_tests(request: Request, body: bodies.BulkStart) -> Response:
    """Start up to 1,000 tests in order, all or none.

    Each needs a key. With an Idempotency-Key of K, tests that have none get K#0, K#1 and so on.
    """
    context, shared_key = context_of(request), _retry_key(request)
    starts: dict[tuple[str, str | None], operations.Start] = {}
    for item, test in enumerate(body.tests):
        step = test.step(context.caller)
        if step.key is None and shared_key is not None:
            step = step._replace(key=fields.check_key(f"{shared_key}#{item}"))
        if step.key is None or (step.team, step.key) in starts:
            raise InvalidInput(
                f"tests[{item}] needs a key of its own, so that a retry is safe.", item=item
            )
        starts[step.team, step.key] = operations.Start(context.caller, step)
    bulk = operations.Bulk(context.caller, list(starts.values()))
    outcomes = await context.commits.on_named(body.stream, bulk)
    status = 201 if any(outcome.created for outcome in outcomes) else 200
    return answer({"items": [_started(outcome, body.stream) for outcome in outcomes]}, status)


@router.post("/tests/bulk-finish", response_model=contract.Tests)
async def finish_tests(request: Request, body: bodies.BulkFinish) -> Response:
    """Finish up to 1,000 tests of one stream, all or none. Sending it again is safe."""
    context, ends, stream_ids = context_of(request), [], set()
    for item, test in enumerate(body.tests):
        try:
            stream_id, number = split_test_id(test.id)
        except NotFound as error:
            raise error.at(f"tests[{item}]", item=item) from None
        stream_ids.add(stream_id)
        ends.append(operations.End(context.caller, test.step(number)))
    if len(stream_ids) > 1:
        raise InvalidInput("The tests belong to several streams. Send one call for each stream.")
    try:
        outcomes = await context.commits.on(stream_ids.pop(), operations.Bulk(context.caller, ends))
    except NotFound as error:  # A stream that is missing must answer as a hidden one does.
        raise error if "item" in error.extra else error.at("tests[0]", item=0) from None
    return answer({"items": [views.test(*ended) for ended in outcomes]})


@router.get("/tests/{id}", response_model=contract.TestInfo)
def get_test(context: AnyRole, id: str) -> Response:
    """Read a test."""
    stream, test = context.test(id)
    return answer(views.test(test, stream.record.name))


@router.get("/streams/{name}/tests", response_model=contract.Page[contract.TestInfo])
def list_tests(
    context: AnyRole,
    name: str,
    status: contract.Status | None = None,
    rejected: bool | None = None,
    key: _Text = None,
    batch: _Text = None,
    team: _Text = None,
    overdue: bool | None = None,
    order: Literal["oldest", "newest"] = "oldest",
    cursor: NumberCursor = None,
    limit: Limit = 100,
) -> Response:
    """List a stream's tests in start order."""
    with context.reading(name) as (connection, stream):
        found = queries.list_tests(
            connection,
            stream,
            queries.TestFilter(status, rejected, key, batch, team, overdue),
            cursor=int(cursor) if cursor else None,
            limit=limit + 1,
            newest_first=order == "newest",
        )
    return page(found, limit, lambda test: views.test(test, name), lambda test: test.number)
