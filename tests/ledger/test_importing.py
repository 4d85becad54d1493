import itertools
import sqlite3

import pytest
from sqlalchemy import func, select

from alphaledger.core.errors import HorizonReached, StreamExists, StreamNotEmpty, Unavailable
from alphaledger.core.steps import CorrectStep, EndStep, StartStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes import creation, imports, operations, unfinished_imports
from alphaledger.ledger.changes.imports import import_history
from alphaledger.ledger.storage import clock, statements, tables
from tests.api.calls import every, summary
from tests.ledger.programmes import all_tests, audit, end, run, standing, start, steps
from tests.reference import close_to


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(imports, "_CHUNK", 64)
    monkeypatch.setattr(imports, "_REMOVAL_CHUNK", 100)


def stored_rows(ledger):
    with ledger.database.read() as connection:
        return {
            table.name: connection.scalar(select(func.count()).select_from(table))
            for table in tables.metadata.sorted_tables
        }


def test_an_import_equals_its_dry_run_and_carries_on_live(ledger):
    ledger.create_stream(OWNER, "s", {})
    run(ledger, operations.CapTeam(OWNER, "", None, 1))
    before = stored_rows(ledger)
    trial = import_history(ledger, OWNER, "s", steps(300), dry_run=True)
    assert stored_rows(ledger) == before
    head = import_history(ledger, OWNER, "s", steps(300))
    assert (head.discoveries, head.next_alpha_t) == (trial.discoveries, trial.next_alpha_t)
    assert start(ledger).alpha_t == head.next_alpha_t  # Imported tests do not use up today's cap.
    assert end(ledger, all_tests(ledger)[299], 0.0).rejected
    assert audit(ledger).stream.started == 301
    with pytest.raises(StreamNotEmpty):
        import_history(ledger, OWNER, "s", steps(3))


def test_a_bad_last_row_leaves_nothing(ledger):
    ledger.create_stream(OWNER, "s", {"gamma": {"horizon": 299}})
    before, head = stored_rows(ledger), standing(ledger).head
    with pytest.raises(HorizonReached, match="Row 300"):
        import_history(ledger, OWNER, "s", steps(300))
    assert (stored_rows(ledger), standing(ledger).head) == (before, head)


@pytest.mark.parametrize("failing", [1, 2, 3, 4])  # Three chunks, then the head.
def test_a_failed_write_leaves_nothing(ledger, monkeypatch, failing):
    ledger.create_stream(OWNER, "s", {})
    before, head = stored_rows(ledger), standing(ledger).head
    writes, execute = itertools.count(1), statements.execute

    def fail_once(connection, statements):
        execute(connection, statements)
        if next(writes) == failing:
            raise sqlite3.OperationalError("disk is full")

    monkeypatch.setattr(statements, "execute", fail_once)
    with pytest.raises(Unavailable, match="disk is full"):
        import_history(ledger, OWNER, "s", steps(100))
    assert (stored_rows(ledger), standing(ledger).head) == (before, head)
    import_history(ledger, OWNER, "s", steps(100))
    assert audit(ledger).stream.started == 100


def test_an_import_under_way_is_unseen_and_holds_only_its_own_stream(ledger, api):
    for name in ("s", "other"):
        ledger.create_stream(OWNER, name, {})
    before, looks = summary(api), []

    def look(_):
        assert summary(api) == before
        assert every(api, "/streams/s/tests") == every(api, "/streams/s/batches") == []
        assert len(every(api, "/streams/s/events")) == 1
        assert api.post("/tests/start", json={"stream": "s"}).status_code == 503
        looks.append(start(ledger, "other"))

    import_history(ledger, OWNER, "s", steps(100), progress=look)
    assert len(looks) == 3


def test_what_a_dead_import_left_is_removed_by_the_next_change(ledger, monkeypatch):
    ledger.create_stream(OWNER, "s", {})
    first_level = standing(ledger).head.next_alpha_t

    def stall(started):
        if started < 100:
            return
        assert stored_rows(ledger)["tests"] > 64
        later = clock.after(clock.now(), unfinished_imports.LEASE_SECONDS + 1)
        monkeypatch.setattr(clock, "now", lambda: later)
        assert start(ledger, key="k1", batch="b0").alpha_t == first_level

    with pytest.raises(Unavailable, match="undone"):
        import_history(ledger, OWNER, "s", steps(300), progress=stall)
    assert audit(ledger).seq == 2
    assert stored_rows(ledger)["tests"] == 1


def test_a_new_stream_is_created_only_if_its_whole_history_passes(ledger):
    before, short = stored_rows(ledger), creation.new_stream("s", {"gamma": {"horizon": 299}})
    with pytest.raises(HorizonReached):
        import_history(ledger, OWNER, short, steps(300))
    trial = import_history(ledger, OWNER, short, steps(200), dry_run=True)
    assert stored_rows(ledger) == before
    import_history(ledger, OWNER, short, steps(200))
    assert audit(ledger).stream.started == 200
    assert start(ledger).alpha_t == trial.next_alpha_t
    with pytest.raises(StreamExists):
        import_history(ledger, OWNER, creation.new_stream("s", {}), steps(3))


def test_a_test_is_corrected_long_after_its_chunk_was_written(ledger):
    ledger.create_stream(OWNER, "s", {})
    import_history(ledger, OWNER, "s", [*steps(200), CorrectStep(0, 2, "slip", 0.0)])
    assert all_tests(ledger)[1].rejected
    audit(ledger)


@pytest.mark.slow
@pytest.mark.parametrize("procedure", ["toad", "e-toad"])
def test_a_discovery_in_an_open_window_outlasts_its_chunk(ledger, procedure):
    """Its decision is final, but its level goes on rising."""
    ledger.create_stream(OWNER, "s", {"procedure": procedure, "window": 50})
    found = {"p_value": 1e-12} if procedure == "toad" else {"e_value": 1e12}
    history = [s for n in range(1, 121) for s in (StartStep(n), EndStep(n, n, **found))]
    import_history(ledger, OWNER, "s", history)
    tests = all_tests(ledger)
    rises = [test.decision_level / test.alpha_t * test.number for test in tests]
    assert rises == close_to([min(number + 50, 120) for number in range(1, 121)])
    audit(ledger)
