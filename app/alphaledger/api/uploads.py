"""Importing an uploaded file, for the API and the dashboard alike."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from alphaledger.api.routing import Context
from alphaledger.core.errors import Unavailable
from alphaledger.history.reading import History, ReadOptions, read_history
from alphaledger.ledger.changes.imports import import_history
from alphaledger.ledger.storage.records import Head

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


def import_file(
    context: Context, name: str, file: BinaryIO, options: ReadOptions, dry_run: bool
) -> tuple[Head, History]:
    """The stream's head after the import, and the history that the file held."""
    procedure = context.stream(name).record.procedure
    history = read_history(file, options)
    steps = history.steps(procedure.name)
    head = import_history(context.ledger, context.caller, name, steps, dry_run=dry_run)
    return head, history
