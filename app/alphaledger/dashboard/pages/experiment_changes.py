"""Giving an experiment's totals, and stopping it. Whatever would end a test is shown first."""

from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from alphaledger.core.errors import InvalidInput
from alphaledger.core.steps import StopStep
from alphaledger.dashboard import experiment_view, totals_grid
from alphaledger.dashboard.cookies import check_csrf
from alphaledger.dashboard.forms import Form, posted, validated
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.dashboard.totals_grid import Grid, Row
from alphaledger.ledger.changes.operations import ChangeExperiment
from alphaledger.ledger.reads import experiment_rows
from alphaledger.ledger.reads.experiment_rows import WholeExperiment
from alphaledger.ledger.reads.queries import Standing
from alphaledger.service.bodies.experiments import ExperimentLook, ExperimentStop
from alphaledger.service.bodies.field_types import FINAL, IGNORE_SPLIT, REPLACE
from alphaledger.service.context import Context
from alphaledger.service.web.routes import AnyRole

router = APIRouter()
_OTHER_FIELDS = 20


def _changeable_experiment(context: Context, id: str) -> tuple[Standing, WholeExperiment]:
    context.caller.require("writer")
    with context.ledger.database.read() as connection:
        stream, whole = experiment_rows.find_experiment(connection, context.caller, id)
    context.caller.require_team(whole.record.team)
    return stream, whole


def _look_page(
    request: Request, context: Context, form: Form, stream: Standing, whole: WholeExperiment
) -> Response:
    record, grid = whole.record, Grid(whole.record.read_plan())
    with context.ledger.database.read() as connection:
        calls = experiment_rows.look_up_calls(connection, record.stream_id, [record.number])
    looks = (call.arguments for call in reversed(calls) if "totals" in call.arguments)
    earlier: list[Row] = next(looks, {}).get("totals", [])
    every = "every" in request.query_params
    return render(
        request,
        "experiment_look.html",
        form=form,
        stream=stream,
        view=experiment_view.of_experiment(stream, whole),
        record=record,
        plan=record.read_plan(),
        grid=grid,
        lines={metric: grid.lines(metric, earlier, form, every) for metric in grid.metrics},
        every=every,
    )


def _totals(form: Form, upload: bytes | None, grid: Grid) -> tuple[list[Row], list[str]]:
    """The rows from whichever of the grid, the text and the file was given, with any notes."""
    typed, text = grid.read(form), form.text("table")
    if sum(map(bool, (typed, text, upload is not None))) != 1:
        raise InvalidInput("Give the totals in one way: in the grid, or pasted, or as a file.")
    if typed:
        return typed, []
    if upload is None:
        return totals_grid.read_table(form.values["table"].encode(), grid, "table")
    rows, notes = totals_grid.read_table(upload, grid, "file")
    form.values["table"] = totals_grid.as_text(rows)
    return rows, notes


def _in_the_users_terms(error: InvalidInput, rows: list[Row]) -> InvalidInput:
    """A refusal names a row by its place in the call, which no form shows."""
    if (item := error.extra.get("item")) is None:
        return error
    cause = error.detail.partition(": ")[2]
    return InvalidInput(f"{rows[item]['arm']}, {rows[item]['metric']}: {cause}")


def _tried_look(
    context: Context, form: Form, upload: bytes | None, stream: Standing, whole: WholeExperiment
) -> tuple[ChangeExperiment, dict[str, Any] | None]:
    """The look's call, and its review if it needs one: a look that ends nothing can be replaced."""
    rows, notes = _totals(form, upload, Grid(whole.record.read_plan()))
    switches = form.options([FINAL, REPLACE, IGNORE_SPLIT])
    try:
        body = validated(ExperimentLook, totals=rows, as_of=form.as_of(), **switches)
        call = ChangeExperiment(context.caller, body.step(whole.record.number))
        after = context.ledger.preview(stream.record.id, call)
    except InvalidInput as error:
        raise _in_the_users_terms(error, rows) from None
    endings = experiment_view.what_would_end(stream, whole, after)
    if form.step == "confirm" or not (endings or notes or "ignore_split" in switches):
        return call, None
    view = experiment_view.of_experiment(stream, after)
    return call, {"view": view, "record": after.record, "endings": endings, "notes": notes}


@router.get("/experiments/{id}/look")
def look_form(request: Request, context: AnyRole, id: str) -> Response:
    stream, whole = _changeable_experiment(context, id)
    if whole.record.status != "running":
        return go_to(f"/ui/experiments/{id}")
    return _look_page(request, context, Form(), stream, whole)


@router.post("/experiments/{id}/look")
async def look(request: Request, context: AnyRole, id: str) -> Response:
    stream, whole = await run_in_threadpool(_changeable_experiment, context, id)
    most = Grid(whole.record.read_plan()).size + _OTHER_FIELDS
    async with request.form(max_files=1, max_fields=most) as sent:
        form, file = Form(sent), sent.get("file")
        check_csrf(request, form.csrf)
        upload = await file.read() if isinstance(file, UploadFile) and file.filename else None
    if form.step != "change":
        with form.checking():
            call, review = await run_in_threadpool(
                _tried_look, context, form, upload, stream, whole
            )
            if review:
                values = {"form": form, "stream": stream, **review}
                return render(request, "experiment_look_review.html", **values)
            await context.commits.submit(stream.record.id, call)
            return go_to(f"/ui/experiments/{id}")
    return await run_in_threadpool(_look_page, request, context, form, stream, whole)


def _stop_page(
    request: Request, context: Context, form: Form, stream: Standing, whole: WholeExperiment
) -> Response:
    """It says what stopping would do to each variant, and so is its own review."""
    if whole.record.status != "running":
        return go_to(f"/ui/experiments/{whole.record.id}")
    stop_all = ChangeExperiment(context.caller, StopStep(0, whole.record.number, "A preview"))
    after = context.ledger.preview(stream.record.id, stop_all)
    values = {"stream": stream, "record": whole.record, "form": form}
    values["view"] = experiment_view.of_experiment(stream, whole)
    values["endings"] = endings = experiment_view.what_would_end(stream, whole, after)
    if len(endings) == 1:
        form.values.setdefault("which", str(*endings))
    return render(request, "experiment_stop.html", **values)


@router.get("/experiments/{id}/stop")
def stop_form(request: Request, context: AnyRole, id: str) -> Response:
    return _stop_page(request, context, Form(), *_changeable_experiment(context, id))


@router.post("/experiments/{id}/stop")
async def stop(request: Request, context: AnyRole, id: str) -> Response:
    stream, whole = await run_in_threadpool(_changeable_experiment, context, id)
    form = await posted(request)
    with form.checking():
        # By its place, since a browser would rewrite the line breaks in a name.
        choices = {"all": None} | {
            str(at): name for at, name in enumerate(whole.record.read_plan().variants)
        }
        if (which := form.text("which")) not in choices:
            raise InvalidInput("Choose what to stop.", field="which")
        body = validated(ExperimentStop, reason=form.text("reason") or "", variant=choices[which])
        call = ChangeExperiment(context.caller, body.step(whole.record.number))
        await context.commits.submit(stream.record.id, call)
        return go_to(f"/ui/experiments/{id}")
    return await run_in_threadpool(_stop_page, request, context, form, stream, whole)
