"""Planning an experiment and starting it, in one form. The review is the plan's answer."""

from collections.abc import Iterator
from typing import Any

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import InvalidInput
from alphaledger.core.experiments.plan import CONTROL, DAYS, N_PER_ARM
from alphaledger.core.planning.experiments import SPLIT, ExperimentQuestion, ExperimentSizing
from alphaledger.dashboard import start_fields
from alphaledger.dashboard.forms import GET_AND_POST, Form, validated
from alphaledger.dashboard.pages import starting
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.ledger.changes.operations import StartExperiment
from alphaledger.ledger.reads.queries import Standing
from alphaledger.service import experiment_views
from alphaledger.service.bodies.experiments import NewExperiment
from alphaledger.service.context import Context
from alphaledger.service.plans import plan_for_experiment
from alphaledger.service.web.routes import AnyRole
from alphaledger.wording.plans import experiment_in_words

router = page_router()
_METRICS = [f"metric{number}." for number in range(1, 11)]  # What each one's fields begin with.
_SHARED = ("team", "dataset", "weight", "key")  # Of a test's own fields.
_AGREED = "agreed."  # Before the end that a review showed. Levels may move before it is confirmed.


def _variants(form: Form) -> list[str]:
    if names := [*filter(None, map(str.strip, form.values.get("variants", "").split(",")))]:
        return names
    raise InvalidInput("Name each variant, with commas between.", field="variants")


def _metrics(form: Form) -> Iterator[dict[str, str]]:
    seen: set[str] = set()
    for row in _METRICS:
        name, is_primary = form.text(f"{row}name"), row == _METRICS[0]
        if name in seen or (is_primary and name is None):
            raise InvalidInput("Give each metric a name of its own.", field=f"{row}name")
        if name is not None:
            seen.add(name)
            kind = "primary" if is_primary else form.text(f"{row}kind") or "guardrail"
            better = form.text(f"{row}better")
            if kind == "guardrail" and better is None:  # A wrong default would silence its alarm.
                raise InvalidInput("Say which way it should go.", field=f"{row}better")
            yield {"name": name, "kind": kind, "better": better or "higher"}


def _shares(form: Form, arms: list[str]) -> dict[str, float] | None:
    if (typed := form.options([SPLIT]).get("split")) is None:
        return None
    if len(shares := SPLIT.check(typed)) != len(arms):
        raise InvalidInput(
            f"Give {len(arms)} shares: the control's, and then each variant's.", field="split"
        )
    return dict(zip(arms, shares, strict=True))


def _question(form: Form, variants: int) -> ExperimentQuestion | None:
    """None if no plan was asked for."""
    if not form.concerns(["lift", "daily_traffic"]):
        return None
    names = ("metric", "baseline", "sd", "lift", "power", "daily_traffic", "days", "weight")
    asked = {name: value for name, value in starting.typed_question(form).items() if name in names}
    if isinstance(lift := asked.get("lift"), int | float):
        if abs(lift) >= 1 and "%" not in form.values["lift"]:
            raise InvalidInput(
                f"Write {lift:g}%, or {100 * lift:g}% if you mean that.", field="lift"
            )
        if form.text("metric1.better") == "lower":
            asked["lift"] = -abs(lift)  # The lift that matters is then a fall.
    if "daily_traffic" not in asked:
        asked.pop("days", None)
    return ExperimentQuestion(variants, split=form.options([SPLIT]).get("split"), **asked)


def _end(form: Form, sizing: ExperimentSizing | None) -> dict[str, Any]:
    """The end that was typed, or else the one that the plan found."""
    if typed := form.options([DAYS, N_PER_ARM]):
        return typed
    if sizing is None:
        raise InvalidInput(
            "Say how many days it will run, or give the figures below to have that worked out.",
            field="days",
        )
    return {"days": sizing.days} if sizing.days else {"n_per_arm": sizing.n_per_arm}


def _described(form: Form, stream: Standing) -> dict[str, Any]:
    """A start's body, but for its end."""
    if (name := form.text("name")) is None:
        raise InvalidInput("Name the experiment.", field="name")
    variants = _variants(form)
    options = (*start_fields.TYPED, *stream.record.procedure.start_fields)
    return {
        **form.options([CONTROL, *(each for each in options if each.name in ("name", *_SHARED))]),
        # A key is also the label of the experiment's tests, so it begins with the name.
        "key": form.text("key") or f"{name[:100]} ({starting.form_key(form)[-10:]})",
        "stream": stream.record.name,
        "variants": variants,
        "metrics": list(_metrics(form)),
        "split": _shares(form, [form.text("control") or "control", *variants]),
    }


def _call(context: Context, described: dict[str, Any], end: dict[str, Any]) -> StartExperiment:
    return validated(NewExperiment, **described, **end).call(context.caller)


def _review(request: Request, context: Context, form: Form, shown: dict[str, Any]) -> Response:
    stream = shown["stream"]
    described, sizing = _described(form, stream), None
    if question := _question(form, len(described["variants"])):
        sizing = plan_for_experiment(context, stream, question)
        shown = shown | {"lines": experiment_in_words(sizing, question), "power": question.power}
    end = _end(form, sizing)
    tried, _ = context.ledger.preview(stream.record.id, _call(context, described, end))
    form.values |= {_AGREED + name: str(value) for name, value in end.items()}
    values = {"form": form, "sizing": sizing, "experiment": experiment_views.experiment(tried)}
    return render(request, "experiment_start_review.html", **values, **shown)


@router.api_route("/streams/{name}/start-experiment", methods=GET_AND_POST)
async def start(request: Request, context: AnyRole, name: str) -> Response:
    shown = await run_in_threadpool(starting.stream_and_names, context, name)
    form = await starting.keyed_form(request, variants="B", metric="proportion")
    if form.is_sent:
        with form.checking():
            if form.step != "confirm":
                return await run_in_threadpool(_review, request, context, form, shown)
            end = form.options([DAYS, N_PER_ARM], _AGREED)
            call = _call(context, _described(form, shown["stream"]), end)
            started, _ = await context.commits.submit_by_name(name, call)
            return go_to(f"/ui/experiments/{started.record.id}")
    starting.renew_used_key(form)
    starting.move_baseline_error_to_mean(form)
    parts = start_fields.form_parts(shown["stream"], context.caller, Form())
    fields = {each.name: each for part in parts.values() for each in part if each.name in _SHARED}
    values = {"form": form, "metrics": _METRICS, "fields": fields}
    return render(request, "experiment_start.html", **values, **shown)
