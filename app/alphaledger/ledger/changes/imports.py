"""Loading a history into an empty stream, all or nothing.

Rows are written in short transactions, so that other streams carry on, and stay unseen until the
last one moves the head.

ChangedTest tests are not kept in memory. So unless `steps` is a sequence, which can be read ahead,
`corrected` must hold the numbers of the tests that it corrects. `progress` is told how many tests
have been entered.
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

from alphaledger.core.errors import Forbidden, StreamExists, StreamNotEmpty, Unavailable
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

Progress = Callable[[int], None] | None
Chunk = list[statements.Statement]


def import_history(
    ledger: Ledger,
    caller: Caller,
    name: str,
    steps: Iterable[Step],
    *,
    dry_run: bool = False,
    progress: Progress = None,
    corrected: Collection[int] = (),
    is_sorted: bool = False,
    asserted_ends: bool = False,
) -> Head:
    """Return the stream's head as the history leaves it.

    `is_sorted` records that the history's order follows its results, which voids the guarantee.
    `asserted_ends` records the user's assertion that each test ran to its planned end.
    """
    caller.require("admin")
    import_id = secrets.token_hex(8)
    with ledger.open_book(ledger.stream_id(caller, name)) as live:
        if live.head.started:
            raise StreamNotEmpty(
                f"Stream {name!r} already has tests, and a history must come first. Import it "
                "into a new stream."
            )
        assert live.connection is not None
        if not dry_run:
            unfinished_imports.set_lease(live.connection, live.head, import_id)
        teams = select(tables.teams).where(tables.teams.c.stream_id == live.stream.id)
        capped = {row.team: TeamRecord(*row) for row in live.connection.execute(teams)}
    book = Book(None, copy.copy(live.head), State.fresh(live.stream))
    book.state.teams = capped
    entered = _enter(
        book, caller, steps, corrected, {"sorted": is_sorted, "asserted_ends": asserted_ends}
    )
    if dry_run:
        return _rehearse(book, entered, progress)
    _Lease(ledger, caller, live.head, import_id).write(_prepared(ledger, entered), book, progress)
    return book.head


def import_into_new(
    ledger: Ledger,
    caller: Caller,
    record: StreamRecord,
    steps: Iterable[Step],
    *,
    dry_run: bool = False,
    progress: Progress = None,
    corrected: Collection[int] = (),
    is_sorted: bool = False,
    asserted_ends: bool = False,
) -> Head:
    """The same for a stream that is created only once every step has passed.

    Until then the rows wait in a temporary file, so that no step is worked out twice.
    """
    caller.require("admin")
    if not caller.sees(record.name):
        raise Forbidden("The token is limited to other streams.", field="name")
    book = creation.first_book(record, caller.token_id)
    book.take_unwritten()  # The first event is written with the stream's row.
    book.now = clock.now()
    entered = _enter(
        book, caller, steps, corrected, {"sorted": is_sorted, "asserted_ends": asserted_ends}
    )
    if dry_run:
        return _rehearse(book, entered, progress)
    with tempfile.TemporaryFile() as file:
        count = 0
        for chunk in _prepared(ledger, entered):
            pickle.dump(chunk, file)
            count += 1
            if progress:
                progress(book.head.started)
        import_id = secrets.token_hex(8)
        try:
            with ledger.database.write() as connection:
                ledger.tokens.confirm(connection, caller)
                empty = creation.enter(connection, record, caller.token_id).head
                unfinished_imports.set_lease(connection, empty, import_id)
        except exc.IntegrityError:
            raise StreamExists(
                f"Stream {record.name!r} exists. Import into it, or use another name.", field="name"
            ) from None
        file.seek(0)
        chunks = (pickle.load(file) for _ in range(count))
        _Lease(ledger, caller, empty, import_id).write(chunks, book)
    return book.head


def _enter(
    book: Book,
    caller: Caller,
    steps: Iterable[Step],
    corrected: Collection[int],
    caveats: dict[str, bool],
) -> Iterator[list[statements.RowsToWrite]]:
    """Enter the steps, and yield the changes in chunks. The last chunk stays in the book."""
    if isinstance(steps, Sequence):
        corrected = [step.number for step in steps if isinstance(step, CorrectStep)]
    book.keep = frozenset(corrected).__contains__
    book.by = caller.token_id
    book.append("imported", {name: True for name, holds in caveats.items() if holds})
    book.by = None
    for step in steps:
        if book.unwritten >= _CHUNK:
            yield [*book.take_unwritten(), chart_extremes.close_stretch(book.head)]
        enter_step(book, step)


def _rehearse(book: Book, entered: Iterable[object], progress: Progress) -> Head:
    for _ in entered:
        if progress:
            progress(book.head.started)
    book.update_outlook()
    return book.head


def _prepared(ledger: Ledger, entered: Iterable[list[statements.RowsToWrite]]) -> Iterator[Chunk]:
    return (statements.prepare(changes, ledger.database.is_sqlite) for changes in entered)


class _Lease:
    """An import's hold on a stream, whose head is `empty` until the import is whole."""

    def __init__(self, ledger: Ledger, caller: Caller, empty: Head, import_id: str) -> None:
        self._ledger, self._caller, self._empty, self._id = ledger, caller, empty, import_id

    def write(self, chunks: Iterable[Chunk], book: Book, progress: Progress = None) -> None:
        try:
            with ThreadPoolExecutor(1) as writer:  # It writes a chunk while the next is made.
                writing = writer.submit(lambda: None)
                for chunk in chunks:
                    writing.result()
                    if progress:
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
