"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Protocol

import psycopg
from sqlalchemy import Connection, Engine, exc

from alphaledger.ledger.storage import postgresql, sqlite
from alphaledger.ledger.storage.deadlines import unavailable
from alphaledger.ledger.storage.urls import parse_url

DRIVER_ERRORS = (exc.SQLAlchemyError, sqlite3.Error, psycopg.Error)


class Backend(Protocol):
    engine: Engine

    def transaction(self, writing: bool) -> AbstractContextManager[Connection]: ...
    def close(self) -> None: ...


def cause_of(error: BaseException) -> BaseException:
    """The driver's own error, whether or not SQLAlchemy has wrapped it."""
    return getattr(error, "orig", None) or error


class Database:
    """`read` and `write` own commit, rollback and the translation of errors.

    Outside a request, a statement gets `deadlines.REQUEST_SECONDS`. In an `untimed` database, which
    is what commands open, it takes as long as it takes.
    """

    def __init__(self, url: str, *, untimed: bool = False) -> None:
        self.url = parse_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._backend: Backend = (
            sqlite.SQLite(Path(self.place))
            if self.is_sqlite
            else postgresql.PostgreSQL(self.url, untimed)
        )

    @property
    def engine(self) -> Engine:
        return self._backend.engine

    @property
    def place(self) -> str:
        """Where the database is, for messages. It holds no password."""
        if self.is_sqlite:
            return str(Path(str(self.url.database)).resolve())
        host = self.url.host or self.url.query.get("host")
        return str(self.url.set(drivername="postgresql", host=str(host or "") or None, query={}))

    def read(self) -> AbstractContextManager[Connection]:
        """One consistent view of the database. It blocks no writer."""
        return self._transaction(False)

    def write(self) -> AbstractContextManager[Connection]:
        """One transaction, durable by the time that the block has ended."""
        return self._transaction(True)

    @contextmanager
    def long_write(self) -> Iterator[Connection]:
        """A command's transaction, which may compute for minutes between two statements."""
        with self.write() as connection:
            if not self.is_sqlite:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            yield connection

    @contextmanager
    def _transaction(self, writing: bool) -> Iterator[Connection]:
        try:
            with self._backend.transaction(writing) as connection:
                yield connection
        except DRIVER_ERRORS as error:
            cause = cause_of(error)
            if why := sqlite.outage(cause) or postgresql.outage(cause):
                raise unavailable(why) from cause
            raise

    def close(self) -> None:
        self._backend.close()
