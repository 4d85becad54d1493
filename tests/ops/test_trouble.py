"""A full disk, a locked database, and input meant to exhaust memory."""

import os
import resource
import socket
import sys
from contextlib import closing, suppress
from pathlib import Path

import httpx
import pytest
from sqlalchemy import event, select

from alphaledger.ledger.storage import tables
from alphaledger.ledger.storage.database import Database
from tests.api.calls import create, end, ok, problem, start, summary
from tests.ops.outages import WRITABLE, assert_unavailable, hurried, level_after
from tests.servers import Server, wait_for

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="prlimit is Linux's")
BIG = {"stream": "s", "metadata": {"padding": "x" * 8000}}
JSON = {"Content-Type": "application/json"}


def start_until_unavailable(api):
    for answered in range(200):
        response = api.post("/tests/start", json=BIG)
        if response.status_code != 201:
            assert_unavailable(response)
            return answered
    pytest.fail("The disk never filled.")


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_full_database(api, ledger):
    create(api)
    with ledger.database.read() as connection:  # Past this many, SQLite reports a full disk.
        pages = [connection.exec_driver_sql("PRAGMA page_count").scalar() + 20]
    event.listen(
        ledger.database.engine,
        "checkout",
        lambda driver, *_: driver.execute(f"PRAGMA max_page_count = {pages[0]}"),
    )
    answered = start_until_unavailable(api)
    assert summary(api)["counts"]["started"] == answered > 0
    pages[0] = 10**6
    assert start(api)["alpha_t"] == level_after(answered)


@on_linux
@pytest.mark.slow
def test_a_disk_that_refuses_writes(sqlite_url):
    with Server(sqlite_url) as server, httpx.Client(base_url=server.url) as api:
        create(api)
        unlimited = resource.RLIM_INFINITY
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (600_000, unlimited))
        answered = start_until_unavailable(api)
        assert_unavailable(api.post("/tests/start", json=BIG))
        wait_for(lambda: not api.get(WRITABLE).is_success)  # Once its own small write cannot fit.
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        assert start(api)["alpha_t"] == level_after(answered)


@pytest.mark.slow
def test_a_locked_database(api, database_url):
    create(api)
    create(api, "other")
    test = start(api)
    with closing(Database(database_url)) as holder, holder.write() as connection:
        locked = select(tables.heads).where(tables.heads.c.started == 1).with_for_update()
        connection.execute(locked)
        with hurried():
            assert_unavailable(api.post("/tests/start", json={"stream": "s"}))
            if holder.is_sqlite:
                assert_unavailable(api.get(WRITABLE))
        assert summary(api)["counts"]["started"] == 1
        if not holder.is_sqlite:
            ok(api.get(WRITABLE))
            start(api, "other")
    assert start(api)["alpha_t"] == level_after(1)
    end(api, test, 0.5)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_sqlite_commits_reach_the_disk(ledger):
    with ledger.database.write() as connection:
        names = ("journal_mode", "synchronous", "fullfsync", "checkpoint_fullfsync")
        found = [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in names]
    assert found == ["wal", 2, 1, 1]  # 2 is FULL.


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_commits_are_durable_whatever_the_databases_default(ledger):
    alter = f"ALTER DATABASE {ledger.database.url.database} SET synchronous_commit ="
    for default in ("off", "local", "remote_write", "on", "remote_apply"):
        with ledger.database.write() as connection:
            connection.exec_driver_sql(f"{alter} '{default}'")
        ledger.database.close()
        with ledger.database.write() as connection:
            used = connection.exec_driver_sql("SHOW synchronous_commit").scalar()
        assert used == ("remote_apply" if default == "remote_apply" else "on")


@on_linux
@pytest.mark.slow
def test_huge_and_deep_input_under_a_memory_cap(sqlite_url):
    with Server(sqlite_url) as server, httpx.Client(base_url=server.url, timeout=60) as api:
        create(api)
        start(api)
        pid = server.process.pid
        pages_used = int(Path(f"/proc/{pid}/statm").read_text().split()[5])
        cap = pages_used * os.sysconf("SC_PAGE_SIZE") + 128 * 2**20
        resource.prlimit(pid, resource.RLIMIT_DATA, (cap, cap))

        def chunked(block, count):
            return (block for _ in range(count))

        megabyte, start_of = b" " * 2**20, b'{"stream": "s", "metadata": '
        for status, body in (
            (413, megabyte * 5),
            (413, chunked(megabyte, 200)),
            (422, start_of + b"[" * 4_000_000),
            (422, chunked(b'{"a":' * 1000, 90)),
            (422, start_of + b'{"a": [' + b"{}," * 1_300_000 + b"{}]}}"),
            (422, start_of + b'{"a": [' + b"1.5," * 1_000_000 + b"1]}}"),
            (422, b"{" + b",".join(b'"%d":0' % key for key in range(350_000)) + b"}"),
        ):
            problem(api.post("/tests/start", content=body, headers=JSON), status)
        upload = {"content": chunked(megabyte, 201), "headers": {"Content-Type": "text/csv"}}
        create(api, "empty")
        problem(api.post("/streams/empty/import", **upload), 413)

        with socket.create_connection(("127.0.0.1", server.port), timeout=30) as link:
            link.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nX-Long: ")
            sent = 0
            with suppress(ConnectionError):
                while sent < 200:
                    link.sendall(b"x" * 2**20)
                    sent += 1
        assert sent < 50
        assert start(api)["alpha_t"] == level_after(1)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_doubles_are_read_whole_whatever_the_databases_default(api, ledger):
    with ledger.database.write() as connection:
        name = ledger.database.url.database
        connection.exec_driver_sql(f"ALTER DATABASE {name} SET extra_float_digits = 0")
    ledger.database.close()
    create(api)
    test = start(api)
    assert ok(api.get(f"/tests/{test['id']}")) == test
    assert end(api, test, 0.1 + 0.2) == end(api, test, 0.1 + 0.2)
