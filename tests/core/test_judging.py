"""Results that are already in hand: one call must do what a start and a finish for each would."""

import json

import numpy as np
import pytest

from alphaledger import Stream
from alphaledger.core import errors
from tests.core.histories import any_calls, any_settings, any_value, apply, each_procedure, seeded
from tests.reference import end


def one_by_one(stream, values):
    found = []
    for value in values:
        test = stream.start()
        found.append(test.status == "running" and end(stream, test.index, value))
    return found


def as_a_batch(stream, values):
    label = f"after {stream.started}"
    tests = [stream.start(batch=label, own_batch=True) for _ in values]
    found = {t.index: end(stream, t.index, value) for t, value in zip(tests, values, strict=True)}
    stream.close_batch(label)
    news = {decision.index: decision.rejected for decision in stream.decisions()}
    return [news.get(index, rejected) for index, rejected in found.items()], news


def copy_of(stream):
    return Stream.restore(stream.settings, json.loads(json.dumps(stream.state())))


@pytest.mark.slow
@pytest.mark.parametrize("together", [False, True])
@each_procedure
@seeded(8)
def test_one_call_does_what_many_would_or_nothing(name, together, rng):
    settings = any_settings(name, rng)
    stream = Stream(**settings)
    for call in any_calls(settings, rng, rng.choice([0, 0, 5, 20])):
        apply(stream, call)
    stream.decisions()
    twin = copy_of(stream)
    for _ in range(4):
        values = [any_value(name, rng) for _ in range(rng.choice([1, 2, 12]))]
        values = [0.9 if value is None else value for value in values]
        before, judge = stream.state(), stream.judge_batch if together else stream.judge
        try:
            expected = (as_a_batch if together else one_by_one)(twin, values)
        except errors.AlphaledgerError as refusal:
            expected = refusal
        if isinstance(expected, Exception):
            with pytest.raises(type(expected)):
                judge(values)
            assert stream.state() == before
            return
        found = judge(values)
        if together:
            assert (found, {d.index: d.rejected for d in stream.decisions()}) == expected
            assert stream.state()["procedure"] == twin.state()["procedure"]
        else:
            assert found == expected
            assert stream.state() == twin.state()
        assert (stream.started, stream.discoveries) == (twin.started, twin.discoveries)
        assert stream.outlook() == copy_of(stream).outlook() == twin.outlook()
        assert list(stream.conflicts()) == list(twin.conflicts())


@pytest.mark.parametrize("name", ["saffron", "saffron-steady", "lord-decay"])
def test_a_long_run_leaves_the_same_state(name):
    p_values = np.random.default_rng(0).random(700) ** 8
    stream, twin = Stream(name), Stream(name)
    assert stream.judge(p_values) == one_by_one(twin, p_values)
    assert stream.state() == twin.state()
    assert stream.discoveries > 100


@pytest.mark.parametrize("bad", [1.5, -0.1, float("nan"), None, "0.1", True])
def test_one_bad_value_refuses_them_all(bad):
    for stream, judge in ((Stream(), Stream.judge), (Stream("batch-bh"), Stream.judge_batch)):
        with pytest.raises(errors.InvalidInput, match="p_value"):
            judge(stream, [0.01, 0.2, bad])
        assert (judge(stream, []), stream.started) == ([], 0)


def test_values_past_the_horizon_refuse_them_all():
    counted, weighed = (Stream(name, gamma={"horizon": 4}) for name in ("lord", "saffron-steady"))
    counted.start()
    weighed.start(weight=2)
    for stream, room in ((counted, 3), (weighed, 2)):
        with pytest.raises(errors.HorizonReached):
            stream.judge([0.5] * (room + 1))
        assert stream.judge([0.5] * room) == [False] * room
