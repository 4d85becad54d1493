"""Planning a sample size, for a stream's next level or a running test's own. It spends nothing."""

from typing import Any

from fastapi import APIRouter, Request, Response

from alphaledger.api.routing import AnyRole
from alphaledger.core.planning import Question, plan
from alphaledger.dashboard.forms import Form
from alphaledger.dashboard.rendering import render
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord

router = APIRouter()
_FIRST = {"metric": "proportion", "baseline": "10%", "effect": "1%", "power": "80%", "sides": "2"}


def _question(form: Form) -> Question:
    spread = "sd" if form.text("metric") == "mean" else "baseline"
    given: dict[str, Any] = {"metric": form.text("metric")}
    given |= {name: form.number(name) for name in (spread, "effect", "n_per_arm", "power", "sides")}
    return Question(**{name: value for name, value in given.items() if value is not None})


def _page(request: Request, stream: Standing, test: TestRecord | None) -> Response:
    level = test.alpha_t if test else stream.head.next_alpha_t
    form, answer = Form(request.query_params or _FIRST), None
    question = _question(form)
    if level is not None:
        with form.checking():
            answer = plan(level, question)
    values = {"stream": stream, "test": test, "level": level, "question": question}
    return render(request, "plan.html", form.status, form=form, answer=answer, **values)


@router.get("/streams/{name}/plan")
def plan_next(request: Request, context: AnyRole, name: str) -> Response:
    return _page(request, context.stream(name), None)


@router.get("/tests/{id}/plan")
def plan_running(request: Request, context: AnyRole, id: str) -> Response:
    stream, test = context.test(id)
    return _page(request, stream, test)
