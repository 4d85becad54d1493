"""A new stream: its row and its first event."""

import secrets
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

from sqlalchemy import Connection

from alphaledger.core.errors import InvalidInput, StreamExists
from alphaledger.core.lifecycle.state import canonical
from alphaledger.core.limits import check_stream_name
from alphaledger.core.settings import resolve_new_settings, resolve_settings
from alphaledger.core.stream import Stream
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.state_cache import State
from alphaledger.ledger.storage import clock, tables
from alphaledger.ledger.storage.records import Head, StreamRecord


def new_stream(
    name: str,
    settings: Mapping[str, Any],
    description: str | None = None,
    deadline_seconds: int | None = None,
    lag_seconds: int | None = None,
    wording: str | None = None,
) -> StreamRecord:
    """A stream's row, with its settings checked and a new id."""
    resolved = Stream(**resolve_new_settings(settings)).settings
    if lag_seconds is not None:
        _check_takes_lags(resolved)
    return StreamRecord(
        id=secrets.randbits(48),
        name=check_stream_name(name),
        created_at=clock.now(),
        settings_json=canonical(resolved),
        description=description,
        deadline_seconds=deadline_seconds,
        lag_seconds=lag_seconds,
        wording=None if wording == "product" else wording,
    )


def _check_takes_lags(settings: Mapping[str, Any]) -> None:
    try:
        resolve_settings({**settings, "lag": 1})
    except InvalidInput as refusal:
        raise InvalidInput(
            f"lag_seconds gives tests a lag. {refusal.detail}", field="lag_seconds"
        ) from None


def enter(connection: Connection, record: StreamRecord, by: str | None) -> Book:
    """Write the stream. The database refuses a name that is taken."""
    connection.execute(tables.streams.insert().values(astuple(record)))
    book = first_book(record, by)
    book.write(connection)
    return book


def first_book(record: StreamRecord, by: str | None) -> Book:
    """A book with the stream's first event, unwritten."""
    book = Book(None, Head(record.id), State.fresh(record))
    book.now, book.by = record.created_at, by
    facts = {
        "name": record.name,
        "id": f"{record.id:012x}",
        "settings": record.settings,
        "description": record.description,
        "deadline_seconds": record.deadline_seconds,
        "lag_seconds": record.lag_seconds,
        "wording": record.wording,
    }
    book.append("created", facts)
    return book


def check_same(stored: StreamRecord, asked: StreamRecord) -> None:
    """Refuse to take a second creation for a retry, unless it asks for the same stream."""
    own = ["deadline_seconds", "lag_seconds"]
    own += [name for name in ("description", "wording") if getattr(asked, name) is not None]
    had, wanted = (
        record.settings | {name: getattr(record, name) for name in own}
        for record in (stored, asked)
    )
    for setting in {**wanted, **had}:
        if had.get(setting) != wanted.get(setting):
            raise StreamExists(
                f"Stream {stored.name!r} exists with another {setting}, and a stream's settings "
                "never change. Use its settings, or another name.",
                field="name",
            )
