"""Starting a test."""

import secrets

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.api import bodies
from alphaledger.api.routing import AnyRole
from alphaledger.core.errors import InvalidInput, KeyReused
from alphaledger.core.settings import resolve_fields
from alphaledger.dashboard.forms import Form, posted, validated
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.dashboard.wording import FORM_KEY
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads.queries import Standing

router = APIRouter()


def _new_key() -> str:
    """The form carries it, so sending the form twice starts one test."""
    return FORM_KEY + secrets.token_hex(12)


def _body(form: Form, stream: Standing) -> bodies.NewTest:
    key = form.text("key") or form.text("form_key")
    if key is None:
        form.values["form_key"] = _new_key()
        raise InvalidInput("The form had lost its key, and now has a new one. Send it again.")
    procedure, day = stream.record.procedure, form.text("deadline")
    fields = form.options(procedure.start_fields)
    resolve_fields(procedure, fields)
    return validated(
        bodies.NewTest,
        key=key,
        **{name: form.text(name) for name in ("name", "team", "batch")},
        lag=form.number("lag"),
        deadline=day and f"{day}T23:59:59Z",
        **fields,
    )


@router.get("/streams/{name}/start")
def start_form(request: Request, context: AnyRole, name: str) -> Response:
    context.caller.require("writer")
    form = Form({"form_key": _new_key()})
    return render(request, "start.html", form=form, stream=context.stream(name))


@router.post("/streams/{name}/start")
async def start(request: Request, context: AnyRole, name: str) -> Response:
    context.caller.require("writer")
    stream = await run_in_threadpool(context.stream, name)
    form = await posted(request)
    if form.step != "change":
        with form.checking():
            step = _body(form, stream).step(context.caller)
            if form.step != "confirm":
                return render(request, "start_review.html", form=form, stream=stream, step=step)
            started = await context.commits.on(
                stream.record.id, operations.Start(context.caller, step)
            )
            return go_to(f"/ui/tests/{started.test.id}")
    if isinstance(form.error, KeyReused) and not form.text("key"):
        form.values["form_key"] = _new_key()
        form.error = KeyReused(
            "This form has already started a test with other details. To start a second test, "
            "send it again."
        )
    return render(request, "start.html", form.status, form=form, stream=stream)
