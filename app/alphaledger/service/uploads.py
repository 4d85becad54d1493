"""Importing a file, for the API, the dashboard and the command alike."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, BinaryIO, NamedTuple

from alphaledger.core.errors import NotFound, Unavailable
from alphaledger.history.reading import History, ReadOptions, read_history
from alphaledger.history.remarks.terms import Terms, speaking
from alphaledger.history.replay import replay
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.changes import creation
from alphaledger.ledger.changes.imports import check_empty, import_history
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage.records import Head, StreamRecord
from alphaledger.service import views

# Takes the stage, the work done, and the work in all.
Progress = Callable[[str, int, int], None]
# A large file takes much memory while it is read, and a thread for as long as it takes.
_AT_ONCE = threading.BoundedSemaphore(2)


@contextmanager
def import_slot() -> Iterator[None]:
    if not _AT_ONCE.acquire(blocking=False):
        raise Unavailable("The server is busy with other imports. Wait.", retry_after=5)
    try:
        yield
    except OSError as error:
        raise Unavailable(
            f"The server cannot store the upload ({error.strerror}).", retry_after=60
        ) from error
    finally:
        _AT_ONCE.release()


class Target(NamedTuple):
    """The stream to fill. A `new` one is stored only once the whole file has passed."""

    ledger: Ledger
    caller: Caller
    record: StreamRecord
    new: bool = False


def find_target(
    ledger: Ledger, caller: Caller, name: str, create: Mapping[str, Any] | None = None
) -> Target:
    """Make the checks that need no file. `create` holds the settings of a stream to make."""
    asked = None if create is None else creation.new_stream(name, create)
    try:
        with ledger.database.read() as connection:
            found = queries.find_stream(connection, caller, name)
    except NotFound:
        if asked is None:
            raise
        caller.require_may_create(name)
        return Target(ledger, caller, asked, new=True)
    if asked is not None:
        own = {name: getattr(found.record, name) for name in ("deadline_seconds", "lag_seconds")}
        creation.check_same(found.record, replace(asked, **own))
    check_empty(name, found.head)
    return Target(ledger, caller, found.record)


@dataclass
class Import:
    """A history on its way into a stream."""

    target: Target
    history: History

    def run(self, dry_run: bool, progress: Progress = lambda *_: None) -> Head:
        (ledger, caller, record, new), history = self.target, self.history
        steps, stage = history.steps(record.procedure.name), "Checking" if dry_run else "Importing"
        return import_history(
            ledger,
            caller,
            record if new else record.name,
            steps,
            dry_run=dry_run,
            corrected=history.corrected,
            asserted_ends=history.asserted_ends,
            is_sorted=bool(history.sorted_warning(record.procedure.name)),
            progress=lambda done: progress(stage, done, len(history)),
        )

    @cached_property
    def warnings(self) -> list[str]:
        """An import keeps no tests in memory, so a replay finds the doubts about single ones."""
        record, history = self.target.record, self.history
        doubts = replay(history, record.settings).doubts if history.may_raise_doubts else []
        return [*history.warnings(record.procedure.name), *doubts]

    @property
    def notes(self) -> list[str]:
        record, history = self.target.record, self.history
        notes = [*history.notes, *history.remarks(record.settings)]
        if record.lag_seconds and len(history) and not history.has("started_at"):
            notes.append(
                "The file has no start times, so the stream's lag in time does not apply to its "
                "tests. Add their start times, or a column lag."
            )
        return notes


def import_file(
    target: Target,
    file: BinaryIO,
    options: ReadOptions,
    terms: Terms,
    dry_run: bool,
    progress: Progress = lambda *_: None,
) -> dict[str, Any]:
    """Read the file and enter its tests, each once. The answer is a `contract.Imported`."""
    with speaking(terms):
        job = Import(target, history := read_history(file, options, partial(progress, "Reading")))
        history.check_order(target.record.procedure.name)
        warnings = job.warnings  # Before the import, so that nothing can fail once it is stored.
        head = job.run(dry_run, progress)
    # A released client shows only the notes.
    notes = [*history.understood, *job.notes, *(f"Warning: {text}" for text in warnings)]
    said = {"notes": notes, "warnings": warnings, "columns": history.columns}
    return {"dry_run": dry_run, **views.counts_and_outlook(head), **said}
