"""The steps that end something for good: a test, batch, dataset or stream. Each asks first."""

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.steps import EndStep
from alphaledger.dashboard.forms import GET_AND_POST, Form, form_of, validated
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.service import bodies
from alphaledger.service.context import Context
from alphaledger.service.web.routes import Admin, AnyRole

router = page_router()


def changeable_test(context: Context, id: str) -> tuple[Standing, TestRecord]:
    """The test and its stream, if the caller may change it."""
    context.caller.require("writer")
    stream, test = context.test(id)
    context.caller.require_team(test.team)
    return stream, test


@router.api_route("/tests/{id}/abandon", methods=GET_AND_POST)
async def abandon(request: Request, context: AnyRole, id: str) -> Response:
    stream, test = await run_in_threadpool(changeable_test, context, id)
    form = await form_of(request)
    if form.is_sent:
        with form.checking():
            reason = validated(bodies.Abandon, reason=form.text("reason")).reason
            call = operations.ChangeTest(context.caller, EndStep(0, test.number, reason=reason))
            await context.commits.submit(stream.record.id, call)
            return go_to(f"/ui/tests/{test.id}")
    elif test.status != "running":
        return go_to(f"/ui/tests/{test.id}")
    return render(request, "abandon.html", form=form, stream=stream, test=test)


async def _ask(request: Request, context: Context, name: str, action: str, **what: str) -> Response:
    stream = await run_in_threadpool(context.stream, name)
    return render(request, "confirm.html", form=Form(), stream=stream, action=action, **what)


# The label stays in the address: a hidden field would have its line breaks rewritten.
@router.api_route("/streams/{name}/close-batch", methods=GET_AND_POST)
async def close_batch(
    request: Request, context: AnyRole, name: str, batch: str, team: str = ""
) -> Response:
    context.caller.require_team(team)
    if not (await form_of(request)).is_sent:
        return await _ask(request, context, name, "close-batch", batch=batch, team=team)
    body = validated(bodies.CloseBatch, batch=batch, team=team)
    call = operations.CloseBatch(context.caller, batch, body.team)
    await context.commits.submit_by_name(name, call)
    return go_to(f"/ui/streams/{name}")


@router.api_route("/streams/{name}/close-dataset", methods=GET_AND_POST)
async def close_dataset(request: Request, context: Admin, name: str, dataset: str = "") -> Response:
    if not (await form_of(request)).is_sent:
        return await _ask(request, context, name, "close-dataset", dataset=dataset)
    validated(bodies.CloseBatch, dataset=dataset)
    await context.commits.submit_by_name(name, operations.CloseDataset(context.caller, dataset))
    return go_to(f"/ui/streams/{name}/datasets")


@router.api_route("/streams/{name}/abandon-overdue", methods=GET_AND_POST)
async def abandon_overdue(request: Request, context: Admin, name: str) -> Response:
    if not (await form_of(request)).is_sent:
        return await _ask(request, context, name, "abandon-overdue")
    await context.commits.submit_by_name(name, operations.AbandonOverdue(context.caller))
    return go_to(f"/ui/streams/{name}")


@router.api_route("/streams/{name}/archive", methods=GET_AND_POST)
async def archive(request: Request, context: Admin, name: str) -> Response:
    if not (await form_of(request)).is_sent:
        return await _ask(request, context, name, "archive")
    await context.commits.submit_by_name(name, operations.Archive(context.caller))
    return go_to(f"/ui/streams/{name}")
