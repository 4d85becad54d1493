"""Starting, ending and reading tests."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Annotated, Literal

from fastapi import Query, Request, Response

from alphaledger import contract
from alphaledger.api.routing import NO_NUL, Limit, answer, page, router_for
from alphaledger.core.errors import InvalidInput, NotFound, QuotaExceeded, Refused
from alphaledger.core.fields import KEY
from alphaledger.core.lifecycle import TestStep
from alphaledger.core.limits import MAX_NAME
from alphaledger.core.steps import EndStep, StartStep
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage.records import split_test_id
from alphaledger.service import bodies, views
from alphaledger.service.web.problems import openapi_responses
from alphaledger.service.web.routes import AnyRole, NumberCursor, context_of

_StepOf = Callable[[int], TestStep]  # From the number of its test.

# The routes that start and end tests take the bare request: a dependency costs a tenth of a call.
router = router_for("tests", NotFound, Refused)

RETRY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "schema": {"type": "string"},
    "description": "Makes a retry safe, as `key` does.",
}
TextFilter = Annotated[str | None, Query(max_length=MAX_NAME, pattern=NO_NUL)]


def _retry_key(request: Request) -> str | None:
    header = request.headers.get("idempotency-key")
    if header is None:
        return None
    try:
        return str(KEY.check(header.encode("latin-1").decode()))
    except UnicodeError:
        raise InvalidInput("The Idempotency-Key header must be UTF-8.", field="key") from None


def with_retry_key(request: Request, step: StartStep) -> StartStep:
    if (key := _retry_key(request)) is None:
        return step
    if step.key not in (None, key):
        raise InvalidInput("key and the Idempotency-Key header differ. Send one.", field="key")
    return step._replace(key=key)


def _started(outcome: operations.Started) -> views.Json:
    shown = views.test(outcome.test, outcome.stream)
    shown["receipt"] = outcome.test.start_receipt
    return shown


@router.post(
    "/tests/start",
    status_code=201,
    response_model=contract.TestInfo,
    responses={200: {"model": contract.TestInfo}, **openapi_responses(QuotaExceeded)},
    openapi_extra={"parameters": [RETRY_KEY]},
)
async def start_test(request: Request, body: bodies.Start) -> Response:
    """Start a test and get its level. The same start again, by its key, gives 200."""
    context = context_of(request)
    step = with_retry_key(request, body.step(context.caller))
    outcome = await context.commits.submit_by_name(
        body.stream, operations.StartTest(context.caller, step)
    )
    return answer(_started(outcome), 201 if outcome.created else 200)


async def _on_one(request: Request, id: str, step: _StepOf) -> Response:
    context, (stream_id, number) = context_of(request), split_test_id(id)
    return answer(
        views.test(
            *await context.commits.submit(
                stream_id, operations.ChangeTest(context.caller, step(number))
            )
        )
    )


async def _on_several(request: Request, items: Iterable[tuple[str, _StepOf]]) -> Response:
    context, calls, stream_ids = context_of(request), [], set()
    for item, (id, step) in enumerate(items):
        try:
            stream_id, number = split_test_id(id)
        except NotFound as error:
            raise error.at(f"tests[{item}]", item=item) from None
        stream_ids.add(stream_id)
        calls.append(operations.ChangeTest(context.caller, step(number)))
    if len(stream_ids) > 1:
        raise InvalidInput("The tests belong to several streams. Send one call for each stream.")
    try:
        outcomes = await context.commits.submit(
            stream_ids.pop(), operations.Bulk(context.caller, calls)
        )
    except NotFound as error:  # A stream that is missing must answer as a hidden one does.
        raise error if "item" in error.extra else error.at("tests[0]", item=0) from None
    return answer({"items": [views.test(*ended) for ended in outcomes]})


@router.post("/tests/{id}/finish", response_model=contract.TestInfo)
async def finish_test(request: Request, id: str, body: bodies.Finish) -> Response:
    """Give a test's result, and learn whether it is a discovery. Sending it again is safe."""
    return await _on_one(request, id, body.step)


@router.post("/tests/{id}/abandon", response_model=contract.TestInfo)
async def abandon_test(request: Request, id: str, body: bodies.Abandon | None = None) -> Response:
    """End a test with no outcome. It is never a discovery, and its stake is not refunded."""
    step = partial(EndStep, 0, reason=body.reason if body else None)
    return await _on_one(request, id, step)


@router.post("/tests/{id}/looks", response_model=contract.TestInfo)
async def look_at_test(request: Request, id: str, body: bodies.Look) -> Response:
    """Give a sequential test's totals so far. A discovery ends it. Sending them again is safe."""
    return await _on_one(request, id, body.step)


@router.post("/tests/{id}/correct", response_model=contract.TestInfo)
async def correct_test(request: Request, id: str, body: bodies.Correct) -> Response:
    """Replace or withdraw an ended test's result, with a reason. Sending it again is safe."""
    return await _on_one(request, id, body.step)


@router.post(
    "/tests/bulk-start",
    status_code=201,
    response_model=contract.Tests,
    responses={200: {"model": contract.Tests}, **openapi_responses(QuotaExceeded)},
    openapi_extra={"parameters": [RETRY_KEY]},
)
async def start_tests(request: Request, body: bodies.BulkStart) -> Response:
    """Start up to 1,000 tests in order, all or none.

    Each needs a key. With an Idempotency-Key of K, tests that have none get K#0, K#1 and so on.
    With `close_batch`, they form a batch that is closed in the same commit, and closes no other.
    """
    context = context_of(request)
    steps = [test.step(context.caller) for test in body.tests]
    launch = operations.Launch(context.caller, steps, _retry_key(request), bool(body.close_batch))
    outcomes = await context.commits.submit_by_name(body.stream, launch)
    status = 201 if any(outcome.created for outcome in outcomes) else 200
    return answer({"items": [_started(outcome) for outcome in outcomes]}, status)


@router.post("/tests/bulk-finish", response_model=contract.Tests)
async def finish_tests(request: Request, body: bodies.BulkFinish) -> Response:
    """Finish up to 1,000 tests of one stream, all or none. Sending it again is safe."""
    return await _on_several(request, ((t.id, t.step) for t in body.tests))


@router.post("/tests/bulk-looks", response_model=contract.Tests)
async def look_at_tests(request: Request, body: bodies.BulkLooks) -> Response:
    """Make up to 1,000 looks in one stream, in order, all or none. Sending it again is safe."""
    return await _on_several(request, ((t.id, t.step) for t in body.tests))


@router.post("/tests/bulk-correct", response_model=contract.Tests)
async def correct_tests(request: Request, body: bodies.BulkCorrect) -> Response:
    """Correct up to 1,000 tests of one stream, all or none. Sending it again is safe."""
    return await _on_several(request, ((t.id, t.step) for t in body.tests))


@router.get("/tests/{id}", response_model=contract.TestInfo)
def get_test(context: AnyRole, id: str) -> Response:
    """Read a test."""
    stream, test = context.test(id)
    return answer(views.test(test, stream.record))


@router.get("/tests/{id}/looks", response_model=contract.Page[contract.LookInfo])
def list_looks(
    context: AnyRole, id: str, cursor: NumberCursor = None, limit: Limit = 100
) -> Response:
    """List a sequential test's looks in order, each beside its boundary."""
    with context.ledger.database.read() as connection:
        stream, test = queries.find_test(connection, context.caller, id)
        found = queries.list_looks(connection, stream, test.number, int(cursor or 0), limit + 1)
    return page(found, limit, views.look, lambda look: look.look)


@router.get("/streams/{name}/tests", response_model=contract.Page[contract.TestInfo])
def list_tests(
    context: AnyRole,
    name: str,
    status: contract.Status | None = None,
    rejected: bool | None = None,
    key: TextFilter = None,
    batch: TextFilter = None,
    team: TextFilter = None,
    overdue: bool | None = None,
    experiment: TextFilter = None,
    variant: TextFilter = None,
    metric: TextFilter = None,
    dataset: TextFilter = None,
    verdict: contract.Verdict | None = None,
    final: bool | None = None,
    corrected: bool | None = None,
    order: Literal["oldest", "newest"] = "oldest",
    cursor: NumberCursor = None,
    limit: Limit = 100,
) -> Response:
    """List a stream's tests in start order."""
    wanted = queries.TestFilter(
        status=status,
        rejected=rejected,
        key=key,
        batch=batch,
        team=team,
        overdue=overdue,
        experiment=experiment,
        variant=variant,
        metric=metric,
        dataset=dataset,
        verdict=verdict,
        final=final,
        corrected=corrected,
    )
    with context.reading(name) as (connection, stream):
        found = queries.list_tests(
            connection,
            stream,
            wanted,
            cursor=int(cursor) if cursor else None,
            limit=limit + 1,
            newest_first=order == "newest",
        )
    return page(
        found, limit, lambda test: views.test(test, stream.record), lambda test: test.number
    )
