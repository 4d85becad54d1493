"""The outlook while many tests await release."""

import json
import random

import pytest

from alphaledger import Stream
from alphaledger.core.procedures.pooled import Saffron
from tests.core.histories import any_value, each_with_conflicts
from tests.reference import close_to, end


def with_old_tests(name, rng, count=1500):
    """Every tenth test is left running, or in an open batch, between pots that are folded."""
    stream, running = Stream(name, overlapping_batches=True), []
    for index in range(1, count + 1):
        stream.start(batch="held" if index % 100 == 5 else None)
        if index % 10:
            end(stream, index, any_value(name, rng))
        else:
            running.append(index)
    return stream, rng.sample(running, len(running))


@each_with_conflicts
def test_it_is_the_next_start_however_the_waiting_tests_came(name):
    rng = random.Random(name)
    stream, running = with_old_tests(name, rng)
    for turn, index in enumerate(running):
        end(stream, index, any_value(name, rng))
        if turn == 70:
            stream.close_batch("held")
        elif turn == 100:
            stream.correct(running[3], **{stream.procedure.evidence.name: 0})
        lag = 1 if turn == 120 else None
        outlook = stream.outlook(lag)
        if turn % 10 == 0:
            twin = Stream.restore(stream.settings, json.loads(json.dumps(stream.state())))
            assert outlook[:3] == close_to(twin.outlook(lag)[:3], 1e-12)
            assert outlook.next_alpha_t == close_to(twin.start(lag=lag).alpha_t, 1e-12)


def test_a_finish_releases_only_its_own_test_again(monkeypatch):
    stream, running = with_old_tests("saffron", random.Random(0))
    for index in running[:-1]:
        stream.finish(index, 0.2)
    stream.outlook()
    released = []
    monkeypatch.setattr(Saffron, "release", lambda self, test, at: released.append(test.index))
    stream.finish(running[-1], 0.2)
    stream.outlook()
    assert released == running[-1:]


@pytest.mark.parametrize("name", ["saffron", "saffron-steady", "addis", "alpha-investing"])
def test_refunds_leave_no_residue(name):
    for count in range(2, 12):
        stream = Stream(name)
        for test in [stream.start() for _ in range(count)]:
            stream.finish(test.index, 0)
        assert stream.fdp_estimate == 0
