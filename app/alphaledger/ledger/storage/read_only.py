"""Opening a database that must not change, such as a back-up: no write, and no migration."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from alphaledger.core.errors import Refused, Unavailable
from alphaledger.ledger.storage import deadlines, migrations, sqlite
from alphaledger.ledger.storage.database import Database


class _UntouchedFile:
    """Reads a SQLite file without changing it, or making the -wal and -shm files beside it."""

    def __init__(self, path: Path) -> None:
        self._original = self._path = path
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._as_found = self._sizes_and_mtimes()
        self._reads = 0
        self.engine = sqlite.engine_of(self._connect)
        beside = [end for end in ("-wal", "-shm", "-journal") if Path(f"{path}{end}").exists()]
        # A server always has both files open. With neither, there are no locks to take part in.
        self._parameters = "mode=ro&readonly_shm=1" if "-shm" in beside else "immutable=1"
        if beside == ["-shm"]:
            self._parameters = "immutable=1"
        elif beside and (beside != ["-wal", "-shm"] or not self._is_readable()):
            self._path, self._parameters = self._temporary("recovered.db"), "mode=rw"
            for end in ("", *(end for end in beside if end != "-shm")):
                shutil.copyfile(f"{path}{end}", f"{self._path}{end}")
            self._check_unchanged()

    def _connect(self) -> sqlite3.Connection:
        return sqlite.connect(self._path, self._parameters)

    def _is_readable(self) -> bool:
        with suppress(sqlite3.OperationalError), closing(self._connect()) as connection:
            return bool(connection.execute("SELECT count(*) FROM sqlite_master").fetchall())
        return False

    def _temporary(self, name: str) -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="alphaledger-")
        return Path(self._folder.name, name)

    def _sizes_and_mtimes(self) -> list[tuple[int, int] | None]:
        files = (sqlite.stat_or_none(f"{self._original}{end}") for end in ("", "-wal"))
        return [(f.st_size, f.st_mtime_ns) if f and f.st_size else None for f in files]

    def _check_unchanged(self) -> None:
        if self._sizes_and_mtimes() != self._as_found:
            raise Refused(
                f"{self._original} changed while it was being read. Stop its servers, and retry."
            )

    def upgrade_a_copy(self) -> None:
        copy = self._temporary("upgraded.db")
        with self.transaction(False) as connection, closing(sqlite3.connect(copy)) as target:
            source: Any = connection.connection.driver_connection
            source.backup(target)
        migrations.open_database(str(copy)).close()
        self.engine.dispose()
        self._path, self._parameters = copy, "immutable=1"
        self.count_reads_from_now()

    def count_reads_from_now(self) -> None:
        self._reads = 0

    @contextmanager
    def transaction(self, writing: bool) -> Iterator[Connection]:
        is_copy = self._path != self._original
        if is_copy and self._reads:  # Whoever reads again expects to see what has changed.
            self._check_unchanged()
        self._reads += 1
        try:
            with self.engine.connect() as connection:
                connection.exec_driver_sql("BEGIN")
                yield connection
        finally:
            if self._parameters == "immutable=1" and not is_copy:
                self._check_unchanged()

    def close(self) -> None:
        self.engine.dispose()
        if self._folder:
            self._folder.cleanup()


class ReadOnlyDatabase(Database):
    revision: str  # The schema that it was found with.

    def write(self) -> AbstractContextManager[Connection]:
        raise Refused(f"{self.place} was opened for reading only.")

    def _open(self, upgrade: bool) -> None:
        file = _UntouchedFile(Path(self.place)) if self.is_sqlite else None
        self._backend = file or self._backend
        with deadlines.long_work(), self.read() as connection:
            revision = migrations.revision_of(connection)
        if revision is None:
            raise Refused(f"{self.place} is empty, or another program's: it holds no ledger.")
        self.revision = revision
        if file:
            file.count_reads_from_now()
        if upgrade and revision != migrations.revisions()[0]:
            if file is None:
                raise migrations.not_migrated(self, revision)
            file.upgrade_a_copy()


def open_read_only(url: str, *, upgrade: bool = True) -> ReadOnlyDatabase:
    """An older SQLite file is read through an upgraded temporary copy, unless `upgrade` is off."""
    database = ReadOnlyDatabase(url, untimed=True)
    migrations.check_exists(database)
    with migrations.closing_on_failure(database):
        try:
            database._open(upgrade)
        except OSError as error:
            raise Unavailable(f"it cannot be copied ({error.strerror})") from None
    return database
