"""The list of streams, and a stream's own page."""

import re
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from alphaledger.api.routes.history import export_tests
from alphaledger.api.routing import AnyRole
from alphaledger.core.limits import MAX_NAME, STREAM_NAME, check_text
from alphaledger.dashboard import advice
from alphaledger.dashboard.charts import chart_data
from alphaledger.dashboard.rendering import render
from alphaledger.ledger.reads import chart_series, queries
from alphaledger.ledger.reads.queries import Standing, TestFilter
from alphaledger.ledger.storage import clock

router = APIRouter()
_STREAMS, _TESTS, _CONFLICTS, _BATCHES, _TEAMS = 50, 25, 50, 20, 200
_SHOW = {
    "": ("All tests", TestFilter()),
    "running": ("Running", TestFilter(status="running")),
    "overdue": ("Overdue", TestFilter(overdue=True)),
    "discoveries": ("Discoveries", TestFilter(rejected=True)),
    "no-discovery": ("No discovery", TestFilter(rejected=False)),
    "abandoned": ("Abandoned", TestFilter(status="abandoned")),
}
_Number = Annotated[int | None, Query(ge=1, le=10**15)]


def _batches(connection: Connection, stream: Standing) -> list[chart_series.BatchProgress]:
    found = queries.open_batches(connection, stream, limit=_BATCHES)
    return [chart_series.batch_progress(connection, stream, batch) for batch in found]


@router.get("")
def streams_page(
    request: Request,
    context: AnyRole,
    after: Annotated[str | None, Query(pattern=STREAM_NAME)] = None,
) -> Response:
    with context.ledger.database.read() as connection:
        found = queries.list_streams(connection, context.caller, after or "", _STREAMS + 1)
        rows = [
            (s, advice.notices(connection, context.caller, s, _batches(connection, s)))
            for s in found[:_STREAMS]
        ]
    address = str(request.base_url).rstrip("/")
    more = len(found) > _STREAMS
    return render(request, "streams.html", rows=rows, after=after, more=more, address=address)


@router.get("/streams/{name}")
def stream_page(
    request: Request,
    context: AnyRole,
    name: str,
    show: str = "",
    q: str = "",
    team: str = "",
    batch: str = "",
    before: _Number = None,
    after: _Number = None,
    latest: _Number = None,
    conflicts_after: _Number = None,
) -> Response:
    stream = context.stream(name)
    # Ages and deadlines move with the clock, so an idle page is still redrawn each minute.
    state = f"{stream.head.seq}-{stream.overdue}-{clock.now()[:16]}"
    if request.headers.get("x-shown-state") == state:
        return Response(status_code=204)
    texts = {"search": q.strip(), "team": team, "batch": batch}
    given: dict[str, Any] = {n: check_text(v, n, MAX_NAME) for n, v in texts.items() if v}
    wanted = replace(_SHOW.get(show, _SHOW[""])[1], **given)
    reasons = context.ledger.conflicts(context.caller, name) if stream.head.started else {}
    with context.reading(name) as (connection, stream):
        batches = _batches(connection, stream)
        values: dict[str, Any] = {
            "notices": advice.notices(connection, context.caller, stream, batches),
            "charts": chart_data(connection, stream, latest),
            "teams": queries.list_teams(connection, stream, limit=_TEAMS),
            "conflicts": _conflicts(connection, stream, reasons, conflicts_after or 0),
            "table": _table(connection, stream, wanted, before, after),
        }
    return render(
        request,
        "stream.html",
        stream=stream,
        state=state,
        latest=latest,
        batches=batches,
        more_batches=len(batches) == _BATCHES,
        yardstick=advice.yardstick(stream, stream.head.next_alpha_t),
        shows={value: text for value, (text, _) in _SHOW.items()},
        filters={"show": show, "q": q, "team": team, "batch": batch},
        **values,
    )


def _conflicts(
    connection: Connection, stream: Standing, reasons: dict[int, list[str]], after: int
) -> dict[str, Any]:
    numbers = [number for number in reasons if number > after]
    return {
        "reasons": reasons,
        "tests": queries.tests_numbered(connection, stream, numbers[:_CONFLICTS]),
        "more": len(numbers) > _CONFLICTS,
        "after": after,
    }


def _table(
    connection: Connection,
    stream: Standing,
    wanted: TestFilter,
    before: int | None,
    after: int | None,
) -> dict[str, Any]:
    """A page of tests, newest first. Paging by number holds still while tests are added."""
    if numbered := re.fullmatch(r"#([0-9]{1,15})", wanted.search or ""):
        found = queries.tests_numbered(connection, stream, [int(numbered[1])])
        return {"tests": found, "older": False, "newer": False}
    found = queries.list_tests(
        connection, stream, wanted, cursor=after or before, limit=_TESTS + 1, newest_first=not after
    )
    more, tests = len(found) > _TESTS, found[:_TESTS]
    if after:
        return {"tests": tests[::-1], "older": True, "newer": more}
    return {"tests": tests, "older": more, "newer": before is not None}


router.add_api_route("/streams/{name}/export", export_tests)
