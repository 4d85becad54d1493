"""A stream's budget: its next level, its charts, and the results that do not count yet."""

from datetime import datetime
from typing import Any

from fastapi import Request, Response
from sqlalchemy import Connection

from alphaledger.dashboard import advice, wording
from alphaledger.dashboard.forms import Number
from alphaledger.dashboard.pages.streams import state_of
from alphaledger.dashboard.rendering import page_router, render
from alphaledger.ledger.reads import chart_series, queries
from alphaledger.ledger.reads.queries import Standing, TestFilter
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.service.web.routes import AnyRole
from alphaledger.wording.labels import label

router = page_router()
_BARS, _OLD_RUNNING, _NAMED, _CONFLICTS = 24, 8, 500, 50


@router.get("/streams/{name}/budget")
def budget_page(
    request: Request,
    context: AnyRole,
    name: str,
    latest: Number = None,
    conflicts_after: Number = None,
) -> Response:
    stream = context.stream(name)
    if request.headers.get("x-shown-state") == (state := state_of(stream)):
        return Response(status_code=204)
    reasons = context.ledger.conflicts(context.caller, name) if stream.head.started else {}
    numbers = [number for number in reasons if number > (conflicts_after or 0)]
    present = context.ledger.as_of_now(stream)
    with context.reading(name) as (connection, stream):
        stream = present if present.head.seq == stream.head.seq else stream
        batches = advice.open_batches(connection, stream)
        charts = _chart_data(connection, stream, latest)
        tests = queries.tests_numbered(connection, stream, numbers[:_CONFLICTS])
    more = len(numbers) > _CONFLICTS
    return render(
        request,
        "budget.html",
        stream=stream,
        state=state,
        latest=latest,
        charts=charts,
        conflicts={"reasons": reasons, "tests": tests, "more": more, "after": conflicts_after},
        batches=batches,
        more_batches=len(batches) == advice.BATCHES,
        reference_plan=advice.plan_for_reference_test(stream, stream.head.next_alpha_t),
    )


def _chart_data(connection: Connection, stream: Standing, latest: int | None) -> dict[str, Any]:
    """What static/charts.js draws."""
    points = chart_series.points(connection, stream, latest)
    newest = queries.list_tests(connection, stream, TestFilter(), limit=_NAMED, newest_first=True)
    head, drawn = stream.head, {point.number for point in points}
    return {
        "alpha": stream.record.settings["alpha"],
        "evidence": stream.record.procedure.evidence.name[0],
        "batched": stream.record.procedure.needs_batch,
        "neutral": wording.is_neutral(stream),
        "points": points,
        # Results that came in after the last start have moved these, so the lines go on to them.
        "now": {
            "number": head.started + 1,
            "level": head.next_alpha_t,
            "wealth": head.wealth,
            "fdp": head.fdp_estimate,
        },
        "names": {
            test.number: f"{label(test)}, {wording.day(test.started_at)}"
            for test in newest
            if test.number in drawn
        },
        "timeline": _timeline(connection, stream, newest[:_BARS]),
    }


def _timeline(connection: Connection, stream: Standing, latest: list[TestRecord]) -> dict[str, Any]:
    """The latest tests, and the oldest that still run."""
    running = queries.list_tests(connection, stream, TestFilter("running"), limit=_OLD_RUNNING)
    tests = sorted({t.number: t for t in latest + running}.values(), key=lambda t: t.number)
    # A history with no times is stamped within a moment. Then only the order shows the overlap.
    timed = bool(tests) and clock.seconds_between(tests[0].started_at, tests[-1].started_at) > 60

    def span(test: TestRecord) -> list[float]:
        if timed:
            ends = (test.started_at, max(test.finished_at or clock.now(), test.started_at))
            return [1000 * datetime.fromisoformat(stamp).timestamp() for stamp in ends]
        return [test.number, (test.decision_time or stream.head.started) + 1]

    bars = [
        {
            "number": test.number,
            "name": label(test),
            "outcome": wording.outcome(test, stream),
            "span": span(test),
        }
        for test in tests
    ]
    return {"timed": timed, "bars": bars}
