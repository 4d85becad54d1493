"""A report on a period and a team, laid out to print."""

from datetime import date, timedelta

from fastapi import APIRouter, Request, Response

from alphaledger.dashboard.forms import Form
from alphaledger.dashboard.rendering import render
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage import clock
from alphaledger.service import reports
from alphaledger.service.web.routes import AnyRole

router = APIRouter()
_TEAMS = 200


def usual_periods(today: date) -> list[tuple[str, str | None, str | None]]:
    """The periods that are asked for most, each with its first and last day."""

    def quarter_of(day: date) -> date:
        return date(day.year, day.month - (day.month - 1) % 3, 1)

    ended = quarter_of(today) - timedelta(days=1)
    years = (today.year, today.year - 1)
    return [
        ("All time", None, None),
        ("Last quarter", str(quarter_of(ended)), str(ended)),
        *((str(year), f"{year}-01-01", f"{year}-12-31") for year in years),
    ]


@router.get("/streams/{name}/report")
def report_page(request: Request, context: AnyRole, name: str) -> Response:
    form, report = Form(request.query_params), None
    team = form.values.get("team")
    with context.reading(name) as (connection, stream):
        teams = [each.team for each in queries.list_teams(connection, stream, "", _TEAMS)]
        with form.checking():
            period = (form.text("since"), form.text("until"))
            report = reports.report(connection, stream, *period, team)
    if team and team not in teams:
        teams.append(team)
    periods = usual_periods(date.fromisoformat(clock.now()[:10]))
    values = {"stream": stream, "teams": teams, "report": report, "periods": periods}
    return render(request, "report.html", form=form, **values)
