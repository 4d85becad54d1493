"""The data that static/charts.js draws."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from alphaledger.dashboard import wording
from alphaledger.ledger.reads import chart_series, queries
from alphaledger.ledger.reads.queries import Standing, TestFilter
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.wording.labels import label

_BARS, _OLD_RUNNING = 24, 8
_NAMED = 500


def chart_data(connection: Connection, stream: Standing, latest: int | None) -> dict[str, Any]:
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
