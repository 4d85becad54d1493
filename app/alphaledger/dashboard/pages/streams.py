"""The list of streams, and a stream's own pages: its experiments, and its report."""

from datetime import date, timedelta
from typing import Annotated

from fastapi import Query, Request, Response

from alphaledger.core.limits import STREAM_NAME
from alphaledger.dashboard import advice, listing
from alphaledger.dashboard.board import board
from alphaledger.dashboard.forms import Form, Number
from alphaledger.dashboard.rendering import page_router, render
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock
from alphaledger.service import reports
from alphaledger.service.web.downloads import export_tests
from alphaledger.service.web.routes import AnyRole
from alphaledger.service.web.site import site_of

router = page_router()
_ACTIVE, _STREAMS, _TEAMS = 50, 500, 200


@router.get("")
def streams_page(
    request: Request,
    context: AnyRole,
    after: Annotated[str | None, Query(pattern=STREAM_NAME)] = None,
) -> Response:
    active: list[tuple[Standing, list[advice.Advice]]] = []
    archived: list[Standing] = []
    with context.ledger.database.read() as connection:
        found = queries.list_streams(connection, context.caller, after or "", _STREAMS + 1)
        for stream in found[:_STREAMS]:
            if stream.head.archived_at:
                archived.append(stream)
            elif len(active) == _ACTIVE:
                break
            else:
                active.append((stream, advice.advice_for(connection, context.caller, stream)))
    shown = len(active) + len(archived)
    return render(
        request,
        "streams.html",
        active=active,
        archived=archived,
        after=after,
        more=found[shown - 1].record.name if shown < len(found) else None,
        address=site_of(request).address(request),
    )


def state_of(stream: Standing) -> str:
    """It changes when the page would. Ages and deadlines move with the clock, so each minute."""
    return f"{stream.head.seq}-{stream.overdue}-{clock.now()[:16]}"


@router.get("/streams/{name}")
def stream_page(
    request: Request, context: AnyRole, name: str, before: Number = None, through: Number = None
) -> Response:
    stream, query = context.stream(name), Form(request.query_params)
    if request.headers.get("x-shown-state") == state_of(stream):
        return Response(status_code=204)
    with context.reading(name) as (connection, stream):
        listed = listing.page_of_tests(connection, stream, query, before, through)
        is_first_page = listed["plain"] and not before
        cards, has_more = board(connection, stream) if is_first_page else ([], False)
        notices = advice.advice_for(connection, context.caller, stream)
        teams = queries.list_teams(connection, stream, limit=_TEAMS)
    values = {"stream": stream, "state": state_of(stream), "listed": listed, "asked": query.values}
    top = {"notices": notices, "board": cards, "has_more": has_more}
    return render(request, "stream.html", teams=teams, **top, **values)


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


router.add_api_route("/streams/{name}/export", export_tests)
