"""Which level a plan is for. The routes and the dashboard both ask here."""

import json
from collections.abc import Sequence

from sqlalchemy import Connection, select

from alphaledger.core.errors import AlreadyEnded, InvalidInput, Refused
from alphaledger.core.fields import Design
from alphaledger.core.planning.sizing import Plan, Question, plan
from alphaledger.core.stream import Stream
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.ledger.storage.tables import tests
from alphaledger.service.context import Context

RECENT = 50
_SEARCHED = 1000  # For tests of the same weight.


def plan_for_stream(context: Context, stream: Standing, question: Question) -> Plan:
    """For the next level, at the question's weight, and over the recent levels at that weight."""
    stream = context.ledger.as_of_now(stream)
    level = stream.head.next_alpha_t
    if question.weight is not None and stream.head.archived_at is None:
        level = _level_at(context, stream, question.weight)
    with context.ledger.database.read() as connection:
        recent = _recent_levels(connection, stream, question.weight or 1.0)
    if level is None:
        raise Refused(f"The stream has no next level to plan for. {stream.head.refusal}")
    return _plan_on(stream, level, question, recent)


def plan_for_test(stream: Standing, test: TestRecord, question: Question) -> Plan:
    if test.status != "running":
        raise AlreadyEnded(f"Test {test.number} has ended. Plan for its stream's next level.")
    if question.weight is not None:
        raise InvalidInput(
            "A running test's level already reflects its weight. Leave weight out.", field="weight"
        )
    design = test.design
    return _plan_on(stream, test.alpha_t, question, running=design)


def _plan_on(
    stream: Standing,
    level: float,
    question: Question,
    recent: Sequence[float] = (),
    running: Design | None = None,
) -> Plan:
    procedure, settings = stream.record.procedure, stream.record.settings
    answer = plan(level, question, recent, evidence=procedure.evidence.name, running=running)
    if answer.planned_n is not None and (warning := procedure.looks_warning(settings)):
        answer.warnings.append(warning)
    return answer


def _level_at(context: Context, stream: Standing, weight: float) -> float:
    """Try the start on a copy of the stream's state, which is then thrown away."""
    with context.ledger.reading_book(stream.record.id) as book:
        settings, state, lag = book.core.settings, json.dumps(book.core.state()), book.plain_lag()
    return Stream.restore(settings, json.loads(state)).start(lag=lag, weight=weight).alpha_t


def _recent_levels(connection: Connection, stream: Standing, weight: float) -> list[float]:
    last = stream.head.started
    query = (
        select(tests.c.alpha_t, tests.c.fields)
        .where(tests.c.stream_id == stream.record.id)
        .where(tests.c.number.between(last - _SEARCHED + 1, last))
        .order_by(tests.c.number.desc())
    )
    rows = connection.execute(query)
    alike = [level for level, own in rows if json.loads(own or "{}").get("weight", 1) == weight]
    return alike[:RECENT]
