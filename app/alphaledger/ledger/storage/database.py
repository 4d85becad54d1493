"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from alphaledger.core.errors import InvalidInput, Unavailable

LOCK_WAIT = 5  # Seconds.

_EXACT_FLOATS = "SET LOCAL extra_float_digits = 3;"  # A lower setting rounds what is read.
# SET LOCAL lasts one transaction, so it is safe behind PgBouncer. The idle limit frees the lock
# of a replica that froze. Commits are made durable, but a stricter setting is left alone.
_POSTGRES_WRITE = f"""
    BEGIN ISOLATION LEVEL READ COMMITTED;
    {_EXACT_FLOATS}
    SET LOCAL lock_timeout = '{LOCK_WAIT}s';
    SET LOCAL idle_in_transaction_session_timeout = '60s';
    SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') = 'off'
"""
# A bitmap scan fetches every match before it can give the first page.
_POSTGRES_READ = f"""
    BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
    {_EXACT_FLOATS}
    SET LOCAL enable_bitmapscan = off
"""
_FAULTS = (
    sqlite3.OperationalError,
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.IdleInTransactionSessionTimeout,
    exc.TimeoutError,
)


def parse_url(text: str) -> URL:
    """Accept `sqlite:///FILE`, a bare file name, `postgresql://…` and `postgres://…`."""
    try:
        url = make_url(text) if "://" in text else URL.create("sqlite", database=text)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    raise InvalidInput(
        "The database URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME.",
        field="database_url",
    )


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # Switching a new file to WAL does not wait for other processes, so wait here.
    deadline = time.monotonic() + LOCK_WAIT
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA journal_size_limit = 67108864")


class Database:
    """`read` and `write` own commit, rollback and the translation of errors."""

    def __init__(self, url: str) -> None:
        self.url = parse_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        arguments: dict[str, Any] = {"timeout": LOCK_WAIT}
        if not self.is_sqlite:
            timeouts = {"connect_timeout": LOCK_WAIT, "tcp_user_timeout": 30_000}
            arguments = {name: v for name, v in timeouts.items() if name not in self.url.query}
            arguments["prepare_threshold"] = None  # Prepared statements break older PgBouncers.
        # The drivers' own BEGIN is off: SQLite's comes too late to prevent lost updates.
        self.engine = create_engine(
            self.url,
            isolation_level="AUTOCOMMIT",
            connect_args=arguments,
            pool_size=10,
            max_overflow=10,
            pool_timeout=LOCK_WAIT,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        if self.is_sqlite:
            event.listen(self.engine, "connect", _prepare_sqlite)
        # SQLite has one writer, and polls for its turn. Within a process, queue instead.
        self._sqlite_writer = threading.Lock()

    @property
    def place(self) -> str:
        """Where the database is, for messages. It holds no password."""
        if self.is_sqlite:
            return str(Path(str(self.url.database)).resolve())
        return str(self.url.set(drivername="postgresql", query={}))

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view of the database. It blocks no writer."""
        with self._transaction("BEGIN" if self.is_sqlite else _POSTGRES_READ) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, durable by the time that the block has ended."""
        with ExitStack() as stack:
            if self.is_sqlite:
                if not self._sqlite_writer.acquire(timeout=LOCK_WAIT):
                    raise _unavailable("database is locked")
                stack.callback(self._sqlite_writer.release)
            begin = "BEGIN IMMEDIATE" if self.is_sqlite else _POSTGRES_WRITE
            yield stack.enter_context(self._transaction(begin))

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                try:
                    connection.exec_driver_sql(begin)
                except exc.DBAPIError as error:
                    if not error.connection_invalidated:
                        raise
                    connection.rollback()  # The server restarted since the last use: reconnect.
                    connection.exec_driver_sql(begin)
                yield connection
                connection.commit()
        except (exc.SQLAlchemyError, sqlite3.Error, psycopg.Error) as error:
            cause = getattr(error, "orig", None) or error
            if isinstance(cause, _FAULTS) or type(cause) is sqlite3.DatabaseError:
                raise _unavailable(_describe(cause)) from cause
            raise

    def close(self) -> None:
        self.engine.dispose()


def _describe(cause: BaseException) -> str:
    """The cause, without the host or user names that a failed connection's message holds."""
    if isinstance(cause, sqlite3.Error):
        return str(cause)
    if isinstance(cause, psycopg.Error):
        return cause.diag.message_primary or "no connection"
    return "every connection is busy"


def _unavailable(cause: str) -> Unavailable:
    return Unavailable(
        f"The database is unavailable ({cause}). Send the same call again; a finish, or a start "
        "with a key, is never counted twice.",
        retry_after=1,
    )
