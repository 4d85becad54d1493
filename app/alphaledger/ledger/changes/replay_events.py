"""Entering a stored event into a book again, to audit or restore the rows that follow from it."""

from collections.abc import Mapping
from typing import Any, TypeVar

from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.steps import CorrectStep, EndStep, LookStep, StartStep
from alphaledger.ledger.changes import entries
from alphaledger.ledger.changes.entries import Book
from alphaledger.ledger.storage import events
from alphaledger.ledger.storage.records import StreamRecord, TestRecord

Data = Mapping[str, Any]
S = TypeVar("S", EndStep, LookStep, CorrectStep)


def stream_record(created: Data) -> StreamRecord:
    """The stream's row, from its first event."""
    data = created["data"]
    return StreamRecord(
        id=int(data["id"], 16),
        name=data["name"],
        created_at=created["at"],
        settings_json=events.canonical(data["settings"]),
        description=data.get("description"),
        deadline_seconds=data.get("deadline_seconds"),
        lag_seconds=data.get("lag_seconds"),
    )


def reenter(book: Book, event: Data) -> None:
    """Add the event that its inputs give. If it is right, the book's hash is then the event's.

    Its level and its computed numbers are taken as stored. Of these, all but the level must be
    within rounding of what they would be now.
    """
    kind, data, before = event["type"], event["data"], book.head.seq
    book.now, book.stored = event["at"], data
    try:
        if not book.owed:
            _enter(book, kind, data)
        elif kind == book.owed[0][0]:
            book.owed.popleft()[1]()
        else:
            raise AlphaledgerError(f"an event of type {book.owed[0][0]!r} should stand here.")
    finally:
        book.stored = None
    if book.head.seq != before + 1:
        raise AlphaledgerError("it repeats an earlier event.")


def check_complete(book: Book) -> None:
    """Refuse a ledger that stops between events that are only ever committed together."""
    if book.owed:
        raise AlphaledgerError(f"an event of type {book.owed[0][0]!r} should follow it.")


def _enter(book: Book, kind: str, data: Data) -> None:
    by, team = data.get("by"), data.get("team", "")
    caps = (data.get("max_running"), data.get("max_starts_per_day"))
    match kind:
        case "started":
            step = StartStep(0, **{name: data[name] for name in StartStep._fields if name in data})
            entries.start(book, step, by, issued=data["alpha_t"])
        case "finished" if "look" in data:
            entries.conclude(book, _running(book, data), data.get("finished_at"), by)
        case "finished" | "abandoned":
            entries.end(book, _running(book, data), _step(EndStep, data), by)
        case "looked":
            entries.look(book, _running(book, data), _step(LookStep, data), by)
        case "corrected":
            [test] = book.numbered([data["index"]])
            entries.correct(book, test, _step(CorrectStep, data), by)
        case "batch-closed":
            entries.close_batch(book, team, data["batch"], by)
        case "dataset-closed":
            entries.close_dataset(book, data["dataset"], by)
        case "team-capped":
            entries.cap(book, team, *caps, by)
        case "default-capped":
            entries.cap_by_default(book, *caps, by)
        case "archived":
            entries.archive(book, by)
        case "created" | "imported":
            book.append(kind, None, dict(data))
        case "decided":
            raise AlphaledgerError("no decision is due here.")
        case _:
            raise AlphaledgerError(f"its type {kind!r} is not known to this release.")


def _running(book: Book, data: Data) -> TestRecord:
    number = data["index"]
    if book.connection is not None:
        book.numbered([number])
    test = book.tests.get(number)
    if test is None or test.status != "running":
        raise AlphaledgerError(f"test {number!r} is not running.")
    return test


def _step(kind: type[S], data: Data) -> S:
    """The call that an event records. Beside summaries, its other numbers are computed ones."""
    given = dict(data)
    if "result" in data:
        given |= {"p_value": None, "e_value": None, "estimate": None, **data["result"]}
    return kind(0, data["index"], **{n: given[n] for n in kind._fields[2:] if n in given})
