"""Teams' shares of a stream and their caps, and the datasets that they share."""

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.limits import MAX_NAME, check_text
from alphaledger.core.options import Option
from alphaledger.dashboard.forms import Form, Number, posted, validated
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import chart_series, queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TeamRecord
from alphaledger.service import bodies
from alphaledger.service.context import Context
from alphaledger.service.web.routes import Admin, AnyRole

router = APIRouter()
_TEAMS, _DATASETS = 500, 50
_CAPS = [Option(n, "", "integer", ge=0, le=10**9) for n in ("max_running", "max_starts_per_day")]


def _teams(context: Context, name: str) -> tuple[Standing, list[TeamRecord], set[str]]:
    with context.reading(name) as (connection, stream):
        teams = queries.list_teams(connection, stream)
        return stream, teams, queries.known_teams(connection, stream)


@router.get("/streams/{name}/teams")
def teams_page(request: Request, context: AnyRole, name: str) -> Response:
    stream, teams, known = _teams(context, name)
    teams.sort(key=lambda team: -team.stakes)
    return render(
        request,
        "teams.html",
        stream=stream,
        teams=teams[:_TEAMS],
        left_out=teams[_TEAMS:],
        known=known,
        total=sum(team.stakes for team in teams),
    )


@router.get("/streams/{name}/caps")
def caps_form(request: Request, context: Admin, name: str, team: str = "") -> Response:
    stream, teams, _ = _teams(context, name)
    caps = (stream.head.default_max_running, stream.head.default_max_starts_per_day)
    if team:
        own = next((each for each in teams if each.team == team), TeamRecord(0, team))
        caps = (own.max_running, own.max_starts_per_day)
    typed = {o.name: str(cap) for o, cap in zip(_CAPS, caps, strict=True) if cap is not None}
    return _caps_page(request, Form({"team": team, **typed}), stream, teams)


@router.post("/streams/{name}/caps")
async def set_caps(request: Request, context: Admin, name: str) -> Response:
    form = await posted(request)
    stream, teams, known = await run_in_threadpool(_teams, context, name)
    with form.checking():
        typed, team = form.options(_CAPS), form.text("team")
        caps = [o.check(typed[o.name]) if o.name in typed else None for o in _CAPS]
        if team is None:
            await context.commits.submit_by_name(
                name, operations.CapByDefault(context.caller, *caps)
            )
        elif typed and team not in known and form.text("checked") != team:
            return _caps_page(request, form, stream, teams, unknown=team)
        else:
            call = operations.CapTeam(context.caller, check_text(team, "team", MAX_NAME), *caps)
            await context.commits.submit_by_name(name, call)
        return go_to(f"/ui/streams/{name}/teams")
    return _caps_page(request, form, stream, teams)


def _caps_page(
    request: Request, form: Form, stream: Standing, teams: list[TeamRecord], unknown: str = ""
) -> Response:
    names = [team.team for team in teams[:_TEAMS] if team.team]
    values = {"form": form, "stream": stream, "teams": names, "unknown": unknown}
    return render(request, "caps.html", **values)


@router.get("/streams/{name}/datasets")
def datasets_page(request: Request, context: AnyRole, name: str, after: Number = None) -> Response:
    with context.reading(name) as (connection, stream):
        found = queries.list_datasets(connection, stream, None, after or 0, _DATASETS + 1)
        rows = [chart_series.batch_progress(connection, stream, one) for one in found[:_DATASETS]]
    more = len(found) > _DATASETS
    return render(request, "datasets.html", stream=stream, rows=rows, after=after, more=more)


@router.get("/streams/{name}/close-dataset")
def close_dataset_form(request: Request, context: Admin, name: str, dataset: str = "") -> Response:
    values = {"stream": context.stream(name), "dataset": dataset}
    return render(request, "confirm.html", action="close-dataset", form=Form(), **values)


@router.post("/streams/{name}/close-dataset")
async def close_dataset(request: Request, context: Admin, name: str, dataset: str = "") -> Response:
    await posted(request)
    validated(bodies.CloseBatch, dataset=dataset)
    await context.commits.submit_by_name(name, operations.CloseDataset(context.caller, dataset))
    return go_to(f"/ui/streams/{name}/datasets")
