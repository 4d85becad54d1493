import random

import pytest

from alphaledger.core.steps import EndStep, StartStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes import operations
from alphaledger.ledger.changes.imports import import_history
from alphaledger.ledger.reads import chart_series, queries

TESTS = 7000


def steps():
    rng = random.Random(3)
    for number in range(1, TESTS + 1):
        yield StartStep(row=0)
        if number > 2:  # Test 1 runs on.
            yield EndStep(0, number - 1, rng.random() ** (40 if rng.random() < 0.1 else 1))


@pytest.mark.slow
def test_thinning_keeps_the_extremes_with_or_without_reading_every_row(any_ledger, monkeypatch):
    any_ledger.create_stream(OWNER, "s", {})
    head = import_history(any_ledger, OWNER, "s", steps())
    any_ledger.run(head.stream_id, operations.ChangeTest(OWNER, EndStep(0, 1, 1.0)))
    with any_ledger.database.read() as connection:
        stream = queries.find_stream(connection, OWNER, "s")
        every = queries.list_tests(connection, stream, queries.TestFilter(), limit=TESTS)
        for read_all in (TESTS, 2000):
            monkeypatch.setattr(chart_series, "READ_ALL_UP_TO", read_all)
            points = chart_series.points(connection, stream)
            assert 600 < len(points) < 1700
            assert [p.number for p in points] == sorted({p.number for p in points})
            assert points[-1].number == TESTS
            for column in ("alpha_t", "wealth", "fdp_estimate", "p_value"):
                kept, whole = (
                    [value for row in rows if (value := getattr(row, column)) is not None]
                    for rows in (points, every)
                )
                assert (min(kept), max(kept)) == (min(whole), max(whole))
        latest = chart_series.points(connection, stream, 100)
        assert [point.number for point in latest] == list(range(TESTS - 99, TESTS + 1))


def test_a_batch_counts_its_own_teams_tests(any_ledger):
    any_ledger.create_stream(OWNER, "s", {})
    starts = [StartStep(row=0, team=team, batch="b") for team in ("x", "y", "x", "y", "x")]
    import_history(any_ledger, OWNER, "s", [*starts, EndStep(0, 1, 0.0), EndStep(0, 2, 0.9)])
    with any_ledger.database.read() as connection:
        stream = queries.find_stream(connection, OWNER, "s")
        batches = queries.open_batches(connection, stream)
        found = [chart_series.batch_progress(connection, stream, batch) for batch in batches]
    assert [(p.batch.team, p.running, p.discoveries) for p in found] == [("x", 2, 1), ("y", 1, 0)]
