"""Copying a whole database: a back-up of a live SQLite file, or a move to another database."""

import hashlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Table, inspect, select, tuple_

from alphaledger.core.errors import InvalidInput, Refused, Unavailable
from alphaledger.ledger.audit.event_check import LedgerWrong, Progress
from alphaledger.ledger.audit.table_check import all_streams, audit_stream
from alphaledger.ledger.storage import statements, tables
from alphaledger.ledger.storage.database import Database

_PAGE = 5000


def back_up(database: Database, target: Path) -> None:
    """Write a consistent copy, which appears under its name only once it is whole and on disk."""
    if not database.is_sqlite:
        raise InvalidInput(
            "This backs up SQLite. For PostgreSQL, use pg_dump or `alphaledger move`."
        )
    if target.exists():
        raise InvalidInput(f"{target} exists, and is never overwritten. Choose another name.")
    if not target.parent.is_dir():
        raise InvalidInput(f"There is no folder {target.parent}. Make it first.")
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".backup-") as folder:
        draft = Path(folder, "copy.db")
        with database.read() as connection, closing(sqlite3.connect(draft)) as copy:
            source: Any = connection.connection.driver_connection
            source.backup(copy)  # In one step, so writers cannot make it start over.
            copy.execute("PRAGMA journal_mode = DELETE")  # One file, with no WAL beside it.
            if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise Unavailable(f"The copy is damaged ({verdict}), and was not kept.")
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        shutil.copymode(database.place, draft)  # It holds what the database does.
        draft.rename(target)
    if os.name == "posix":  # The new name is durable only once its folder is.
        folder_handle = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder_handle)
        finally:
            os.close(folder_handle)


def move(source: Database, target: Database, progress: Progress) -> dict[str, int]:
    """Copy every table into an empty database, and verify it before committing. Returns the rows.

    The source is left as it was. If it changes meanwhile, nothing is kept, since the copy would
    lack tests whose levels have been issued.
    """
    if source.url == target.url:
        raise InvalidInput("The source and the target are the same database.")
    copied: dict[str, int] = {}
    with ExitStack() as stack:
        writing = stack.enter_context(target.long_write())
        for table in (tables.streams, tables.tokens):
            if writing.execute(select(table).limit(1)).first():
                raise Refused(f"The target already has {table.name}. Move into an empty database.")
        with source.read() as reading:
            known = {*tables.metadata.tables, "alembic_version"}
            ours = set(inspect(writing).get_table_names()) & set(inspect(reading).get_table_names())
            for name in sorted(ours - known):
                raise Refused(f"Both databases have a table {name!r}, which this would not copy.")
            before = _changing_parts(reading)
            for table in tables.metadata.sorted_tables:
                sent = _Digest()
                for page in _pages(reading, table):
                    statements.copy_in(writing, table, page)
                    sent.add(page)
                    progress(sum(copied.values()) + sent.rows, 0)
                if _digest(writing, table) != (sent.rows, sent.total):
                    raise Refused(f"The copy of {table.name} differs, so nothing was kept.")
                copied[table.name] = sent.rows
        try:
            for stream in all_streams(writing):
                audit_stream(writing, stream, progress=progress)
        except LedgerWrong as wrong:
            raise Refused(f"{wrong} Nothing was kept.") from None
        with source.read() as reading:
            if _changing_parts(reading) != before:
                raise Refused("The source changed during the move. Stop its servers, and retry.")
    return copied


class _Digest:
    """A sum of row hashes. Databases sort text differently, so order must not matter."""

    def __init__(self) -> None:
        self.rows = self.total = 0

    def add(self, page: list[tuple[Any, ...]]) -> None:
        self.rows += len(page)
        self.total += sum(int.from_bytes(hashlib.sha256(ascii(r).encode()).digest()) for r in page)


def _digest(connection: Connection, table: Table) -> tuple[int, int]:
    digest = _Digest()
    for page in _pages(connection, table):
        digest.add(page)
    return digest.rows, digest.total


def _changing_parts(connection: Connection) -> list[tuple[int, int]]:
    """Every change to a stream moves its head. Tokens and webhooks are in no ledger."""
    names = ("heads", "access_tokens", "access_log", "webhooks")
    return [_digest(connection, t) for name, t in tables.metadata.tables.items() if name in names]


def _pages(connection: Connection, table: Table) -> Iterator[list[tuple[Any, ...]]]:
    key = list(table.primary_key)
    size = 50 if table in (tables.snapshots, tables.streams) else _PAGE  # Their rows may be large.
    query = first = select(table).order_by(*key).limit(size)
    while page := connection.execute(query).all():
        yield [tuple(row) for row in page]
        query = first.where(tuple_(*key) > tuple(getattr(page[-1], column.name) for column in key))
