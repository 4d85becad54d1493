"""Rows that an import has written beyond the head, where no reader looks.

An import holds a lease on its stream, and renews it with each chunk. If its process dies, the
lease runs out and the next change to the stream removes what was left.
"""

from sqlalchemy import Connection, delete, update

from alphaledger.core.errors import Unavailable
from alphaledger.ledger.storage import clock, tables
from alphaledger.ledger.storage.records import Head

LEASE_SECONDS = 20


def renew(connection: Connection, stream_id: int, import_id: str) -> bool:
    """Extend the lease, taking the stream's lock. False if it has been lost."""
    heads = tables.heads
    ours = update(heads).where(heads.c.stream_id == stream_id, heads.c.import_id == import_id)
    expires = clock.after(clock.now(), LEASE_SECONDS)
    return connection.execute(ours.values(import_expires=expires)).rowcount == 1


def set_lease(connection: Connection, head: Head, import_id: str | None) -> None:
    """Give the lease to an import, or to none. The caller holds the stream's lock."""
    expires = import_id and clock.after(clock.now(), LEASE_SECONDS)
    change = update(tables.heads).where(tables.heads.c.stream_id == head.stream_id)
    connection.execute(change.values(import_id=import_id, import_expires=expires))
    # The head in memory never holds the lease, so the import's last write of it clears the lease.
    head.import_id = head.import_expires = None


def remove(connection: Connection, head: Head, beyond: int = 0) -> None:
    """Delete staged rows, sparing the first `beyond` of each kind. The stream has no tests."""
    for position, last in (
        (tables.events.c.seq, head.seq),
        (tables.landmarks.c.seq, head.seq),
        (tables.tests.c.number, head.started),
        (tables.looks.c.number, head.started),
        (tables.experiments.c.number, head.started),
        (tables.experiment_calls.c.number, head.started),
        (tables.batches.c.first_number, head.started),
        (tables.datasets.c.first_number, head.started),
    ):
        table = position.table
        staged = (table.c.stream_id == head.stream_id, position > last + beyond)
        connection.execute(delete(table).where(*staged))


def clear_or_refuse(connection: Connection, head: Head) -> None:
    """Make way for a change to the stream, unless an import is under way."""
    if head.import_expires is None:
        return
    if head.import_expires > clock.now():
        raise Unavailable("A history is being imported into this stream. Wait.", retry_after=5)
    remove(connection, head)
    set_lease(connection, head, None)
