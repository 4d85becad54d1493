"""Planning a test's size, which spends nothing, and starting it."""

import secrets
from typing import Any

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import InvalidInput, KeyReused
from alphaledger.core.planning.sizing import Question
from alphaledger.dashboard import start_fields
from alphaledger.dashboard.forms import GET_AND_POST, Form, form_of, validated
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.service import bodies
from alphaledger.service.context import Context
from alphaledger.service.plans import plan_for_stream, plan_for_test
from alphaledger.service.web.routes import AnyRole
from alphaledger.wording.labels import FORM_KEY
from alphaledger.wording.plans import in_words

router = page_router()
_SUGGESTED = 200
_EXAMPLE = {"metric": "proportion", "baseline": "10%", "lift": "10%", "power": "80%", "sides": "2"}


def typed_question(form: Form) -> dict[str, Any]:
    """What a form gives of a `Question`."""
    given: dict[str, Any] = {"metric": form.text("metric"), "baseline": form.number("baseline")}
    if given["metric"] == "mean":  # The rate's field is hidden then, and still holds its value.
        given |= {"baseline": form.number("mean"), "sd": form.number("sd")}
    given |= {n: form.number(n) for n in ("effect", "lift", "power", "sides", "split", "weight")}
    given |= {n: form.whole_number(n) for n in ("n_per_arm", "daily_traffic", "days", "looks")}
    given |= {n: True for n in ("sequential", "planned_end") if form.text(n)}
    return {name: value for name, value in given.items() if value is not None}


def move_baseline_error_to_mean(form: Form) -> None:
    """A mean's baseline is typed in a field of its own."""
    if form.error and form.text("metric") == "mean" and form.error.extra.get("field") == "baseline":
        form.error.extra["field"] = "mean"


def _plan_page(
    request: Request, context: Context, stream: Standing, test: TestRecord | None
) -> Response:
    form, answer, refusal = Form(request.query_params or _EXAMPLE), None, None
    question, procedure = Question(**typed_question(form)), stream.record.procedure
    if procedure.needs_batch:
        refusal = "This stream gives no level until a batch is decided, so it has none to plan for."
    elif not test and stream.head.next_alpha_t is None and question.weight is None:
        refusal = f"The stream has no next level to plan for. {stream.head.refusal}"
    else:
        with form.checking():
            if test:
                answer = plan_for_test(stream, test, question)
            else:
                answer = plan_for_stream(context, stream, question)
    move_baseline_error_to_mean(form)
    return render(
        request,
        "plan.html",
        form=form,
        stream=stream,
        test=test,
        refusal=refusal,
        takes_ends=procedure.needs_only_valid_p_values(stream.record.settings),
        question=question,
        answer=answer,
        lines=answer and in_words(answer, question),
        weighted=not test and any(option.name == "weight" for option in procedure.start_fields),
    )


@router.get("/streams/{name}/plan")
def plan_next(request: Request, context: AnyRole, name: str) -> Response:
    return _plan_page(request, context, context.ledger.as_of_now(context.stream(name)), None)


@router.get("/tests/{id}/plan")
def plan_running(request: Request, context: AnyRole, id: str) -> Response:
    stream, test = context.test(id)
    if test.status != "running":
        return go_to(f"/ui/streams/{stream.record.name}/plan")
    return _plan_page(request, context, stream, test)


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
            call = operations.StartTest(context.caller, step)
            if form.step != "confirm":
                tried = await run_in_threadpool(context.ledger.preview, stream.record.id, call)
                shown |= {"step": step, "trial": tried.test, "given": start_fields.described(step)}
                return render(request, "start_review.html", form=form, **shown)
            started = await context.commits.submit(stream.record.id, call)
            return go_to(f"/ui/tests/{started.test.id}")
    renew_used_key(form)
    parts = start_fields.form_parts(stream, context.caller, form)
    return render(request, "start.html", form=form, parts=parts, **shown)
