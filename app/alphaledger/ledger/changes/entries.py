"""Entries that the ledger makes beside the lifecycle's: starts' rows, batches, caps, archiving.

Each adds one event to a `Book`. Who may make one, and what is a retry, is decided in `operations`.
"""

from functools import partial

from alphaledger.core import lifecycle, times
from alphaledger.core.budget.conflicts import batch_closed, no_batch
from alphaledger.core.errors import AlphaledgerError, BatchClosed, NotFound, StreamArchived
from alphaledger.core.inference.sequential.planned_end import GRACE_SECONDS
from alphaledger.core.lifecycle import later_decisions, starts
from alphaledger.core.lifecycle.state import Json, canonical
from alphaledger.core.settings import resolve_fields
from alphaledger.core.steps import CloseDatasetStep, CloseStep, StartStep, Step
from alphaledger.core.stream import StartedTest
from alphaledger.ledger.changes.book import ARCHIVED, Book
from alphaledger.ledger.storage.records import BatchRecord, DatasetRecord, TestRecord


def deadline_of(book: Book, step: StartStep, started_at: str) -> str | None:
    """The start's own, or else the stream's. A test is not overdue while it runs to plan."""
    if step.deadline or not (seconds := book.stream.deadline_seconds):
        return step.deadline
    usual = times.after(started_at, seconds)
    if step.planned_end_at and not book.core.procedure.one_at_a_time:  # There, all others wait.
        return max(usual, times.after(step.planned_end_at, GRACE_SECONDS))
    return usual


def fields_of(book: Book, step: StartStep) -> dict[str, float] | None:
    """The procedure's own fields of a start, with their defaults."""
    procedure = book.core.procedure
    if step.fields or procedure.start_fields:
        return resolve_fields(type(procedure), step.fields or {}) or None
    return None


def daily_cost(fields: dict[str, float] | None) -> float:
    """What a start counts for under a daily cap. Light weights buy no further starts."""
    return max(fields.get("weight", 1.0), 1.0) if fields else 1.0


def start(book: Book, step: StartStep, issued: float | None = None) -> TestRecord:
    if book.head.archived_at:
        raise StreamArchived(ARCHIVED)
    batch = _batch_to_join(book, step)
    fields, lag = fields_of(book, step), _lag(book, step)
    if (fields, lag) != (step.fields, step.lag):
        step = step._replace(fields=fields, lag=lag)
    return starts.start(book, step, partial(_keep_start, book, batch), issued)


def _batch_to_join(book: Book, step: StartStep) -> BatchRecord | DatasetRecord | None:
    """The open batch or dataset that a start names. A new one is not yet in the book."""
    stream_id, number, at = book.head.stream_id, book.head.started + 1, step.started_at or book.now
    if step.dataset is not None:
        dataset = book.dataset(step.dataset)
        if dataset and dataset.closed_after is not None:
            raise BatchClosed(
                f"Dataset {dataset.label!r} is closed, and its results may have set later levels. "
                "A new test needs other data.",
                field="dataset",
            )
        return dataset or DatasetRecord(stream_id, step.dataset, number, 0, at)
    if step.batch is not None:
        batch = book.batch((step.team, step.batch))
        if batch and batch.closed_after is not None:
            raise batch_closed(batch.label)
        return batch or BatchRecord(stream_id, step.team, step.batch, number, 0, at)
    return None


def _lag(book: Book, step: StartStep) -> int | None:
    moment = step.started_at or book.time_of_call()
    if book.stream.lag_seconds is None or moment is None:
        return step.lag
    return book.recent.lag(book.core, step.lag, moment)


def _keep_start(
    book: Book,
    batch: BatchRecord | DatasetRecord | None,
    step: StartStep,
    new: StartedTest,
    description: Json,
) -> TestRecord:
    started_at, abstained = step.started_at or book.now, new.status == "abstained"
    in_event_and_row = {
        **description,
        "alpha_t": new.alpha_t,
        "key": step.key,
        "name": step.name,
        "batch": step.batch,
        "dataset": step.dataset,
        "own_batch": step.own_batch or None,
        "deadline": deadline_of(book, step, started_at),
    }
    receipt = book.append(
        "started",
        {
            **in_event_and_row,
            "index": new.index,
            "abstained": abstained or None,
            "team": step.team or None,
            "lag": step.lag,
            "fields": step.fields,
            "metadata": step.metadata,
            "started_at": step.started_at,
        },
    )
    test = TestRecord(
        **in_event_and_row,
        stream_id=book.head.stream_id,
        number=new.index,
        team=step.team,
        status=new.status,
        started_at=started_at,
        start_receipt=receipt,
        started_by=book.by,
        stake=new.stake,
        wealth=new.wealth,
        fdp_estimate=new.fdp_estimate,
        lag=new.lag,
        conflicts_total=new.conflicts.total,
        conflicts_running=new.conflicts.running,
        conflicts_lag=new.conflicts.lag,
        conflicts_batch=new.conflicts.batch,
        metadata=None if step.metadata is None else canonical(step.metadata),
        fields=canonical(step.fields) if step.fields else None,
        reported=canonical(new.reported) if new.reported else None,
    )
    if abstained:
        test.decision_time, test.finished_at = new.index, started_at
    book.add(test)

    for key in new.closed_batches:
        if closed := book.batch(key):
            closed.closed_after = new.index - 1
            book.change_batch(closed)
    if batch is not None:
        batch.size += 1
        book.change_batch(batch)
    if book.stream.lag_seconds is not None:
        book.recent.add(new.index, started_at)
    team = book.team(step.team)
    team.started += 1
    team.running += not abstained
    team.stakes += new.stake
    if book.time_of_call():
        team.count_start(book.now, daily_cost(step.fields))
    return test


def close_batch(book: Book, team: str, label: str) -> BatchRecord:
    batch = book.batch((team, label))
    if batch is None:
        raise no_batch(label)
    if batch.closed_after is None:
        book.core.close_batch(label, team=team)
        _record_close(book, batch, "batch-closed", {"batch": label, "team": team or None})
    return batch


def close_dataset(book: Book, name: str) -> DatasetRecord:
    dataset = book.dataset(name)
    if dataset is None:
        raise NotFound(f"No test has used dataset {name!r}. Check the name.", field="dataset")
    if dataset.closed_after is None:
        book.core.close_dataset(name)
        _record_close(book, dataset, "dataset-closed", {"dataset": name})
    return dataset


def _record_close(book: Book, batch: BatchRecord | DatasetRecord, kind: str, data: Json) -> None:
    batch.closed_after = book.head.started
    book.change_batch(batch)
    book.append(kind, data)
    later_decisions.record_new(book)


def archive(book: Book) -> None:
    if book.head.archived_at is None:
        book.head.archived_at = book.now
        book.append("archived", {})


def cap(book: Book, name: str, running: int | None, per_day: int | None) -> None:
    team = book.team(name)
    if (team.max_running, team.max_starts_per_day) != (running, per_day):
        team.max_running, team.max_starts_per_day = running, per_day
        team.day = team.day or book.now[:10]
        caps = {"team": name, "max_running": running, "max_starts_per_day": per_day}
        book.append("team-capped", caps)


def cap_by_default(book: Book, running: int | None, per_day: int | None) -> None:
    head = book.head
    if (head.default_max_running, head.default_max_starts_per_day) != (running, per_day):
        head.default_max_running, head.default_max_starts_per_day = running, per_day
        book.append("default-capped", {"max_running": running, "max_starts_per_day": per_day})


def enter_step(book: Book, step: Step) -> None:
    """Enter a step of a history. Nobody's rights or caps apply to what has already happened."""
    try:
        if isinstance(step, StartStep):
            start(book, step)
        elif isinstance(step, CloseDatasetStep):
            close_dataset(book, step.dataset)
        elif not isinstance(step, CloseStep):
            lifecycle.take_from_history(book, step)
        elif (step.team, step.batch) in book.batches:
            close_batch(book, step.team, step.batch)
        else:  # Closed in an earlier chunk, or unknown. The core can tell which.
            book.core.close_batch(step.batch, team=step.team)
    except AlphaledgerError as error:
        raise error.at(f"Row {step.row}", row=step.row) from None
