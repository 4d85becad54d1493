"""Entering a stored event into a book again, to audit or restore the rows that follow from it."""

from collections.abc import Mapping
from typing import Any, cast

from alphaledger.core import lifecycle
from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.lifecycle.looks import conclude
from alphaledger.core.lifecycle.state import canonical
from alphaledger.core.steps import StartStep, step_of
from alphaledger.ledger.changes import entries
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.storage.records import StreamRecord, TestRecord, split_experiment_id

Data = Mapping[str, Any]
_CALL_OF_EVENT = {
    "finished": "end",
    "abandoned": "end",
    "looked": "look",
    "corrected": "correction",
}


def stream_record(created: Data) -> StreamRecord:
    """The stream's row, from its first event."""
    data = created["data"]
    return StreamRecord(
        id=int(data["id"], 16),
        name=data["name"],
        created_at=created["at"],
        settings_json=canonical(data["settings"]),
        description=data.get("description"),
        deadline_seconds=data.get("deadline_seconds"),
        lag_seconds=data.get("lag_seconds"),
        wording=data.get("wording"),
    )


def reenter(book: Book, event: Data) -> None:
    """Add the event that its inputs give. If it is right, the book's hash is then the event's.

    Its level and its computed numbers are taken as stored. Of these, all but the level must be
    within rounding of what they would be now.
    """
    kind, data, before = event["type"], event["data"], book.head.seq
    book.now, book.by, book.stored = event["at"], data.get("by"), data
    try:
        if not book.pending:
            _enter(book, kind, data)
        elif kind == book.pending[0].kind:
            book.pending.popleft().enter()
        else:
            raise AlphaledgerError(f"an event of type {book.pending[0].kind!r} should stand here.")
        book.run_pending()
    finally:
        book.stored = None
    if book.head.seq != before + 1:
        raise AlphaledgerError("it repeats an earlier event.")


def check_complete(book: Book) -> None:
    """Refuse a ledger that stops between events that are only ever committed together."""
    if book.pending:
        raise AlphaledgerError(f"an event of type {book.pending[0].kind!r} should follow it.")


def _enter(book: Book, kind: str, data: Data) -> None:
    team = data.get("team", "")
    caps = (data.get("max_running"), data.get("max_starts_per_day"))
    match kind:
        case "started":
            step = StartStep(0, **{name: data[name] for name in StartStep._fields if name in data})
            entries.start(book, step, issued=data["alpha_t"])
        case "finished" if "look" in data:
            test = _running(book, data)
            conclude(book, test, data.get("finished_at"))
        case "finished" | "abandoned" | "looked":
            lifecycle.take(book, _running(book, data), _step(kind, data))
        case "corrected":
            lifecycle.take(book, book.numbered([data["index"]])[0], _step(kind, data))
        case "experiment-started" | "experiment-looked" | "experiment-stopped":
            _, number = split_experiment_id(data["experiment_id"])
            lifecycle.take_from_history(book, step_of(0, number, {**data, "type": kind}))
        case "batch-closed":
            entries.close_batch(book, team, data["batch"])
        case "dataset-closed":
            entries.close_dataset(book, data["dataset"])
        case "team-capped":
            entries.cap(book, team, *caps)
        case "default-capped":
            entries.cap_by_default(book, *caps)
        case "archived":
            entries.archive(book)
        case "created" | "imported":
            book.append(kind, dict(data))
        case "decided" | "variant-decided":
            raise AlphaledgerError("no decision is due here.")
        case _:
            raise AlphaledgerError(f"its type {kind!r} is not known to this release.")


def _running(book: Book, data: Data) -> TestRecord:
    if (test := book.running(data["index"])) is None:
        raise AlphaledgerError(f"test {data['index']!r} is not running.")
    return test


def _step(kind: str, data: Data) -> lifecycle.TestStep:
    """The call that an event records. Beside its totals, its other numbers are computed ones."""
    call = {**data, "type": _CALL_OF_EVENT[kind]}
    if "result" in data:
        call |= {"p_value": None, "e_value": None, "estimate": None, **data["result"]}
    elif "given_p_value" in data:
        call["p_value"] = data["given_p_value"]
    return cast(lifecycle.TestStep, step_of(0, data["index"], call))
