"""Why a test got its level, worked out from the rows of a bounded number of earlier tests."""

from bisect import bisect_left
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from alphaledger.core.budget.level_parts import Attribution, Lookback, PastTest, attribute
from alphaledger.ledger.reads.chart_series import weight_started
from alphaledger.ledger.reads.queries import BATCH_CLOSED_AFTER, Standing, tests_numbered
from alphaledger.ledger.storage.records import TestRecord, weight_of
from alphaledger.ledger.storage.tables import tests

WINDOW = 5000
_FIRST_DISCOVERIES = 200  # Whichever was released first earns less. Any of these may be it.

_FACTS = select(
    *tests.c["number", "alpha_t", "stake", "wealth", "p_value", "e_value", "rejected"],
    *tests.c["decision_time", "batch", "dataset", "conflicts_lag", "fields", "corrections"],
    BATCH_CLOSED_AFTER.label("closed_after"),
)


class Explanation(NamedTuple):
    """`conflicts` gives the causes by test number, for those in the window."""

    attribution: Attribution
    conflicts: dict[int, list[str]]
    window: int


def explain(
    connection: Connection, stream: Standing, test: TestRecord, window: int = WINDOW
) -> Explanation:
    last = test.number - 1
    begins_after = max(last - window, 0)
    ours, number = _FACTS.where(tests.c.stream_id == stream.record.id), tests.c.number
    span = ours.where(number.between(begins_after + 1, last))
    recent = connection.execute(span.order_by(number)).all()
    found = ours.where(tests.c.rejected == True, number <= begins_after)  # noqa: E712
    # A late correction changes what a row shows, but the budget keeps the original.
    mended = ours.where(tests.c.corrections.is_not(None), number <= begins_after)
    searches = (
        found.order_by(number).limit(_FIRST_DISCOVERIES),
        found.order_by(number.desc()).limit(1),
        mended.order_by(number).limit(_FIRST_DISCOVERIES),
    )
    rows = (row for query in searches if begins_after for row in connection.execute(query))
    older = {row.number: row for row in rows}.values()
    corrected = [row.number for row in (*older, *recent) if row.corrections is not None]
    budgeted = {
        each.number: each.budgeted for each in tests_numbered(connection, stream, corrected)
    }
    # For each start from the window's first to the subject, the last test beyond its lag.
    frontiers = [row.number - 1 - row.conflicts_lag for row in recent]
    frontiers.append(last - test.conflicts_lag)
    conflicts: dict[int, list[str]] = {}

    def past(row: Any) -> PastTest:
        closed = 0 if row.batch is None and row.dataset is None else row.closed_after
        past_lag = bisect_left(frontiers, row.number)
        # A lag that had ended by the window's first start gets the earliest place possible.
        lag_ends = begins_after + past_lag if past_lag else row.number
        holds = {"running": row.decision_time, "lag": lag_ends, "batch": closed}
        causes = [cause for cause, until in holds.items() if until is None or until > last]
        if causes and row.number > begins_after:
            conflicts[row.number] = causes
        outcome: tuple[float | None, bool]
        outcome = row.e_value if row.p_value is None else row.p_value, bool(row.rejected)
        released = None if causes else max(holds.values())
        value, rejected = budgeted.get(row.number, outcome)
        facts = (row.number, row.alpha_t, row.stake, row.wealth)
        return PastTest(*facts, value, rejected, released, weight_of(row.fields))

    subject = PastTest(
        test.number, test.alpha_t, test.stake, test.wealth, weight=weight_of(test.fields)
    )
    settings, before = stream.record.settings, 0.0
    if begins_after and "max_weight" in settings and "horizon" in settings["gamma"]:
        before = weight_started(connection, stream, through=begins_after)
    known = Lookback(subject, list(map(past, recent)), list(map(past, older)), before)
    procedure = stream.record.procedure(settings)
    attribution = attribute(known, procedure.level_sources(known), procedure.cap)
    return Explanation(attribution, conflicts, len(recent))
