"""Loading a history into an empty stream, all or nothing.

Rows are written in short transactions, so that other streams carry on, and stay unseen until the
last one moves the head.
"""

import copy
import pickle
import secrets
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from sqlalchemy import Connection, exc, select

from alphaledger.core.errors import StreamExists, StreamNotEmpty, Unavailable
from alphaledger.core.steps import CorrectStep, Step
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.changes import creation, unfinished_imports
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.entries import enter_step
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.changes.state_cache import State
from alphaledger.ledger.reads import chart_extremes
from alphaledger.ledger.storage import clock, statements, tables
from alphaledger.ledger.storage.records import Head, StreamRecord, TeamRecord

_CHUNK = 8192  # Events.
_REMOVAL_CHUNK = 50_000

Progress = Callable[[int], None]
Chunk = list[statements.Statement]


def import_history(
    ledger: Ledger,
    caller: Caller,
    stream: str | StreamRecord,
    steps: Iterable[Step],
    *,
    dry_run: bool = False,
    progress: Progress = lambda entered: None,
    corrected: Collection[int] = (),
    is_sorted: bool = False,
    asserted_ends: bool = False,
) -> Head:
    """Return the stream's head as the history leaves it.

    `stream` is an empty stream's name, or the row of one to create once every step has passed.
    `progress` is told how many tests have been entered. Ended tests are not kept in memory, so
    `corrected` must number those that the steps correct, unless they are a sequence to read ahead.
    `is_sorted` records that the history's order follows its results, which voids the guarantee.
    `asserted_ends` records the user's assertion that each test ran to its planned end.
    """
    caller.require("admin")
    lease = _Lease(ledger, caller)
    if isinstance(stream, str):
        book = _book_of_empty(ledger, caller, stream, None if dry_run else lease)
    else:
        book = _book_of_new(caller, stream)
    if isinstance(steps, Sequence):
        corrected = [step.number for step in steps if isinstance(step, CorrectStep)]
    book.keep = frozenset(corrected).__contains__
    book.by = caller.token_id
    book.append("imported", {"sorted": is_sorted or None, "asserted_ends": asserted_ends or None})
    book.by = None
    entered = _enter(book, steps)
    chunks = (statements.prepare(changes, ledger.database.is_sqlite) for changes in entered)
    if dry_run:
        for _ in entered:
            progress(book.head.started)
        book.update_outlook()
    elif isinstance(stream, str):
        lease.write(chunks, book, progress)
    else:  # The rows wait in a file, so that no step is worked out twice.
        with tempfile.TemporaryFile() as file:
            count = 0
            for chunk in chunks:
                pickle.dump(chunk, file)
                count += 1
                progress(book.head.started)
            lease.take_new(stream)
            file.seek(0)
            lease.write((pickle.load(file) for _ in range(count)), book, progress)
    return book.head


def _book_of_empty(ledger: Ledger, caller: Caller, name: str, lease: "_Lease | None") -> Book:
    with ledger.open_book(ledger.stream_id(caller, name)) as live:
        check_empty(name, live.head)
        assert live.connection is not None
        if lease:
            lease.take(live.connection, live.head)
        teams = select(tables.teams).where(tables.teams.c.stream_id == live.stream.id)
        capped = {row.team: TeamRecord(*row) for row in live.connection.execute(teams)}
    book = Book(None, copy.copy(live.head), State.fresh(live.stream))
    book.state.teams = capped
    return book


def check_empty(name: str, head: Head) -> None:
    if head.started:
        raise StreamNotEmpty(
            f"Stream {name!r} already has tests, and a history must come first. Import it into a "
            "new stream."
        )


def _book_of_new(caller: Caller, record: StreamRecord) -> Book:
    caller.require_may_create(record.name)
    book = creation.first_book(record, caller.token_id)
    book.take_unwritten()  # The first event is written with the stream's row.
    book.now = clock.now()
    return book


def _enter(book: Book, steps: Iterable[Step]) -> Iterator[list[statements.RowsToWrite]]:
    """Enter the steps, and yield the changes in chunks. The last chunk stays in the book."""
    for step in steps:
        if book.unwritten >= _CHUNK:
            yield [*book.take_unwritten(), chart_extremes.close_stretch(book.head)]
        enter_step(book, step)


class _Lease:
    """An import's hold on a stream, whose head is `empty` until the import is whole."""

    _empty: Head  # Once it is taken.

    def __init__(self, ledger: Ledger, caller: Caller) -> None:
        self._ledger, self._caller, self._id = ledger, caller, secrets.token_hex(8)

    def take(self, connection: Connection, empty: Head) -> None:
        unfinished_imports.set_lease(connection, empty, self._id)
        self._empty = empty

    def take_new(self, record: StreamRecord) -> None:
        try:
            with self._ledger.database.write() as connection:
                self._ledger.tokens.confirm(connection, self._caller)
                created = creation.enter(connection, record, self._caller.token_id)
                self.take(connection, created.head)
        except exc.IntegrityError:
            raise StreamExists(
                f"Stream {record.name!r} exists. Import into it, or use another name.", field="name"
            ) from None

    def write(self, chunks: Iterable[Chunk], book: Book, progress: Progress) -> None:
        try:
            with ThreadPoolExecutor(1) as writer:  # It writes a chunk while the next is made.
                writing = writer.submit(lambda: None)
                for chunk in chunks:
                    writing.result()
                    progress(book.head.started)
                    execute = partial(statements.execute, statements=chunk)
                    writing = writer.submit(self._commit, execute)
                writing.result()
            self._commit(partial(self._finish, book=book))
        except BaseException:
            with suppress(Unavailable):  # Then the lease runs out, and the next change cleans up.
                for spared in reversed(range(0, book.head.seq, _REMOVAL_CHUNK)):
                    self._commit(
                        partial(unfinished_imports.remove, head=self._empty, beyond=spared)
                    )
                self._commit(
                    partial(unfinished_imports.set_lease, head=self._empty, import_id=None)
                )
            raise

    def _finish(self, connection: Connection, book: Book) -> None:
        self._ledger.tokens.confirm(connection, self._caller)
        book.write(connection)

    def _commit(self, change: Callable[[Connection], None]) -> None:
        with self._ledger.database.write() as connection:
            if not unfinished_imports.renew(connection, self._empty.stream_id, self._id):
                raise Unavailable("The import stalled and was undone. Run it again.", retry_after=1)
            change(connection)
