"""Loading a history into an empty stream, all or nothing.

Rows are written in short transactions, so that other streams carry on, and stay unseen until the
last one moves the head.
"""

import copy
import secrets
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from sqlalchemy import Connection, select

from alphaledger.core.errors import AlphaledgerError, InvalidInput, StreamNotEmpty, Unavailable
from alphaledger.core.steps import CloseStep, EndStep, StartStep, Step
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.changes import unfinished_imports
from alphaledger.ledger.changes.entries import Book
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.changes.state_cache import State
from alphaledger.ledger.reads import chart_extremes
from alphaledger.ledger.storage import statements, tables
from alphaledger.ledger.storage.records import Head, TeamRecord

_CHUNK = 8192  # Events.
_REMOVAL_CHUNK = 50_000


def import_history(
    ledger: Ledger,
    caller: Caller,
    name: str,
    steps: Iterable[Step],
    *,
    dry_run: bool = False,
    progress: Callable[[int], None] | None = None,
) -> Head:
    """Return the stream's head as the history leaves it. `progress` is told the tests so far."""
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

    def write(what: Callable[[Connection], None]) -> None:
        with ledger.database.write() as connection:
            if not unfinished_imports.renew(connection, live.stream.id, import_id):
                raise Unavailable("The import stalled and was undone. Run it again.", retry_after=1)
            what(connection)

    # At the default of 5 ms, the writer and all requests would mostly wait for the interpreter.
    sys.setswitchinterval(min(sys.getswitchinterval(), 0.0005))
    try:
        book.append("imported", caller.token_id, {})
        with ThreadPoolExecutor(1) as writer:  # It writes a chunk while the next is made.
            writing = writer.submit(lambda: None)
            for step in steps:
                if book.unwritten >= _CHUNK:
                    changes = (*book.take_entries(), chart_extremes.close_stretch(book.head))
                    prepared = (
                        [] if dry_run else statements.prepare(changes, ledger.database.is_sqlite)
                    )
                    writing.result()
                    if progress:
                        progress(book.head.started)
                    if prepared:
                        writing = writer.submit(
                            write, partial(statements.execute, statements=prepared)
                        )
                _enter(book, step)
            writing.result()
        if dry_run:
            book.look_ahead()
        else:
            write(book.write)
    except BaseException:
        if not dry_run:
            with suppress(Unavailable):  # Then the lease runs out, and the next change cleans up.
                for spared in reversed(range(0, book.head.seq, _REMOVAL_CHUNK)):
                    write(partial(unfinished_imports.remove, head=live.head, beyond=spared))
                write(partial(unfinished_imports.set_lease, head=live.head, import_id=None))
        raise
    return book.head


def _enter(book: Book, step: Step) -> None:
    try:
        if isinstance(step, StartStep):
            book.start(step, None)
        elif isinstance(step, EndStep):
            test = book.tests.get(step.number)
            if test is not None and test.status != "abstained":
                book.end(test, step, None)
        elif not isinstance(step, CloseStep):
            raise InvalidInput("This step cannot be imported.")
        elif (step.team, step.batch) in book.batches:
            book.close_batch(step.team, step.batch, None)
        else:  # Closed in an earlier chunk, or unknown. The core can tell which.
            book.core.close_batch(step.batch, team=step.team)
    except AlphaledgerError as error:
        raise error.at(f"Row {step.row}", row=step.row) from None
