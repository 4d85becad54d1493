"""Bringing a database up to date from exported ledgers, with the same ids and receipts."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from alphaledger.core.errors import Refused
from alphaledger.ledger.audit.event_check import Event, Progress
from alphaledger.ledger.audit.ledger_files import LedgerFile
from alphaledger.ledger.changes import creation, replay_events, state_cache, unfinished_imports
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.reads import chart_extremes
from alphaledger.ledger.storage import events, statements, tables
from alphaledger.ledger.storage.records import Head

_CHUNK = 8192  # Events.


class Restored(NamedTuple):
    name: str
    added: int  # Events.
    head: Head


def restore(connection: Connection, file: LedgerFile, progress: Progress) -> Restored:
    """Append what the file has beyond its stream's head. The caller has audited the file."""
    lines = file.events()
    created = next(lines)
    is_new = _make_if_missing(connection, created)
    book = _locked_book(connection, replay_events.stream_record(created).id)
    head, had = book.head, book.head.seq
    ours = events.stored(connection, head.stream_id, 0, had)
    _check_same(book, created, next(ours)[2])
    for event in lines:
        if event["type"] == "head":
            break
        if event["seq"] <= had:
            _check_same(book, event, next(ours)[2])
            continue
        replay_events.reenter(book, event)
        _check_same(book, event, head.hash)
        if book.unwritten >= _CHUNK and not book.pending:
            statements.write(connection, *book.take_unwritten(), chart_extremes.close_stretch(head))
        progress(head.seq, 0)
    if head.seq > had:
        book.write(connection)
    return Restored(book.stream.name, head.seq - had + is_new, head)


def _make_if_missing(connection: Connection, created: Event) -> bool:
    record, streams = replay_events.stream_record(created), tables.streams.c
    known = connection.scalar(select(streams.id).where(streams.name == record.name))
    if known is None and not connection.scalar(select(streams.name).where(streams.id == record.id)):
        creation.enter(connection, record, created["data"].get("by"))
        return True
    if known != record.id:
        raise Refused(
            f"The database's stream {record.name!r} is not the one that this ledger records: it "
            "was created at another time. Nothing was restored. Restore into a fresh copy of the "
            "back-up, before anyone creates the stream again."
        )
    return False


def _locked_book(connection: Connection, stream_id: int) -> Book:
    query = select(tables.heads).where(tables.heads.c.stream_id == stream_id)
    head = Head(*connection.execute(query.with_for_update(key_share=True)).one())
    unfinished_imports.clear_or_refuse(connection, head)
    book = Book(connection, head, state_cache.current(connection, head, None))
    book.keep = lambda number: False  # It can load any test again.
    return book


def _check_same(book: Book, event: Event, digest: str) -> None:
    if event["hash"] != digest:
        raise Refused(
            f"Stream {book.stream.name!r} has another event {event['seq']} than this ledger, so "
            "the two are different histories. Nothing was restored. Restore into a fresh copy of "
            "the back-up, before any caller reaches it."
        )
