"""Connections to a SQLite file, which see to it that what they commit is in that file."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, QueuePool, create_engine

from alphaledger.ledger.storage import deadlines
from alphaledger.ledger.storage.deadlines import LOCK_WAIT, unavailable

WAL_BYTES = 8 * 2**20  # A log that has outgrown this is copied into the main file.
# macOS flushes the drive's own cache only with fullfsync. Elsewhere it changes nothing.
_PRAGMAS = f"""
    PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA checkpoint_fullfsync = ON;
    PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = {WAL_BYTES};
    SELECT count(*) FROM sqlite_master;
"""
_GONE = "its files were deleted, moved or replaced"
_OUTAGES = (sqlite3.OperationalError, sqlite3.DatabaseError)


def connect(path: Path, parameters: str, timeout: float = LOCK_WAIT) -> sqlite3.Connection:
    """The driver's own BEGIN is off: it comes too late to prevent lost updates."""
    uri = f"{path.as_uri()}?{parameters}"
    return sqlite3.connect(uri, timeout, isolation_level=None, check_same_thread=False, uri=True)


def engine_of(creator: Any) -> Engine:
    return create_engine(
        "sqlite://",
        creator=creator,
        isolation_level="AUTOCOMMIT",
        poolclass=QueuePool,
        pool_size=20,
        max_overflow=-1,
        pool_use_lifo=True,
        hide_parameters=True,
    )


def outage(error: BaseException) -> str | None:
    """The cause, if it lies with the database and not with one statement."""
    return str(error) if type(error) in _OUTAGES and "too many" not in str(error) else None


def stat_or_none(path: Path | str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except OSError:
        return None


class _Files(NamedTuple):
    """The inode behind each name. An open file keeps its own, so no other file can have it."""

    main: int | None
    log: int | None
    shared_memory: int | None


class SQLite:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._names = (str(path), f"{path}-wal", f"{path}-shm")
        self._opened: _Files | None = None
        self._may_create = True
        self._log_bytes = self._users = 0
        self._lock = threading.Lock()
        # SQLite has one writer, and polls for its turn. Within a process, queue instead.
        self._writer = threading.Lock()
        self.engine = engine_of(self._connect)

    def _connect(self) -> sqlite3.Connection:
        seconds = deadlines.seconds_left(LOCK_WAIT)
        connection = connect(self._path, "mode=rwc" if self._may_create else "mode=rw", seconds)
        try:
            _switch_to_wal(connection, time.monotonic() + seconds)
            connection.executescript(_PRAGMAS)
        except BaseException:
            connection.close()
            raise
        self._opened, self._may_create = self._opened or self._files(), False
        return connection

    @contextmanager
    def transaction(self, writing: bool) -> Iterator[Connection]:
        until = time.monotonic() + deadlines.seconds_left(LOCK_WAIT)
        if writing and not self._writer.acquire(timeout=max(until - time.monotonic(), 0)):
            raise unavailable("database is locked")
        try:
            with self._in_use(), self.engine.connect() as connection:
                driver: Any = connection.connection.driver_connection
                _wait_at_most(connection, until - time.monotonic())
                driver.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
                yield connection
                if writing:
                    driver.commit()
                    if self._files() != self._opened:
                        raise unavailable(_GONE)
                    if self._log_bytes > WAL_BYTES:
                        self._checkpoint(connection)
        except Exception as error:
            code = getattr(getattr(error, "orig", error), "sqlite_errorcode", 0)
            if code & 0xFF == sqlite3.SQLITE_READONLY:  # Connections opened read-only stay so.
                self.engine.pool.dispose()
            raise
        finally:
            if writing:
                self._writer.release()

    def _checkpoint(self, connection: Connection) -> None:
        """Copy the log into the main file, while holding the write lock on another connection.

        SQLite's own checkpoints hold no such lock. Before 3.51.3 (or 3.44.6, or 3.50.7), one that
        meets another process's commit can lose that commit: see sqlite.org/wal.html.
        """
        driver: Any = connection.connection.driver_connection
        with suppress(sqlite3.OperationalError):  # The commit stands, and the next tries again.
            _wait_at_most(connection, 0)
            driver.execute("BEGIN IMMEDIATE")
            with closing(connect(self._path, "mode=rw", 0)) as other:
                other.executescript(f"{_PRAGMAS} PRAGMA wal_checkpoint(PASSIVE)")
        driver.rollback()

    def _files(self) -> _Files:
        _, log, _ = files = list(map(stat_or_none, self._names))
        self._log_bytes = log.st_size if log else 0
        return _Files(*(file.st_ino if file else None for file in files))

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        """Count this transaction as a user of the files, and first reopen any that were replaced.

        A deleted file still takes writes, and they are lost when it is closed.
        """
        opened = self._opened
        changed = opened is not None and self._files() != opened
        with self._lock:
            if changed and self._opened is opened:
                self._start_afresh()
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1

    def _start_afresh(self) -> None:
        """Let go of the old files, if those that now have their names can be opened safely."""
        old, new, main = self._opened, self._files(), stat_or_none(self._path)
        assert old is not None
        if self._users or main is None or main.st_size == 0:
            raise unavailable(_GONE)
        if new.main != old.main and new.log == old.log:
            raise unavailable("its file was replaced, but not the -wal file beside it")
        if new.main == old.main and (new.log == old.log or not self._log_bytes):
            with self.engine.connect() as connection:  # A deleted log can still be read here.
                if connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar():
                    raise unavailable(_GONE)
        self.close()

    def close(self) -> None:
        self.engine.dispose()
        self._opened = None


def _switch_to_wal(connection: sqlite3.Connection, until: float) -> None:
    """Switching a new file does not wait for other processes, so wait here."""
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > until:
                raise
            time.sleep(0.02)


def _wait_at_most(connection: Connection, seconds: float) -> None:
    milliseconds = max(round(seconds * 10), 0) * 100  # Rounded, so that it seldom needs setting.
    if connection.info.get("busy_timeout") != milliseconds:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {milliseconds}")
        connection.info["busy_timeout"] = milliseconds
