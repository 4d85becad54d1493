"""Batches that are decided together, and tests whose decisions are revised."""

import json
import math

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from alphaledger import Stream
from alphaledger.core import errors
from alphaledger.core.procedures import PROCEDURES, batching
from tests.core.histories import LATER, agrees, any_calls, any_settings, any_value, apply, seeded
from tests.core.literal_later import literal_later
from tests.reference import close_to, end, levels

BATCHED = [name for name in LATER if PROCEDURES[name].needs_batch]
each_later = pytest.mark.parametrize("name", LATER)
ONE_BATCH = {"values": [1]}


def news(stream):
    return {decision.index: decision for decision in stream.decisions()}


@pytest.mark.slow
@each_later
@seeded(25)
def test_decisions_are_the_literal_ones_and_no_discovery_is_withdrawn(name, rng):
    settings = any_settings(name, rng)
    stream, oracle, shown = Stream(**settings), literal_later(settings), {}
    for call in any_calls(settings, rng):
        if rng.random() < 0.2:
            stream = Stream.restore(*json.loads(json.dumps([settings, stream.state()])))
        if isinstance(answer := apply(stream, call), type):
            assert stream.decisions() == []
            continue
        if call[0] == "start":
            assert agrees(answer.alpha_t, oracle.start(**call[1]), 1e-10)
            shown[answer.index] = (None, None if name in BATCHED else answer.alpha_t, False)
        else:
            getattr(oracle, call[0])(*call[1:])
        for index, rejected, level, threshold, final in stream.decisions():
            was, _, was_final = shown[index]
            assert not (was or was_final) or (rejected, final) == (was, True)
            shown[index] = rejected, level, final
            if name != "e-toad" and rejected is not None:
                assert rejected == (oracle.tests[index - 1].p <= threshold > 0)
        for test in oracle.tests:
            rejected, level, final = shown[test.index]
            assert (rejected, final) == (test.rejected, test.final)
            assert level == test.level or agrees(level, test.level, 1e-9, 1e-15)
        assert stream.discoveries == sum(bool(test.rejected) for test in oracle.tests)
        if call[0] == "end":
            assert answer == bool(shown[call[1]][0])


@pytest.mark.parametrize("name", BATCHED)
@seeded(15)
def test_the_order_of_finishes_changes_no_decision(name, rng):
    settings = any_settings(name, rng, gamma=None, overlapping_batches=False)
    tests = [(index, index // 7, any_value(name, rng)) for index in range(1, 40)]
    in_turn, shuffled = Stream(**settings), Stream(**settings)
    for index, batch, value in tests:
        in_turn.start(batch=batch)
        end(in_turn, index, value)
        shuffled.start(batch=batch)
    for stream in (in_turn, shuffled):
        stream.close_batch(tests[-1][1])
    for index, _, value in rng.sample(tests, len(tests)):
        end(shuffled, index, value)
    assert len(decided := in_turn.decisions()) == len(tests)
    assert shuffled.decisions() == decided


def family(rng):
    return [rng.random() ** rng.choice([1, 1, 6]) for _ in range(rng.randint(1, 60))]


@pytest.mark.parametrize(
    ("name", "method"), [("batch-bh", "bh"), ("batch-prds", "bh"), ("batch-by", "by")]
)
@seeded(30)
def test_one_batch_with_the_whole_budget_is_the_offline_rule(name, method, rng):
    p_values, stream = family(rng), Stream(name, gamma=ONE_BATCH)
    for p_value in p_values:
        stream.finish(stream.start(batch="all").index, p_value)
    stream.close_batch("all")
    expected = np.atleast_1d(false_discovery_control(p_values, method=method)) <= 0.05
    assert [decision.rejected for decision in stream.decisions()] == expected.tolist()


@seeded(30)
def test_a_window_over_a_uniform_horizon_is_offline_e_bh(rng):
    p_values = family(rng)
    count = len(p_values)
    stream = Stream("e-toad", window=count, gamma={"kind": "uniform", "horizon": count})
    for p_value in p_values:
        stream.finish(stream.start().index, e_value=1 / p_value)
    expected = np.atleast_1d(false_discovery_control(p_values)) <= 0.05
    assert [decision.rejected for decision in stream.decisions()] == expected.tolist()


@seeded(10)
def test_toad_with_no_window_is_lond_with_plus_one(rng):
    tests = [{"p_value": any_value("toad", rng)} for _ in range(60)]
    expected = levels({"procedure": "lond", "plus_one": True}, tests)
    assert levels({"procedure": "toad"}, tests) == close_to(expected, 1e-14)


def test_a_p_value_on_its_threshold_as_a_decimal_is_a_discovery():
    for size in range(1, 40):
        for rank in (k for k in range(1, size + 1) if 5000 * k % size == 0):
            stream = Stream("batch-bh", gamma=ONE_BATCH)
            for index in range(1, size + 1):
                stream.start(batch="all")
                stream.finish(index, 5000 * rank // size / 1e5 if index <= rank else 1)
            stream.close_batch("all")
            assert sum(decision.rejected for decision in stream.decisions()) == rank


def test_toad_judges_by_the_very_level_that_it_reports():
    for found in range(40):
        for beyond in (False, True):
            stream = Stream("toad", window=100)
            stream.start()
            for _ in range(found):
                stream.finish(stream.start().index, 0)
            level = news(stream)[1].decision_level if found else 0.05 * stream.procedure.gamma[1]
            assert stream.finish(1, math.nextafter(level, 1) if beyond else level) != beyond


@each_later
def test_what_the_guarantee_does_not_cover_is_refused_with_the_reason(name):
    stream, batch = Stream(name), {"batch": "a"} if name in BATCHED else {}
    refused = [
        (lambda: Stream(name, lag=1), "does not cover lag"),
        (lambda: Stream(name, max_level=0.01), "decides after the start"),
        (lambda: stream.start(lag=1, **batch), "does not cover lag"),
    ]
    if batch:
        refused.append((stream.start, "needs a batch"))
    else:
        refused.append((lambda: stream.start(batch="a"), "does not cover batch"))
        refused.append((lambda: stream.start(dataset="a"), "does not cover dataset"))
        refused.append((lambda: stream.start(window=10_001), "at most 10,000"))
    for call, reason in refused:
        with pytest.raises(errors.InvalidInput, match=reason):
            call()
    assert stream.state() == Stream(name).state()


def test_the_horizon_counts_batches():
    stream = Stream("batch-bh", gamma={"horizon": 2})
    for batch in "aaabbb":
        stream.start(batch=batch)
    with pytest.raises(errors.HorizonReached, match="2 batches"):
        stream.start(batch="c")
    assert stream.start(batch="b").index == 7


def test_the_work_of_one_decision_is_bounded(monkeypatch):
    monkeypatch.setattr(batching, "MAX_BATCH", 3)
    monkeypatch.setattr(batching, "MAX_UNDECIDED", 5)
    stream = Stream("batch-bh")
    for batch in "aaa":
        stream.start(batch=batch)
    with pytest.raises(errors.LimitReached, match="at most 3 tests"):
        stream.start(batch="a")
    for batch in "bb":
        stream.start(batch=batch)
    with pytest.raises(errors.LimitReached, match="batch of test 1"):
        stream.start(batch="c")
    for index in (1, 2, 3):
        stream.abandon(index)
    assert stream.start(batch="c").index == 6


def test_a_batch_can_be_corrected_until_it_is_decided():
    stream = Stream("batch-storey-bh", gamma=ONE_BATCH)
    for p_value in (0.001, 0.9, 0.3):
        stream.finish(stream.start(dataset="cohort").index, p_value)
    assert not stream.released(1)
    assert stream.correct(1)
    assert stream.correct(2, 0.002)
    stream.close_dataset("cohort")
    assert [decision.rejected for decision in stream.decisions()] == [None, True, False]
    before = stream.state()
    assert stream.released(2)
    assert not stream.correct(2, 0.9)
    assert (stream.state(), stream.decisions()) == (before, [])
    assert stream.procedure.overpaid(0.3, 0.9, 0.01)  # It had raised the others' threshold.
    assert not stream.procedure.overpaid(0.3, 0.4, 0.01)


def toad_after(*p_values):
    """Each test's share of α is 0.01."""
    stream = Stream("toad", window=5, gamma={"kind": "uniform", "horizon": 5})
    for p_value in p_values:
        stream.finish(stream.start().index, p_value)
    stream.decisions()
    return stream


def test_a_toad_discovery_can_be_taken_back_until_something_counts_on_it():
    stream = toad_after(0.5, 0.001)
    assert stream.correct(2, 0.7)
    assert [(d.rejected, d.decision_level) for d in stream.decisions()] == [
        (False, close_to(0.01))
    ] * 2
    assert stream.start().alpha_t == close_to(0.01)

    carrying, counted = toad_after(0.015, 0.001), toad_after(0.5, 0.001, 0.5)
    for stream, found in ((carrying, 2), (counted, 1)):
        assert stream.released(2)
        assert not stream.correct(2, 0.7)
        assert (stream.decisions(), stream.discoveries) == ([], found)
        stream.finish(stream.start().index, 0)
        assert 2 not in news(stream)


def test_correcting_an_open_toad_test_can_carry_others():
    stream = toad_after(0.9, 0.015, 0.5)
    assert stream.correct(1, 0.018)
    assert [decision.rejected for decision in stream.decisions()] == [True, True, False]
