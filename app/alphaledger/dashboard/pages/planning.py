"""Planning a sample size, for a stream's next level or a running test's own. It spends nothing."""

from typing import Any

from fastapi import APIRouter, Request, Response

from alphaledger.core.planning.sizing import Question
from alphaledger.dashboard.forms import Form
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.service.context import Context
from alphaledger.service.plans import plan_for_stream, plan_for_test
from alphaledger.service.web.routes import AnyRole
from alphaledger.wording.plans import in_words

router = APIRouter()
_FIRST = {"metric": "proportion", "baseline": "10%", "lift": "10%", "power": "80%", "sides": "2"}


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


def _page(
    request: Request, context: Context, stream: Standing, test: TestRecord | None
) -> Response:
    form, answer, refusal = Form(request.query_params or _FIRST), None, None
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
    return _page(request, context, context.ledger.as_of_now(context.stream(name)), None)


@router.get("/tests/{id}/plan")
def plan_running(request: Request, context: AnyRole, id: str) -> Response:
    stream, test = context.test(id)
    if test.status != "running":
        return go_to(f"/ui/streams/{stream.record.name}/plan")
    return _page(request, context, stream, test)
