"""Corrections, and the batches that belong to no team or close no other."""

import json

import pytest

from alphaledger import Stream
from alphaledger.core import errors
from alphaledger.core.lifecycle.state import Tally
from alphaledger.wording.guarantees import guarantee
from tests.core.histories import (
    LATER,
    accepted_history,
    any_settings,
    any_value,
    apply,
    each_procedure,
    each_with_conflicts,
    seeded,
)


def correct(stream, index, value):
    return stream.correct(index, **{stream.procedure.evidence.name: value})


@pytest.mark.slow
@each_procedure
@seeded(25)
def test_before_release_it_is_as_if_right_at_first_and_after_it_nothing_moves(name, rng):
    settings = any_settings(name, rng)
    calls, _ = accepted_history(settings, rng)
    ends = [place for place, call in enumerate(calls) if call[0] == "end"]
    for place in rng.sample(ends, min(len(ends), 3)):
        index, right = calls[place][1], any_value(name, rng)
        # An open toad test takes its correction from then on, so only an instant one is the same.
        moment = place + 1 + (0 if "toad" in name else rng.choice([0, 0, 1, 3, 10]))
        stream, twin = Stream(**settings), Stream(**settings)
        answers = [apply(stream, call) for call in calls[:moment]]
        stream = Stream.restore(settings, json.loads(json.dumps(stream.state())))
        released, _ = stream.released(index), stream.outlook()
        assert correct(stream, index, right) != released
        as_if = calls if released else [*calls[:place], ("end", index, right), *calls[place + 1 :]]
        expected = [apply(twin, call) for call in as_if[:moment]]
        assert answers[place + 1 :] == expected[place + 1 :] or name in LATER
        assert stream.outlook() == twin.outlook()
        for call in calls[moment:]:
            assert apply(stream, call) == apply(twin, call)
        assert stream.discoveries == twin.discoveries


def test_only_a_start_releases_a_test():
    for name in ("saffron-steady", "lord-3", "lord-fdx"):
        stream = Stream(name)
        stream.start()
        assert not stream.released(1)
        with pytest.raises(errors.NotEnded):
            stream.correct(1, 0.5)
        stream.abandon(1)
        assert stream.correct(1, 0)
        assert (stream.released(1), stream.discoveries) == (False, 1)
        stream.start()
        assert stream.released(1)
        assert not stream.correct(1, 0.9)
        with pytest.raises(errors.NotFound):
            stream.correct(3, 0.5)
        with pytest.raises(errors.InvalidInput):
            stream.correct(1, 1.5)


@pytest.mark.parametrize(
    ("name", "original", "corrected", "overpaid"),
    [
        ("saffron-steady", 0.001, 0.1, True),  # A reward.
        ("saffron-steady", 0.1, 0.3, True),  # A refund.
        ("saffron-steady", 0.1, None, True),
        ("saffron-steady", 0.001, 0.002, False),
        ("saffron-steady", 0.9, 0.001, False),
        ("saffron-steady", 0.9, None, False),
        ("saffron-steady", None, 0.9, False),
        ("addis", 0.9, 0.4, True),
        ("addis", 0.9, 0.1, False),
        ("lord-discard", 0.9, 0.001, True),
        ("lord", 0.1, 0.9, False),
        ("alpha-spending", 0.001, 0.9, False),
        ("online-fallback", 0.001, 0.9, True),
        ("e-lond", 500, 50, True),
        ("e-lond", 50, 500, False),
    ],
)
def test_overpaid_means_a_reward_or_refund_that_was_not_due(name, original, corrected, overpaid):
    assert Stream(name).procedure.overpaid(original, corrected, 0.01) is overpaid


def test_the_guarantee_discloses_overpaid_corrections():
    stream = Stream("saffron-steady")
    disclosed = guarantee(stream.settings, Tally(overpaid_corrections=2))
    assert disclosed.startswith(stream.guarantee)
    assert "2 results were corrected" in disclosed
    assert "corrected" not in stream.guarantee


@each_with_conflicts
def test_a_dataset_is_one_batch_of_all_teams_that_only_its_own_call_closes(name):
    stream, twin = Stream(name), Stream(name, overlapping_batches=True)
    starts = [
        ({"team": "red", "batch": "cohort"}, "red's"),
        ({"team": "red", "dataset": "cohort"}, "shared"),
        ({"team": "blue", "dataset": "cohort"}, "shared"),
        ({"team": "blue", "dataset": "other"}, "other"),
        ({"team": "blue", "batch": "new"}, "blue's"),
    ]
    for given, label in starts:
        test = stream.start(**given)
        assert test == twin.start(batch=label)
        for each in (stream, twin):
            apply(each, ("end", test.index, 1e9 if name == "e-lond" else 0))
    stream = Stream.restore(stream.settings, json.loads(json.dumps(stream.state())))
    stream.close_dataset("cohort")
    twin.close_batch("shared")
    assert [index for index, _ in stream.conflicts()] == [1, 4, 5]
    assert stream.outlook() == twin.outlook()


def test_refusals_speak_of_datasets():
    stream = Stream()
    stream.start(dataset="cohort")
    stream.close_dataset("cohort")
    for call, kind in (
        (lambda: stream.start(dataset="cohort"), errors.BatchClosed),
        (lambda: stream.close_dataset("kohort"), errors.NotFound),
        (lambda: stream.start(dataset="a", batch="b"), errors.InvalidInput),
        (lambda: Stream("lord-3").start(dataset="a"), errors.InvalidInput),
    ):
        with pytest.raises(kind, match=r"(?i)dataset") as refusal:
            call()
        assert refusal.value.extra["field"] == "dataset"


def test_a_launch_closes_no_other_batch():
    stream = Stream()
    stream.start(batch="a")
    assert stream.start(batch="launch", own_batch=True).closed_batches == ()
    stream.close_batch("launch")
    assert stream.start(batch="a").closed_batches == ()
    assert stream.start(batch="b").closed_batches == (("", "a"),)
