"""Whatever PostgreSQL does, each call is answered in time, and the service recovers by itself."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

import psycopg
import pytest
from anyio.to_thread import current_default_thread_limiter, run_sync
from sqlalchemy import Table, make_url

from alphaledger.api import request_deadline
from alphaledger.core.errors import Unavailable
from alphaledger.ledger.storage import deadlines, tables
from alphaledger.ledger.storage import postgresql as backend
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.migrations import open_database
from tests.api.calls import create, ok, start, summary
from tests.ops.outages import (
    START,
    WRITABLE,
    assert_unavailable,
    at_once,
    hurried,
    level_after,
    serving,
)
from tests.postgres import Postgres, pgbouncer
from tests.relay import Relay
from tests.servers import wait_for

pytestmark = pytest.mark.slow
# Each trouble lasts until every call is answered. This bound only catches calls that wait in turn.
IN_TIME = 15


@pytest.fixture(scope="module")
def own():
    with Postgres() as server:
        yield server


def let_commits_wait(monkeypatch, seconds):
    """Set how long their threads wait for each answer, apart from the calls' deadline."""
    long_work = deadlines.long_work
    monkeypatch.setattr(deadlines, "long_work", lambda each=seconds: long_work(each))


@contextmanager
def locked(url, sql):
    with psycopg.connect(url) as holder:
        holder.execute(sql)
        yield


@contextmanager
def down(server):
    server.crash()
    try:
        yield
    finally:
        server.start()


def through(relay, url):
    return str(make_url(url).set(port=relay.port))


def assert_recovers(api, tests):
    wait_for(lambda: api.get(WRITABLE).is_success)
    assert start(api)["alpha_t"] == level_after(tests)


@pytest.mark.parametrize("trouble", ["access_tokens", "heads", "frozen", "down behind PgBouncer"])
def test_a_crowd_is_answered_in_time(own, trouble, monkeypatch):
    """With so few threads and connections, calls that waited in turn would take 30 seconds."""
    monkeypatch.setattr(backend, "CONNECTIONS", 3)
    url = own.new_database()
    with ExitStack() as stack:
        bounced = stack.enter_context(pgbouncer(own, url)) if "PgBouncer" in trouble else url
        api = stack.enter_context(serving(bounced))
        api.portal.call(current_default_thread_limiter).total_tokens = 4
        create(api)
        test = start(api)
        reads = ["/streams", "/streams/s/conflicts", f"/tests/{test['id']}", "/ui/streams/s"]
        requests = [("GET", path, None) for path in (*reads, "/streams/s/export", "/metrics")]
        requests = requests * 40 + [("POST", "/tests/start", START)] * 40
        requests += [("GET", WRITABLE, None), ("GET", "/readyz", None)]
        requests += [("POST", "/streams", {"name": "new"})]
        troubles = {"frozen": own.frozen(), "down behind PgBouncer": down(own)}
        with troubles.get(trouble, locked(url, f"LOCK {trouble}")), hurried():
            time.sleep(0.3)  # The last look-up of the token stops holding.
            responses, seconds = at_once(api, requests)
            ok(api.get("/healthz"))
        assert {response.status_code for response in responses} == {503}
        assert seconds < IN_TIME
        assert_recovers(api, 1)


def test_a_call_is_answered_while_later_ones_hold_every_thread(sqlite_url):
    with serving(sqlite_url) as api:
        threads, done = api.portal.call(current_default_thread_limiter), threading.Event()
        threads.total_tokens = 1
        holder = api.portal.start_task_soon(run_sync, done.wait, 60)
        wait_for(lambda: threads.borrowed_tokens)
        with hurried():
            assert_unavailable(api.get("/streams"))
            assert api.get("/ui").status_code == 503
        done.set()
        assert holder.result()
        ok(api.get("/streams"))


def test_a_call_that_is_at_work_is_not_cut_for_those_that_wait(sqlite_url):
    with serving(sqlite_url) as api, ThreadPoolExecutor() as pool:
        threads = api.portal.call(current_default_thread_limiter)
        threads.total_tokens, working, done = 1, threading.Event(), threading.Event()
        api.app.get("/docs/at/work")(lambda: working.set() or done.wait(60))
        with hurried():
            first = pool.submit(api.get, "/docs/at/work")
            assert working.wait(60)
            assert_unavailable(api.get("/streams"))
        done.set()
        assert ok(first.result()) is True


def test_it_is_not_ready_while_any_table_of_a_change_is_locked(own):
    url = own.new_database()
    with serving(url) as api:
        for table in vars(tables).values():
            if isinstance(table, Table):
                with locked(url, f"LOCK {table.name}"), hurried(0.2):
                    assert_unavailable(api.get(WRITABLE))
                wait_for(lambda: api.get(WRITABLE).is_success)


def test_locked_streams_stall_no_other_and_refused_starts_are_not_made_later(own, monkeypatch):
    let_commits_wait(monkeypatch, 8)
    url, names = own.new_database(), [f"locked{number}" for number in range(25)]
    with serving(url) as api:
        for name in (*names, "s"):
            create(api, name)
        lock = "SELECT FROM heads, streams WHERE id = stream_id AND name <> 's' FOR UPDATE OF heads"
        with locked(url, lock):
            starts = [("POST", "/tests/start", {"stream": name}) for name in names * 4]
            with hurried():
                responses, seconds = at_once(api, starts)
            assert {response.status_code for response in responses} == {503}
            assert seconds < IN_TIME
            # Their transactions are still waiting.
            start(api)
            ok(api.get("/streams/locked0/conflicts"))
            ok(api.get(WRITABLE))
        assert [start(api, name)["index"] for name in names] == [1] * 25


@pytest.mark.parametrize(("moment", "status"), [(b"INSERT INTO events", 201), (b"COMMIT\0", 503)])
def test_a_connection_that_goes_silent_in_mid_change(own, moment, status, monkeypatch):
    """The change is tried again only if it is known not to have been committed."""
    monkeypatch.setattr(backend, "_WRITE", backend._WRITE.replace("'15s'", "'2s'"))
    monkeypatch.setattr("alphaledger.ledger.access.tokens.CACHE_SECONDS", 600)
    with Relay(own.port) as relay, serving(through(relay, own.new_database())) as api:
        create(api)
        relay.silent_after = moment
        with monkeypatch.context() as patch:
            let_commits_wait(patch, 2)
            # The database is never told, and holds the stream's lock until it gives up too.
            ok(api.post("/tests/start", json=START), status)
        assert relay.silent_after is None
        assert_recovers(api, 1)


def test_idle_connections_that_went_silent_cost_no_call(own, monkeypatch):
    monkeypatch.setattr(backend, "_STALE_AFTER", 0.3)
    with Relay(own.port) as relay, serving(through(relay, own.new_database())) as api:
        create(api)
        at_once(api, [("GET", "/streams", None)] * 20)
        relay.silence()
        assert [start(api)["index"] for _ in range(3)] == [1, 2, 3]


def test_many_slow_answers_share_one_deadline(own):
    with Relay(own.port) as relay, serving(through(relay, own.new_database())) as api:
        create(api)
        relay.slow = 0.2  # Each way. The call needs four answers or more.
        with hurried(0.8):
            assert_unavailable(api.get("/streams/s/tests"))


@pytest.mark.parametrize("bounced", [False, True])
def test_writes_recover_from_a_read_only_spell(own, bounced):
    url = own.new_database()
    name = make_url(url).database
    with ExitStack() as stack:
        api = stack.enter_context(
            serving(stack.enter_context(pgbouncer(own, url)) if bounced else url)
        )
        create(api)
        own.run(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        own.run(
            f"SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE datname = '{name}'"
        )
        assert_unavailable(refused := api.post("/tests/start", json=START))
        assert "read-only" in refused.text
        assert_unavailable(api.get(WRITABLE))
        assert summary(api)["counts"]["started"] == 0
        own.run(f"ALTER DATABASE {name} RESET default_transaction_read_only")
        assert start(api)["index"] == 1
        ok(api.get(WRITABLE))


def test_no_answer_comes_before_the_standby_has_the_change(own):
    url = own.migrated_database()
    with serving(url) as api, serving(url) as second, serving(url) as third:
        create(api)
        with without_standby(own, third), hurried():
            assert_unavailable(third.get(WRITABLE))
            for replica in (api, second, api):  # Nor may a retry find the test, and answer with it.
                assert_unavailable(replica.post("/tests/start", json=START | {"key": "k"}))
        wait_for(lambda: api.post("/tests/start", json=START | {"key": "k"}).is_success)
        assert_recovers(api, 1)


@contextmanager
def without_standby(server, api):
    def is_waiting():
        api.get(WRITABLE)
        return server.run("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'SyncRep'")

    server.configure(synchronous_commit="local", synchronous_standby_names="absent")
    try:
        with hurried():
            wait_for(is_waiting)
        yield
    finally:
        server.configure(synchronous_commit="on", synchronous_standby_names="")


def test_without_the_standby_it_keeps_to_its_connections_and_reads_go_on(own, monkeypatch):
    monkeypatch.setattr(backend, "CONNECTIONS", 5)
    url, names = own.migrated_database(), [f"s{number}" for number in range(30)]
    backends = f"SELECT count(*) FROM pg_stat_activity WHERE datname = '{make_url(url).database}'"
    starts = [("POST", "/tests/start", {"stream": name, "key": "k"}) for name in names]
    with serving(url) as api, serving(own.migrated_database()) as elsewhere:
        for name in names:
            create(api, name)
        let_commits_wait(monkeypatch, 0.5)
        with without_standby(own, elsewhere):
            for attempt in range(4):
                streams = [("POST", "/streams", {"name": f"{attempt}-{n}"}) for n in range(5)]
                with hurried():
                    responses, _ = at_once(api, starts + streams)
                assert {response.status_code for response in responses} == {503}
                ok(api.get("/readyz"))
                assert summary(api, "s0")["counts"]["started"] == 0
            assert own.run(backends)[0][0] <= 5
        monkeypatch.undo()
        wait_for(lambda: api.get(WRITABLE).is_success)
        assert [response.json()["index"] for response in at_once(api, starts)[0]] == [1] * 30


def test_a_stream_that_no_standby_has_is_not_confirmed_to_a_retry(own):
    url = own.migrated_database()
    with serving(url) as api, serving(url) as other:
        with without_standby(own, other), hurried(1):
            assert_unavailable(api.post("/streams", json={"name": "s"}))
            # This makes the commit visible, as a restart of the database would.
            waiting = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
            own.run(f"SELECT pg_terminate_backend(pid, 9000) {waiting}")
            wait_for(lambda: api.get("/streams/s").is_success)
            assert_unavailable(api.post("/streams", json={"name": "s"}))
        wait_for(lambda: api.post("/streams", json={"name": "s"}).status_code == 200)


def test_a_database_that_is_down(own):
    with serving(own.new_database().replace("postgresql:", "postgres:")) as api:
        create(api)
        start(api)
        with down(own):
            for response in (
                api.post("/tests/start", json=START),
                api.get("/streams"),
                api.get(WRITABLE),
            ):
                assert_unavailable(response)
                assert "127.0.0.1" not in response.text
            ok(api.get("/healthz"))
        assert start(api)["alpha_t"] == level_after(1)
        own.crash()
        own.start()
        assert start(api)["alpha_t"] == level_after(2)  # A stale connection costs no error.


def test_a_database_that_is_dropped_and_made_again(own):
    url = own.new_database()
    name = make_url(url).database
    with serving(url) as api:
        create(api)
        for change in (f"DROP DATABASE {name} WITH (FORCE)", f"CREATE DATABASE {name}"):
            own.run(change)
            assert_unavailable(api.post("/tests/start", json=START))
            assert_unavailable(api.get(WRITABLE))
        open_database(url).close()
        create(api)
        assert_recovers(api, 0)


def test_long_work_is_not_cut(own, monkeypatch):
    monkeypatch.setattr(deadlines, "_PROMPT", 5)
    url, slow = own.new_database(), "SELECT pg_sleep(1)"
    with closing(open_database(url)) as command, command.read() as connection, hurried(0.3):
        connection.exec_driver_sql(slow)
    with closing(Database(url)) as server:
        with deadlines.within(deadlines.Deadline(8)) as deadline, server.read() as connection:
            deadline.at -= 60  # An audit, say, which spends its time between prompt answers.
            connection.exec_driver_sql("SELECT pg_sleep(0.2)")
        late = pytest.raises(Unavailable, match="no answer in time")
        with late, server.read() as connection, hurried(0.3):
            connection.exec_driver_sql(slow)


def test_a_slow_import_and_a_slow_export_outlast_the_deadline(sqlite_url, monkeypatch):
    transaction, clock = Database._transaction, SimpleNamespace(now=0.0)
    clock.monotonic = lambda: clock.now

    def unhurried(database, writing):
        clock.now += 2.5
        return transaction(database, writing)

    monkeypatch.setattr("alphaledger.ledger.access.tokens.CACHE_SECONDS", 600)
    history = "p_value\n" + "".join(f"{(n * 0.618034) % 1}\n" for n in range(1, 6000))
    with serving(sqlite_url) as api:
        create(api)
        monkeypatch.setattr(Database, "_transaction", unhurried)
        for module in (deadlines, request_deadline):
            monkeypatch.setattr(module, "time", clock)
        ok(api.post("/streams/s/import", content=history, headers={"Content-Type": "text/csv"}))
        imported = clock.now
        assert len(api.get("/streams/s/export").text.splitlines()) == 6000
        assert min(imported, clock.now - imported) > deadlines.REQUEST_SECONDS
