"""A report on a period and a team, laid out to print."""

from fastapi import APIRouter, Request, Response

from alphaledger.api import reporting
from alphaledger.api.routing import AnyRole
from alphaledger.dashboard.forms import Form
from alphaledger.dashboard.rendering import render
from alphaledger.ledger.reads import queries

router = APIRouter()
_TEAMS = 200


@router.get("/streams/{name}/report")
def report_page(request: Request, context: AnyRole, name: str) -> Response:
    form, report = Form(request.query_params), None
    team = form.values.get("team")
    with context.reading(name) as (connection, stream):
        teams = [each.team for each in queries.list_teams(connection, stream, "", _TEAMS)]
        with form.checking():
            period = (form.text("since"), form.text("until"))
            report = reporting.report(connection, stream, *period, team)
    if team and team not in teams:
        teams.append(team)
    values = {"stream": stream, "teams": teams, "report": report}
    return render(request, "report.html", form.status, form=form, **values)
