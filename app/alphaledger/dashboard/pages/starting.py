"""Starting a test."""

import secrets
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import InvalidInput, KeyReused
from alphaledger.dashboard import start_fields
from alphaledger.dashboard.forms import GET_AND_POST, Form, form_of, validated
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.service import bodies
from alphaledger.service.context import Context
from alphaledger.service.web.routes import AnyRole
from alphaledger.wording.labels import FORM_KEY

router = APIRouter()
_SUGGESTED = 200


def _new_key() -> str:
    """The form carries it, so sending the form twice starts one test."""
    return FORM_KEY + secrets.token_hex(12)


async def keyed_form(request: Request, **first: str) -> Form:
    """A new one gets a key, and whatever its link fills in."""
    return await form_of(request, {**first, **request.query_params, "form_key": _new_key()})


def form_key(form: Form) -> str:
    if (key := form.text("form_key")) is None:
        form.values["form_key"] = _new_key()
        raise InvalidInput("The form had lost its key, and now has a new one. Send it again.")
    return key


def renew_used_key(form: Form) -> None:
    if isinstance(form.error, KeyReused) and not form.text("key"):
        form.values["form_key"] = _new_key()
        form.error = KeyReused(
            "This form has already started something with other details. To start these as well, "
            "send it again."
        )


def _body(form: Form, stream: Standing) -> bodies.NewTest:
    given = form.options([*start_fields.TYPED, *stream.record.procedure.start_fields])
    return validated(bodies.NewTest, **given | {"key": form.text("key") or form_key(form)})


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


@router.api_route("/streams/{name}/start", methods=GET_AND_POST)
async def start(request: Request, context: AnyRole, name: str) -> Response:
    shown = await run_in_threadpool(stream_and_names, context, name)
    form, stream = await keyed_form(request), shown["stream"]
    if form.is_sent:
        with form.checking():
            step = _body(form, stream).step(context.caller)
            call = operations.Start(context.caller, step)
            if form.step != "confirm":
                tried = await run_in_threadpool(context.ledger.preview, stream.record.id, call)
                shown |= {"step": step, "trial": tried.test, "given": start_fields.described(step)}
                return render(request, "start_review.html", form=form, **shown)
            started = await context.commits.submit(stream.record.id, call)
            return go_to(f"/ui/tests/{started.test.id}")
    renew_used_key(form)
    parts = start_fields.form_parts(stream, context.caller, form)
    return render(request, "start.html", form=form, parts=parts, **shown)
