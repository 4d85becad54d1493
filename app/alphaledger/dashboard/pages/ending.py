"""The steps that end something for good: a test, a batch or a stream. Each asks first."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.steps import EndStep
from alphaledger.dashboard.forms import Form, posted, validated
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.service import bodies
from alphaledger.service.context import Context
from alphaledger.service.web.routes import Admin, AnyRole

router = APIRouter()


def changeable_test(context: Context, id: str) -> tuple[Standing, TestRecord]:
    """The test and its stream, if the caller may change it."""
    context.caller.require("writer")
    stream, test = context.test(id)
    context.caller.require_team(test.team)
    return stream, test


@router.get("/tests/{id}/abandon")
def abandon_form(request: Request, context: AnyRole, id: str) -> Response:
    stream, test = changeable_test(context, id)
    if test.status != "running":
        return go_to(f"/ui/tests/{test.id}")
    return render(request, "abandon.html", form=Form(), stream=stream, test=test)


@router.post("/tests/{id}/abandon")
async def abandon(request: Request, context: AnyRole, id: str) -> Response:
    stream, test = await run_in_threadpool(changeable_test, context, id)
    form = await posted(request)
    with form.checking():
        reason = validated(bodies.Abandon, reason=form.text("reason")).reason
        step = EndStep(0, test.number, reason=reason)
        await context.commits.submit(stream.record.id, operations.ChangeTest(context.caller, step))
        return go_to(f"/ui/tests/{test.id}")
    return render(request, "abandon.html", form=form, stream=stream, test=test)


@router.get("/streams/{name}/close-batch")
def close_batch_form(
    request: Request, context: AnyRole, name: str, batch: str, team: str = ""
) -> Response:
    context.caller.require_team(team)
    values = {"stream": context.stream(name), "batch": batch, "team": team}
    return render(request, "confirm.html", action="close-batch", form=Form(), **values)


# The label stays in the address: a hidden field would have its line breaks rewritten.
@router.post("/streams/{name}/close-batch")
async def close_batch(
    request: Request, context: AnyRole, name: str, batch: str, team: str = ""
) -> Response:
    context.caller.require_team(team)
    await posted(request)
    body = validated(bodies.CloseBatch, batch=batch, team=team)
    await context.commits.submit_by_name(
        name, operations.CloseBatch(context.caller, batch, body.team)
    )
    return go_to(f"/ui/streams/{name}")


@router.get("/streams/{name}/abandon-overdue")
def abandon_overdue_form(request: Request, context: Admin, name: str) -> Response:
    return render(
        request, "confirm.html", action="abandon-overdue", form=Form(), stream=context.stream(name)
    )


@router.post("/streams/{name}/abandon-overdue")
async def abandon_overdue(request: Request, context: Admin, name: str) -> Response:
    await posted(request)
    await context.commits.submit_by_name(name, operations.AbandonOverdue(context.caller))
    return go_to(f"/ui/streams/{name}")


@router.get("/streams/{name}/archive")
def archive_form(request: Request, context: Admin, name: str) -> Response:
    return render(
        request, "confirm.html", action="archive", form=Form(), stream=context.stream(name)
    )


@router.post("/streams/{name}/archive")
async def archive(request: Request, context: Admin, name: str) -> Response:
    await posted(request)
    await context.commits.submit_by_name(name, operations.Archive(context.caller))
    return go_to(f"/ui/streams/{name}")
