"""Which level a plan is for. The routes and the dashboard both ask here."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import Connection, select

from alphaledger.core.errors import AlreadyEnded, InvalidInput, Refused
from alphaledger.core.fields import Design
from alphaledger.core.inference.wins_only import toward_better
from alphaledger.core.planning.experiments import (
    VARIANTS,
    ExperimentQuestion,
    ExperimentSizing,
    size_experiment,
)
from alphaledger.core.planning.sizing import Plan, Question, plan
from alphaledger.core.settings import check_takes_any_valid_p_value
from alphaledger.core.steps import StartStep
from alphaledger.ledger.changes import entries
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.operations.calls import Operation
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.ledger.storage.tables import tests
from alphaledger.service.context import Context

RECENT = 50
_SEARCHED = 1000  # For tests of the same weight.


def plan_for_stream(context: Context, stream: Standing, question: Question) -> Plan:
    """For the next level, at the question's weight, and over the recent levels at that weight."""
    if question.planned_end:
        check_takes_any_valid_p_value(stream.record.settings, "planned_end")
    if stream.record.wins_only and question.sides == 2:
        question = replace(question, sides=1)
    [level] = _next_levels(context, stream, 1, question.weight)
    with context.ledger.database.read() as connection:
        recent = _recent_levels(connection, stream, question.weight or 1.0)
    return _plan_on(stream, level, question, recent)


def plan_for_test(stream: Standing, test: TestRecord, question: Question) -> Plan:
    """For a running test's own level and design."""
    if test.status != "running":
        raise AlreadyEnded(f"Test {test.number} has ended. Plan for its stream's next level.")
    if question.weight is not None:
        raise InvalidInput(
            "A running test's level already reflects its weight. Leave weight out.", field="weight"
        )
    design = toward_better(test.design) if stream.record.wins_only else test.design
    return _plan_on(stream, test.alpha_t, question, running=design)


def plan_for_experiment(
    context: Context, stream: Standing, question: ExperimentQuestion
) -> ExperimentSizing:
    """At the levels that its variants would get if it started now."""
    if not stream.record.wins_only:
        raise InvalidInput(
            f"An experiment needs a stream for wins only, and {stream.record.name!r} is not one. "
            "Create a stream with wins_only.",
            field="stream",
        )
    levels = _next_levels(context, stream, VARIANTS.check(question.variants), question.weight)
    return size_experiment(levels, question)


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


@dataclass
class _TrialStarts(Operation[list[float]]):
    """Starts for a preview. They skip the checks of rights and caps, so a reader can plan."""

    count: int
    step: StartStep

    def apply(self, book: Book) -> list[float]:
        return [entries.start(book, self.step).alpha_t for _ in range(self.count)]


def _next_levels(
    context: Context, stream: Standing, count: int, weight: float | None
) -> list[float]:
    if (count > 1 or weight is not None) and stream.head.archived_at is None:
        step = StartStep(0, fields=None if weight is None else {"weight": weight})
        return context.ledger.preview(stream.record.id, _TrialStarts(context.caller, count, step))
    head = context.ledger.as_of_now(stream).head
    if head.next_alpha_t is None:
        raise Refused(f"The stream has no next level to plan for. {head.refusal}")
    return [head.next_alpha_t]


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
