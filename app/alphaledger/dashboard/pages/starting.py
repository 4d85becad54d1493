"""Starting a test."""

import secrets
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import InvalidInput, KeyReused
from alphaledger.core.planning.sizing import Question
from alphaledger.core.settings import resolve_fields
from alphaledger.core.steps import StartStep
from alphaledger.dashboard.forms import Form, posted, validated
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.service import bodies
from alphaledger.service.context import Context
from alphaledger.service.plans import plan_for_stream
from alphaledger.service.web.routes import AnyRole
from alphaledger.wording.labels import FORM_KEY

router = APIRouter()
_SUGGESTED = 200
_TEXTS = (
    *("name", "team", "batch", "dataset"),
    *("experiment", "variant", "metric", "alternative", "better"),
)


def _new_key() -> str:
    """The form carries it, so sending the form twice starts one test."""
    return FORM_KEY + secrets.token_hex(12)


def blank_form(request: Request, **first: str) -> Form:
    return Form({**first, **request.query_params, "form_key": _new_key()})


def form_key(form: Form) -> str:
    if (key := form.text("form_key")) is None:
        form.values["form_key"] = _new_key()
        raise InvalidInput("The form had lost its key, and now has a new one. Send it again.")
    return key


def renew_used_key(form: Form) -> None:
    if isinstance(form.error, KeyReused) and not form.text("key"):
        form.values["form_key"] = _new_key()
        form.error = KeyReused(
            "This form has already started a test with other details. To start these as well, "
            "send it again."
        )


def _body(form: Form, stream: Standing) -> bodies.NewTest:
    key = form.text("key") or form_key(form)
    procedure, day = stream.record.procedure, form.text("deadline")
    fields = form.options(procedure.start_fields)
    resolve_fields(procedure, fields)
    return validated(
        bodies.NewTest,
        key=key,
        **{name: form.text(name) for name in _TEXTS},
        lag=form.whole("lag"),
        planned_n=form.whole("planned_n"),
        deadline=day and f"{day}T23:59:59Z",
        **fields,
    )


def stream_and_names(context: Context, name: str) -> dict[str, Any]:
    """The stream, and the names that it knows. A mistyped dataset would go undeclared."""
    context.caller.require("writer")
    with context.reading(name) as (connection, stream):
        teams = queries.list_teams(connection, stream, after="", limit=_SUGGESTED)
        datasets = queries.list_datasets(connection, stream, "open", limit=_SUGGESTED)
    return {
        "stream": context.ledger.as_of_now(stream),
        "teams": [team.team for team in teams],
        "datasets": [dataset.label for dataset in datasets],
    }


def _expected_level(context: Context, stream: Standing, step: StartStep) -> float | None:
    if (weight := (step.fields or {}).get("weight")) is None:
        return stream.head.next_alpha_t
    return plan_for_stream(context, stream, Question(weight=weight)).alpha_t


@router.get("/streams/{name}/start")
def start_form(request: Request, context: AnyRole, name: str) -> Response:
    return render(
        request, "start.html", form=blank_form(request), **stream_and_names(context, name)
    )


@router.post("/streams/{name}/start")
async def start(request: Request, context: AnyRole, name: str) -> Response:
    shown = await run_in_threadpool(stream_and_names, context, name)
    form, stream = await posted(request), shown["stream"]
    if form.step != "change":
        with form.checking():
            step = _body(form, stream).step(context.caller)
            if form.step != "confirm":
                level = await run_in_threadpool(_expected_level, context, stream, step)
                shown |= {"step": step, "level": level}
                return render(request, "start_review.html", form=form, **shown)
            started = await context.commits.on(
                stream.record.id, operations.Start(context.caller, step)
            )
            return go_to(f"/ui/tests/{started.test.id}")
    renew_used_key(form)
    return render(request, "start.html", form.status, form=form, **shown)
