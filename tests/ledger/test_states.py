"""Cached state, snapshots and the ledger always agree, and a request never rescans the history."""

import sqlite3
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import delete, text, update

from alphaledger.core.errors import AlphaledgerError, HorizonReached, Unavailable
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.steps import StartStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.audit.copies import back_up
from alphaledger.ledger.changes import operations, state_cache
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.imports import import_history
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage import events, tables
from tests.api.calls import ok
from tests.engines import on_alternate_engines
from tests.ledger.programmes import all_tests, audit, end, play, standing, start, steps


@pytest.fixture
def frequent_snapshots(monkeypatch):
    monkeypatch.setattr(state_cache, "CHECKPOINT_EVERY", 16)


def change(ledger, statement):
    with ledger.database.write() as connection:
        connection.execute(statement)


@pytest.mark.slow
@pytest.mark.usefixtures("frequent_snapshots")
@on_alternate_engines("procedure", PROCEDURES)
def test_replicas_snapshots_and_a_full_rebuild_give_the_same_bits(ledger, procedure):
    for name in ("one", "many"):
        ledger.create_stream(OWNER, name, {"procedure": procedure})
    play([ledger], 1, 70, "one")
    play([Ledger(ledger.database) for _ in range(3)], 1, 70, "many")
    one, many = ([test.alpha_t for test in all_tests(ledger, name)] for name in ("one", "many"))
    assert one == many
    assert len(one) > 3

    def resumed():
        with ledger.database.read() as connection:
            return state_cache.current(connection, head, None).core.outlook()

    head = standing(ledger, "many").head
    live = (head.wealth, head.fdp_estimate, head.next_alpha_t, head.refusal)
    assert resumed() == live
    change(ledger, delete(tables.snapshots))
    assert resumed() == live
    assert audit(ledger, "many").seq == head.seq


@pytest.fixture
def replayed(monkeypatch):
    """The events that have been replayed."""
    seen, replay = [], events.replay
    monkeypatch.setattr(events, "replay", lambda *event: seen.append(event) or replay(*event))
    return seen


@pytest.mark.slow
def test_a_request_replays_only_what_it_missed(ledger, replayed):
    ledger.create_stream(OWNER, "s", {})
    import_history(ledger, OWNER, "s", steps(3000))
    other = Ledger(ledger.database)
    end(other, start(other), 0.5)
    assert replayed == []  # A new process starts from the snapshot.
    start(ledger)
    assert len(replayed) == 2
    start(ledger)
    assert len(replayed) == 2


@pytest.fixture
def work(ledger, monkeypatch):
    """Counts SQLite's virtual-machine steps, or the rows that PostgreSQL reads: never time."""
    work, transaction = [0], ledger.database._transaction
    rows_read = (
        "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class "
        "WHERE relnamespace = 'public'::regnamespace"
    )

    def step():
        work[0] += 1

    @contextmanager
    def counted(begin):
        with transaction(begin) as connection:
            if ledger.database.is_sqlite:
                connection.connection.set_progress_handler(step, 10)
                yield connection
            else:
                before = connection.exec_driver_sql(rows_read).scalar()
                yield connection
                work[0] += int(connection.exec_driver_sql(rows_read).scalar() - before)

    monkeypatch.setattr(ledger.database, "_transaction", counted)
    return work


@pytest.mark.slow
@pytest.mark.parametrize(
    ("database_url", "analysed"),
    [("sqlite", "never"), *(("postgresql", stream) for stream in ("never", "a", "b"))],
    indirect=["database_url"],
)
def test_no_request_does_more_database_work_on_a_long_stream(ledger, api, work, analysed):
    """PostgreSQL's statistics may be missing, older than the long stream, or fresh."""

    def costs(name, size):
        ledger.create_stream(OWNER, name, {})
        import_history(ledger, OWNER, name, steps(size))
        if name == analysed:
            change(ledger, text("ANALYZE"))
        test = ok(api.post("/tests/start", json={"stream": name}), 201)["id"]
        reads = ["", "/conflicts", "/teams", "/batches", f"/events?after={size}&limit=5"]
        filters = ("order=newest", "status=running", "status=abandoned", "rejected=true", "key=k9")
        reads += [f"/tests?limit=3&{f}" for f in (*filters, "batch=b2", "team=a", "overdue=true")]
        requests = [("GET", f"/streams/{name}{path}", None) for path in reads] + [
            ("POST", "/tests/start", {"stream": name, "key": "new", "batch": "new"}),
            (
                "POST",
                "/tests/bulk-start",
                {"stream": name, "tests": [{"key": k} for k in "abcdef"]},
            ),
            ("POST", f"/tests/{test}/finish", {"p_value": 0.5}),
            ("POST", f"/streams/{name}/abandon-overdue", None),
        ]
        for method, path, body in requests:
            if method == "GET":  # PostgreSQL's first read clears the index entries of old rows.
                api.get(path)
            work[0] = 0
            assert api.request(method, path, json=body).is_success
            yield path, work[0]

    for (_, short), (path, long) in zip(list(costs("a", 1000)), costs("b", 8000), strict=True):
        assert 0 < long <= 1.5 * short + 20, path


@pytest.mark.usefixtures("frequent_snapshots")
def test_a_damaged_snapshot_is_rebuilt_and_a_damaged_ledger_issues_nothing(ledger, replayed):
    ledger.create_stream(OWNER, "s", {})
    play([ledger], 2, 60)
    expected = standing(ledger).head.next_alpha_t
    change(ledger, text("UPDATE snapshots SET state = replace(state, '0.025', '0.045')"))
    assert start(Ledger(ledger.database)).alpha_t == expected
    assert len(replayed) > 50
    replayed.clear()
    start(Ledger(ledger.database))
    assert replayed == []

    change(ledger, delete(tables.snapshots))
    change(ledger, update(tables.events).where(tables.events.c.seq == 9).values(body="{}"))
    with pytest.raises(AlphaledgerError, match="damaged"):
        start(Ledger(ledger.database))


def test_a_failed_transaction_leaves_nothing_in_the_cache(ledger, monkeypatch):
    ledger.create_stream(OWNER, "s", {})
    expected, write = standing(ledger).head.next_alpha_t, Book.write

    def write_then_fail(book, connection):
        write(book, connection)
        raise sqlite3.OperationalError("disk I/O error")

    with monkeypatch.context() as patch:
        patch.setattr(Book, "write", write_then_fail)
        with pytest.raises(Unavailable):
            start(ledger)
    test = start(ledger)
    assert (test.number, test.alpha_t) == (1, expected)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_state_from_before_a_restore_is_not_used(ledger, tmp_path):
    ledger.create_stream(OWNER, "s", {})
    test = start(ledger)
    back_up(ledger.database, tmp_path / "copy.db")
    end(ledger, test, 0.0)
    with (
        closing(sqlite3.connect(tmp_path / "copy.db")) as copy,
        closing(sqlite3.connect(ledger.database.url.database)) as live,
    ):
        copy.backup(live)
    end(Ledger(ledger.database), test, 0.9)  # The same length of ledger, with another history.
    expected = standing(ledger).head.next_alpha_t
    assert start(ledger).alpha_t == expected


def test_one_refusal_in_a_shared_commit_spares_the_others(ledger):
    ledger.create_stream(OWNER, "s", {"gamma": {"horizon": 3}})
    one = operations.StartTest(OWNER, StartStep(0))
    group = [one, operations.Bulk(OWNER, [one] * 3), one, one, one]
    first, bulk, second, third, fourth = ledger.run_together(ledger.stream_id(OWNER, "s"), group)
    assert [outcome.test.number for outcome in (first, second, third)] == [1, 2, 3]
    assert type(bulk) is type(fourth) is HorizonReached
    assert audit(ledger).stream.started == 3


def test_the_cache_is_bounded(ledger, monkeypatch):
    monkeypatch.setattr(state_cache, "_BUDGET", 500)
    small = Ledger(ledger.database)
    for number in range(12):
        small.create_stream(OWNER, f"s{number}", {})
        start(small, f"s{number}")
    assert 0 < len(small.cache) < 5
    assert start(small, "s0").number == 2
