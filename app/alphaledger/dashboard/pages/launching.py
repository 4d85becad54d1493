"""Starting a whole experiment: a test for each variant and metric, all or none."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import InvalidInput
from alphaledger.core.settings import resolve_fields
from alphaledger.dashboard.forms import Form, posted, validated
from alphaledger.dashboard.pages import starting
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads.queries import Standing
from alphaledger.service import bodies
from alphaledger.service.web.routes import AnyRole

router = APIRouter()
_MOST_VARIANTS = 10
_METRICS = [f"metric{number}." for number in range(1, 7)]  # What each one's fields begin with.


def _variants(form: Form) -> list[str]:
    found = [*filter(None, map(str.strip, form.values.get("variants", "").split(",")))]
    if not 1 <= len(set(found)) == len(found) <= _MOST_VARIANTS:
        raise InvalidInput(
            f"Name 1 to {_MOST_VARIANTS} variants, each once, with commas between.",
            field="variants",
        )
    return found


def _metrics(form: Form, stream: Standing) -> Iterator[dict[str, Any]]:
    weights = [each for each in stream.record.procedure.start_fields if each.name == "weight"]
    seen = set()
    for row in _METRICS:
        name, given = form.text(f"{row}name"), form.options(weights, row)
        if name is None and not given and row != _METRICS[0]:
            continue
        if name is None or name in seen:
            raise InvalidInput("Give each metric a name of its own.", field=f"{row}name")
        seen.add(name)
        weight = {each.name: each.check(given[each.name], row) for each in weights if given}
        if weight and weight["weight"] > (most := stream.record.settings["max_weight"]):
            raise InvalidInput(f"This stream's largest weight is {most:g}.", field=f"{row}weight")
        yield {"metric": name, "better": form.text(f"{row}better"), **weight}


def _tests(form: Form, stream: Standing) -> list[bodies.NewTest]:
    if form.text("experiment") is None:
        raise InvalidInput("Name the experiment.", field="experiment")
    procedure, variants = stream.record.procedure, _variants(form)
    shared = form.options(each for each in procedure.start_fields if each.name != "weight")
    resolve_fields(procedure, shared)
    shared |= {name: form.text(name) for name in ("experiment", "team", "dataset")}
    shared |= {"planned_n": form.whole("planned_n"), "deadline": form.day("deadline", True)}
    # A metric's variants come together, so that their levels are as near as they can be.
    return [
        validated(bodies.NewTest, variant=variant, **metric, **shared)
        for metric in _metrics(form, stream)
        for variant in variants
    ]


@router.get("/streams/{name}/start-experiment")
def launch_form(request: Request, context: AnyRole, name: str) -> Response:
    shown = starting.stream_and_names(context, name)
    batched = "on" * shown["stream"].record.procedure.needs_batch
    form = starting.blank_form(request, variants="B", close_batch=batched)
    return render(request, "launch.html", form=form, metrics=_METRICS, **shown)


@router.post("/streams/{name}/start-experiment")
async def launch(request: Request, context: AnyRole, name: str) -> Response:
    shown = await run_in_threadpool(starting.stream_and_names, context, name)
    form = await posted(request)
    if form.step != "change":
        with form.checking():
            steps = [test.step(context.caller) for test in _tests(form, shown["stream"])]
            batched = bool(form.text("close_batch"))
            call = operations.Launch(context.caller, steps, starting.form_key(form), batched)
            if form.step != "confirm":
                return render(request, "launch_review.html", form=form, steps=steps, **shown)
            await context.commits.on_named(name, call)
            which = urlencode({"experiment": steps[0].experiment, "team": steps[0].team})
            return go_to(f"/ui/streams/{name}?{which}#tests")
    starting.renew_used_key(form)
    return render(request, "launch.html", form.status, form=form, metrics=_METRICS, **shown)
