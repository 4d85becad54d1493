"""Teams' shares of a stream and their caps, and the datasets that they share."""

from typing import Any

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.limits import MAX_NAME, check_text
from alphaledger.core.options import Option
from alphaledger.dashboard.forms import GET_AND_POST, Number, form_of
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import chart_series, queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TeamRecord
from alphaledger.service.context import Context
from alphaledger.service.web.routes import Admin, AnyRole

router = page_router()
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
    values = {"teams": teams[:_TEAMS], "left_out": teams[_TEAMS:], "known": known}
    total = sum(team.stakes for team in teams)
    return render(request, "teams.html", stream=stream, total=total, **values)


def _present_caps(stream: Standing, teams: list[TeamRecord], team: str) -> dict[str, str]:
    """The form's first values: the team's caps, or with no team the default ones."""
    caps = (stream.head.default_max_running, stream.head.default_max_starts_per_day)
    if team:
        own = next((each for each in teams if each.team == team), TeamRecord(0, team))
        caps = (own.max_running, own.max_starts_per_day)
    return {o.name: str(cap) for o, cap in zip(_CAPS, caps, strict=True) if cap is not None}


@router.api_route("/streams/{name}/caps", methods=GET_AND_POST)
async def set_caps(request: Request, context: Admin, name: str, team: str = "") -> Response:
    form, unknown = await form_of(request, {"team": team}), ""
    stream, teams, known = await run_in_threadpool(_teams, context, name)
    if form.is_sent:
        with form.checking():
            typed, team = form.options(_CAPS), form.text("team") or ""
            caps = [o.check(typed[o.name]) if o.name in typed else None for o in _CAPS]
            if team and typed and team not in known and form.text("checked") != team:
                unknown = team
            else:
                call: operations.Operation[Any] = (
                    operations.CapTeam(context.caller, check_text(team, "team", MAX_NAME), *caps)
                    if team
                    else operations.CapByDefault(context.caller, *caps)
                )
                await context.commits.submit_by_name(name, call)
                return go_to(f"/ui/streams/{name}/teams")
    else:
        form.values |= _present_caps(stream, teams, team)
    names = [each.team for each in teams[:_TEAMS] if each.team]
    return render(request, "caps.html", form=form, stream=stream, teams=names, unknown=unknown)


@router.get("/streams/{name}/datasets")
def datasets_page(request: Request, context: AnyRole, name: str, after: Number = None) -> Response:
    with context.reading(name) as (connection, stream):
        found = queries.list_datasets(connection, stream, None, after or 0, _DATASETS + 1)
        rows = [chart_series.batch_progress(connection, stream, one) for one in found[:_DATASETS]]
    more = len(found) > _DATASETS
    return render(request, "datasets.html", stream=stream, rows=rows, after=after, more=more)
