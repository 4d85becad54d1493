"""Starting a test."""

from operator import attrgetter
from typing import Any

from alphaledger.core.errors import InvalidInput, StreamArchived
from alphaledger.core.results import parse_design
from alphaledger.core.settings import resolve_fields
from alphaledger.core.steps import StartStep
from alphaledger.core.stream import StartedTest
from alphaledger.ledger.changes.entries import batches, decisions
from alphaledger.ledger.changes.entries.book import ARCHIVED, Book
from alphaledger.ledger.storage import clock, events
from alphaledger.ledger.storage.records import TeamRecord, TestRecord

# What a start may say of its test that no level depends on.
DESCRIPTION = ("experiment", "variant", "metric", "alternative", "better", "planned_n")
_described = attrgetter(*DESCRIPTION)
_UNDESCRIBED = (None,) * len(DESCRIPTION)


def deadline_of(book: Book, step: StartStep, started_at: str) -> str | None:
    seconds = book.stream.deadline_seconds
    return step.deadline or (clock.after(started_at, seconds) if seconds else None)


def fields_of(book: Book, step: StartStep) -> dict[str, float] | None:
    procedure = book.core.procedure
    if step.fields or procedure.start_fields:
        return resolve_fields(type(procedure), step.fields or {}) or None
    return None


def daily_cost(fields: dict[str, float] | None) -> float:
    """What a start counts for under a daily cap. Light weights buy no further starts."""
    return max(fields.get("weight", 1.0), 1.0) if fields else 1.0


def start(book: Book, step: StartStep, by: str | None, issued: float | None = None) -> TestRecord:
    head = book.head
    if head.archived_at:
        raise StreamArchived(ARCHIVED)
    started_at = step.started_at or book.now
    extras = _extras(step)
    batch = batches.joined_by(book, step, started_at)
    fields, team, lag = fields_of(book, step), book.team(step.team), _lag(book, step)
    new = book.core.start(
        lag=lag,
        batch=step.batch,
        team=step.team,
        dataset=step.dataset,
        own_batch=step.own_batch,
        issued=issued,
        **(fields or {}),
    )

    for key in new.closed_batches:
        batches.mark_closed(book, key)
    deadline = deadline_of(book, step, started_at)
    abstained = new.status == "abstained"
    receipt = book.append(
        "started",
        by,
        {
            "index": new.index,
            "alpha_t": new.alpha_t,
            "abstained": abstained or None,
            "team": step.team or None,
            "key": step.key,
            "name": step.name,
            "lag": lag,
            "batch": step.batch,
            "fields": fields,
            "metadata": step.metadata,
            "deadline": deadline,
            "started_at": step.started_at,
            **extras,
        },
    )
    test = TestRecord(
        stream_id=head.stream_id,
        number=new.index,
        team=step.team,
        status=new.status,
        started_at=started_at,
        start_receipt=receipt,
        started_by=by,
        alpha_t=new.alpha_t,
        stake=new.stake,
        wealth=new.wealth,
        fdp_estimate=new.fdp_estimate,
        lag=new.lag,
        conflicts_total=new.conflicts.total,
        conflicts_running=new.conflicts.running,
        conflicts_lag=new.conflicts.lag,
        conflicts_batch=new.conflicts.batch,
        key=step.key,
        name=step.name,
        batch=step.batch,
        deadline=deadline,
        metadata=None if step.metadata is None else events.canonical(step.metadata),
        fields=events.canonical(fields) if fields else None,
        reported=events.canonical(new.reported) if new.reported else None,
    )
    for name, value in extras.items():
        setattr(test, name, value)
    book.add(test)
    if batch is not None:
        batch.size += 1
        book.change_batch(batch)
    if book.stream.lag_seconds is not None:
        book.recent.add(new.index, started_at)
    _count(book, team, new, daily_cost(fields))
    if abstained:
        test.decision_time, test.finished_at = new.index, started_at
    if book.core.procedure.decides_later:
        decisions.await_decision(book, test)
    return test


def _extras(step: StartStep) -> dict[str, Any]:
    """The members that a start has only if it gives them, in its event and its row alike."""
    extras: dict[str, Any] = {}
    if (described := _described(step)) != _UNDESCRIBED:
        parse_design(step.alternative, step.better, step.planned_n)
        extras = dict(zip(DESCRIPTION, described, strict=True))
    if step.dataset is not None:
        if step.batch is not None:
            raise InvalidInput(
                "A test has a batch or a dataset, not both. A dataset already holds its tests "
                "together, so leave out the batch.",
                field="dataset",
            )
        extras["dataset"] = step.dataset
    if step.own_batch:
        extras["own_batch"] = True
    return extras


def _lag(book: Book, step: StartStep) -> int | None:
    untimed = book.now == book.imported_at and step.started_at is None
    if book.stream.lag_seconds is None or untimed:
        return step.lag
    return book.recent.lag(book.core, step.lag, step.started_at or book.now)


def _count(book: Book, team: TeamRecord, new: StartedTest, cost: float) -> None:
    book.head.started = new.index
    team.started += 1
    team.stakes += new.stake
    if new.status == "abstained":
        book.head.abstained += 1
    else:
        team.running += 1
    if book.now != book.imported_at:
        team.count_start(book.now, cost)
