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


@pytest.mark.slow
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


def test_a_lag_that_shortens_between_starts_releases_each_test_once(monkeypatch):
    rng, stream = random.Random(1), Stream("saffron", lag=300)
    running = [stream.start().index for _ in range(300)]
    rng.shuffle(running)
    released, release = [], Saffron.release
    for lag in range(200, 0, -10):
        for _ in range(200 if lag == 200 else 5):
            end(stream, running.pop(), any_value("saffron", rng))
        expected = Stream.restore(stream.settings, stream.state()).start(lag=lag).alpha_t
        with monkeypatch.context() as patch:
            patch.setattr(Saffron, "release", lambda *given: released.append(release(*given)))
            assert stream.outlook(lag).next_alpha_t == close_to(expected, 1e-12)
    assert 250 < len(released) < 300
    assert stream.outlook() == Stream.restore(stream.settings, stream.state()).outlook()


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


@pytest.mark.parametrize(
    ("name", "settings", "fields"),
    [
        ("foster-stine", {}, {}),
        ("spending-with-rewards", {"kappa": 3}, {}),
        ("mem-lord", {}, {"prior_weight": 0.5}),
    ],
)
def test_rewards_that_return_the_stake_leave_no_residue(name, settings, fields):
    stream = Stream(name, **settings)
    for _ in range(100):
        stream.finish(stream.start(**fields).index, 0)
        assert stream.fdp_estimate == 0


@pytest.mark.parametrize("name", ["lord", "saffron", "lond", "alpha-spending", "toad", "batch-by"])
def test_a_budget_that_is_all_spent_leaves_no_residue(name):
    for horizon in range(1, 30):
        stream = Stream(name, gamma={"kind": "uniform", "horizon": horizon})
        for _ in range(horizon):
            (stream.judge_batch if name == "batch-by" else stream.judge)([0.9])
        assert stream.wealth == 0
