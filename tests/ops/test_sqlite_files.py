"""SQLite's files: deleted or replaced under a live server, and their log's checkpoints."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from alphaledger.core.errors import Unavailable
from alphaledger.ledger.audit.copies import back_up
from alphaledger.ledger.storage import sqlite
from alphaledger.ledger.storage.migrations import open_database
from tests.api.calls import create, ok, start
from tests.ops.outages import START, assert_unavailable, level_after

ALL = ("", "-wal", "-shm")


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.fixture
def file(api, ledger):
    create(api)
    start(api)
    return ledger.database.place


def assert_refuses(api):
    for response in (
        api.post("/tests/start", json=START),
        api.post("/streams", json={"name": "new"}),
        api.get("/streams"),
        api.get("/readyz"),
    ):
        assert_unavailable(response)


def stored_tests(file):
    with closing(sqlite3.connect(file)) as connection:
        return connection.execute("SELECT count(*) FROM tests").fetchone()[0]


@pytest.mark.parametrize("ends", [ALL, ("",)])
def test_files_that_go_away_and_come_back(api, file, ends):
    for end in ends:
        Path(file + end).rename(f"{file}{end}.away")
    assert_refuses(api)
    assert not Path(file).exists()
    for end in ends:
        Path(f"{file}{end}.away").rename(file + end)
    ok(api.get("/readyz"))
    assert start(api)["alpha_t"] == level_after(1)
    assert stored_tests(file) == 2


@pytest.mark.parametrize("ends", [("-wal",), ("-shm",), ("-wal", "-shm")])
def test_a_deleted_log_loses_nothing(api, file, ends):
    for end in ends:
        Path(file + end).unlink()
    assert start(api)["alpha_t"] == level_after(1)
    assert stored_tests(file) == 2


def test_a_back_up_put_in_place_is_taken_once_the_old_log_has_gone(api, ledger, file, tmp_path):
    back_up(ledger.database, tmp_path / "copy.db")
    start(api)
    Path(file).unlink()
    shutil.copy(tmp_path / "copy.db", file)
    assert_refuses(api)
    for end in ("-wal", "-shm"):
        Path(file + end).unlink()
    assert start(api)["alpha_t"] == level_after(1)
    assert stored_tests(file) == 2


@pytest.mark.skipif(os.name != "posix", reason="Only POSIX can sync a folder")
def test_a_back_up_is_synced_before_its_rename_and_its_folder_after(ledger, tmp_path, monkeypatch):
    target, synced = tmp_path / "copy.db", []
    monkeypatch.setattr(os, "fsync", lambda f: synced.append((os.fstat(f).st_ino, target.exists())))
    back_up(ledger.database, target)
    assert synced == [(target.stat().st_ino, False), (tmp_path.stat().st_ino, True)]


def test_files_deleted_during_a_commit(ledger, file):
    with pytest.raises(Unavailable, match="deleted"), ledger.database.write():
        Path(file).unlink()


def test_the_log_stays_small_and_is_copied_only_while_writers_are_locked_out(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "WAL_BYTES", 100_000)
    monkeypatch.setattr(
        sqlite, "_PRAGMAS", f"{sqlite._PRAGMAS} PRAGMA journal_size_limit = 100000;"
    )
    file, connect, rivals = tmp_path / "ledger.db", sqlite.connect, []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(file, timeout=0)) as rival:
                try:
                    rivals.append(rival.execute("BEGIN IMMEDIATE"))
                except sqlite3.OperationalError as error:
                    rivals.append(str(error))

    def watched(*arguments):
        connection = connect(*arguments)
        connection.set_trace_callback(try_to_write)
        return connection

    monkeypatch.setattr(sqlite, "connect", watched)
    with closing(open_database(str(file))) as database:
        for number in range(60):
            with database.write() as connection:
                assert connection.exec_driver_sql("PRAGMA wal_autocheckpoint").scalar() == 0
                row = f"1, {number}, hex(randomblob(10000)), ''"
                connection.exec_driver_sql(f"INSERT INTO events VALUES ({row})")
            assert Path(f"{file}-wal").stat().st_size < 200_000
    assert len(rivals) > 5
    assert set(rivals) == {"database is locked"}
