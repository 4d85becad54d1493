"""Batches, which are a team's own, and datasets, which are batches that belong to the stream."""

from alphaledger.core.budget.conflicts import Batch, batch_closed, no_batch
from alphaledger.core.errors import BatchClosed, NotFound
from alphaledger.core.steps import StartStep
from alphaledger.ledger.changes.entries import decisions
from alphaledger.ledger.changes.entries.book import Book
from alphaledger.ledger.storage.records import BatchRecord, DatasetRecord


def joined_by(book: Book, step: StartStep, started_at: str) -> BatchRecord | DatasetRecord | None:
    """The open batch or dataset that a start names. A new one is not yet in the book."""
    stream_id, number = book.head.stream_id, book.head.started + 1
    if step.dataset is not None:
        dataset = book.dataset(step.dataset)
        if dataset and dataset.closed_after is not None:
            raise BatchClosed(
                f"Dataset {dataset.label!r} is closed, and its results may have set later levels. "
                "A new test needs other data.",
                field="dataset",
            )
        return dataset or DatasetRecord(stream_id, step.dataset, number, 0, started_at)
    if step.batch is not None:
        batch = book.batch((step.team, step.batch))
        if batch and batch.closed_after is not None:
            raise batch_closed(batch.label)
        return batch or BatchRecord(stream_id, step.team, step.batch, number, 0, started_at)
    return None


def mark_closed(book: Book, key: Batch) -> None:
    if batch := book.batch(key):
        batch.closed_after = book.head.started
        book.change_batch(batch)


def close_batch(book: Book, team: str, label: str, by: str | None) -> BatchRecord:
    batch = book.batch((team, label))
    if batch is None:
        raise no_batch(label)
    if batch.closed_after is None:
        book.core.close_batch(label, team=team)
        mark_closed(book, (team, label))
        book.append("batch-closed", by, {"batch": label, "team": team or None})
        decisions.follow(book)
    return batch


def close_dataset(book: Book, name: str, by: str | None) -> DatasetRecord:
    dataset = book.dataset(name)
    if dataset is None:
        raise NotFound(f"No test has used dataset {name!r}. Check the name.", field="dataset")
    if dataset.closed_after is None:
        book.core.close_dataset(name)
        dataset.closed_after = book.head.started
        book.change_batch(dataset)
        book.append("dataset-closed", by, {"dataset": name})
        decisions.follow(book)
    return dataset
