"""An experiment's page, giving its totals, and stopping it. What would end a test asks first."""

from typing import Any

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import InvalidInput, NotFound
from alphaledger.core.limits import MAX_NAME, check_text
from alphaledger.core.steps import StopStep
from alphaledger.dashboard import experiment_view, totals_grid
from alphaledger.dashboard.board import address_of
from alphaledger.dashboard.forms import GET_AND_POST, Form, form_and_file, form_of, validated
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.dashboard.totals_grid import Grid, Row
from alphaledger.ledger.changes.operations import ChangeExperiment
from alphaledger.ledger.reads import experiment_rows, queries
from alphaledger.ledger.reads.experiment_rows import WholeExperiment
from alphaledger.ledger.reads.queries import Standing
from alphaledger.service import worth
from alphaledger.service.bodies.experiments import ExperimentLook, ExperimentStop
from alphaledger.service.bodies.field_types import FINAL, IGNORE_SPLIT, REPLACE
from alphaledger.service.context import Context
from alphaledger.service.experiment_views import lifts_over_time
from alphaledger.service.web.routes import AnyRole

router = page_router()
_TESTS, _OTHER_FIELDS = 200, 20


@router.get("/experiments/{id}")
def experiment_page(request: Request, context: AnyRole, id: str) -> Response:
    with context.ledger.database.read() as connection:
        stream, whole = experiment_rows.find_experiment(connection, context.caller, id)
        lifts = lifts_over_time(connection, whole)
        expected = worth.expected_estimates(connection, stream, whole.tests)
    view = experiment_view.of_experiment(stream, whole, lifts, expected)
    return render(request, "experiment.html", stream=stream, view=view, record=whole.record)


@router.get("/streams/{name}/experiment")
def labelled_tests_page(
    request: Request, context: AnyRole, name: str, label: str = "", team: str = ""
) -> Response:
    """The tests of one team that share an `experiment` label."""
    with context.reading(name) as (connection, stream):
        which = queries.TestFilter(
            experiment=check_text(label, "label", MAX_NAME), team=check_text(team, "team", MAX_NAME)
        )
        tests = queries.list_tests(connection, stream, which, limit=_TESTS)
        if not tests:
            raise NotFound("No test of this team has this experiment label.")
        if all(test.experiment_number for test in tests):
            return go_to(address_of(stream, tests[-1]))
        tests = [test for test in tests if not test.experiment_number]
        sequential = [test.number for test in tests if test.looks]
        looks = queries.look_up_looks(connection, stream.record.id, sequential)
        expected = worth.expected_estimates(connection, stream, tests)
    view = experiment_view.of_labelled_tests(stream, tests, looks, expected)
    values = {"which": {"experiment": label, "team": team}, "is_cut": len(tests) == _TESTS}
    return render(request, "experiment.html", stream=stream, view=view, **values)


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
    lines = {metric: grid.lines(metric, earlier, form, every) for metric in grid.metrics}
    values = {"record": record, "grid": grid, "lines": lines, "every": every}
    view = experiment_view.of_experiment(stream, whole)
    return render(request, "experiment_look.html", form=form, stream=stream, view=view, **values)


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
    async with form_and_file(request, most) as (form, file):
        upload = await file.read() if file else None
    if form.is_sent:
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


@router.api_route("/experiments/{id}/stop", methods=GET_AND_POST)
async def stop(request: Request, context: AnyRole, id: str) -> Response:
    stream, whole = await run_in_threadpool(_changeable_experiment, context, id)
    form = await form_of(request)
    if form.is_sent:
        with form.checking():
            # By its place, since a browser would rewrite the line breaks in a name.
            places = {str(at): name for at, name in enumerate(whole.record.read_plan().variants)}
            if (which := form.text("which") or "") not in ("all", *places):
                raise InvalidInput("Choose what to stop.", field="which")
            reason = form.text("reason") or ""
            body = validated(ExperimentStop, reason=reason, variant=places.get(which))
            call = ChangeExperiment(context.caller, body.step(whole.record.number))
            await context.commits.submit(stream.record.id, call)
            return go_to(f"/ui/experiments/{id}")
    return await run_in_threadpool(_stop_page, request, context, form, stream, whole)
