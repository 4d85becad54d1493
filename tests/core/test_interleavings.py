"""Properties that hold for any order of calls."""

import json
from functools import cache

import pytest

from alphaledger import Stream
from alphaledger.core.errors import AlphaledgerError
from tests.core.histories import (
    AT_ONCE,
    WITH_CONFLICTS,
    accepted_history,
    agrees,
    any_calls,
    any_fields,
    any_history,
    any_settings,
    any_value,
    apply,
    each_procedure,
    each_with_conflicts,
    levels_of,
    seeded,
)
from tests.core.literal import literal
from tests.reference import levels


def expected_of(oracle, call):
    try:
        if call[0] == "start":
            return oracle.start(**call[1])
        return getattr(oracle, call[0])(*call[1:])
    except AlphaledgerError as refusal:
        return type(refusal)


def light_fields(name, rng):
    """Fields that any stream takes, up to its horizon."""
    return {key: min(value, 1) for key, value in any_fields(name, rng).items()}


def close(found, expected):
    """Wealth is a difference, so what is nearly spent is known only to an absolute error."""
    return agrees(found, expected, 1e-10, 1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("name", AT_ONCE)
@seeded(25)
def test_every_answer_is_the_literal_formula(name, rng):
    settings = any_settings(name, rng)
    stream, oracle = Stream(**settings), literal(settings)
    for call, found in any_history(stream, rng):
        expected = expected_of(oracle, call)
        if isinstance(found, tuple):
            assert (found.index, found.status) == (expected.index, expected.status)
            assert agrees(found.alpha_t, expected.level, 1e-10)
            assert close(found.stake, expected.stake)
            # The oracle looks from the next test, so the same conflicts are one more lag away.
            assert all(
                map(close, (found.wealth, found.fdp_estimate), oracle.account(found.lag + 1))
            )
        else:
            assert found is expected
        assert all(map(close, stream.outlook()[:2], oracle.account()))


@each_with_conflicts
@seeded(8)
def test_conflicts_are_counted_and_listed_by_cause(name, rng):
    settings = any_settings(name, rng)
    stream, oracle = Stream(**settings), literal(settings)
    for call, found in any_history(stream, rng):
        expected_of(oracle, call)
        causes = {test.index: oracle.causes(test, settings["lag"]) for test in oracle.tests}
        assert dict(stream.conflicts()) == {index: why for index, why in causes.items() if why}
        if isinstance(found, tuple):
            held = [oracle.causes(test, found.lag + 1) for test in oracle.tests[:-1]]
            counts = [sum(cause in why for why in held) for cause in ("running", "lag", "batch")]
            assert found.conflicts == (sum(map(bool, held)), *counts)


@pytest.mark.slow
@each_procedure
@seeded(25)
def test_the_invariant_holds_at_every_moment(name, rng):
    settings = any_settings(name, rng)
    stream, bound = Stream(**settings), settings["alpha"]
    if name == "lord-fdx":  # It starts with wealth beyond α, and promises no FDR.
        bound = (settings["tolerance"] + bound) / 2
    elif name == "sup-lord":  # It has w0, and a reward for each discovery, all below the tolerance.
        bound = 2 * settings["tolerance"]
    elif name == "lord-dependent":
        bound = settings["w0"] + settings["b0"]
    for _, answer in any_history(stream, rng, 100):
        for moment in (answer, stream.outlook()):
            if isinstance(moment, tuple):
                assert moment.wealth >= -1e-13
                assert 0 <= moment.fdp_estimate <= bound * (1 + 1e-11)


@each_with_conflicts
@seeded(15)
def test_the_outcome_of_a_test_in_conflict_moves_no_level(name, rng):
    settings = any_settings(name, rng)
    calls, oracle = any_calls(settings, rng), literal(settings)
    for call in calls:
        expected_of(oracle, call)
    before = levels_of(settings, calls)
    for test in rng.sample(oracle.tests, min(len(oracle.tests), 4)):
        other = ("end", test.index, any_value(name, rng))
        after = levels_of(settings, [other if call[:2] == other[:2] else call for call in calls])
        assert after[: test.position] == before[: test.position]


@each_with_conflicts
@seeded(15)
def test_finish_order_lags_and_batches_give_the_same_levels(name, rng):
    settings = any_settings(name, rng, lag=0, overlapping_batches=False)
    count = min(40, settings["gamma"].get("horizon", 40))
    by_time, by_lag, by_batch, first = [], [], [], 1
    while first <= count:
        last = min(first + rng.randint(0, 6), count)
        for index in range(first, last + 1):
            outcome = {"p_value": any_value(name, rng)} | light_fields(name, rng)
            by_time.append(outcome | {"decision_time": last})
            by_lag.append(outcome | {"lag": index - first})
            by_batch.append(outcome | {"batch": first})
        first = last + 1
    assert levels(settings, by_time) == levels(settings, by_lag) == levels(settings, by_batch)


@each_with_conflicts
@seeded(10)
def test_a_constant_lag_is_a_constant_duration(name, rng):
    settings, lag = any_settings(name, rng, lag=0, gamma=None), rng.randint(1, 9)
    tests = [{"p_value": any_value(name, rng)} | light_fields(name, rng) for _ in range(40)]
    timed = [test | {"decision_time": index + lag} for index, test in enumerate(tests, 1)]
    assert levels(settings | {"lag": lag}, tests) == levels(settings, timed)


@each_with_conflicts
@seeded(10)
def test_the_order_of_ends_between_two_starts_moves_no_level(name, rng):
    settings = any_settings(name, rng)
    (calls, in_order), shuffled, gap = accepted_history(settings, rng), [], []
    for call in calls:
        if call[0] == "start":
            shuffled += [*rng.sample(gap, len(gap)), call]
            gap = []
        else:
            gap.append(call)
    assert levels_of(settings, shuffled) == in_order


@pytest.mark.slow
@each_procedure
@seeded(10)
def test_a_snapshot_and_a_replay_carry_on_bit_for_bit(name, rng):
    settings = any_settings(name, rng)
    live, restored, replayed = (Stream(**settings) for _ in range(3))
    for call, answer in any_history(live, rng):
        if rng.random() < 0.3:
            restored = Stream.restore(*json.loads(json.dumps([settings, restored.state()])))
        assert apply(restored, call) == answer
        if not isinstance(answer, type):  # A ledger holds no refused call.
            issued = {"issued": answer.alpha_t} if call[0] == "start" else {}
            assert apply(replayed, call, **issued) == answer
        assert live.outlook() == restored.outlook() == replayed.outlook()


@pytest.mark.slow
@each_procedure
@seeded(10)
def test_reads_and_refusals_change_nothing_and_the_outlook_is_the_next_start(name, rng):
    settings = any_settings(name, rng)
    stream = Stream(**settings)

    @cache
    def plain_start(saved):
        return apply(Stream.restore(settings, json.loads(saved)), ("start", {}))

    def state_after_reads():
        saved = json.dumps(stream.state())
        outlook, _ = stream.outlook(), list(stream.conflicts())
        assert json.dumps(stream.state()) == saved
        plain = plain_start(saved)
        assert outlook.next_alpha_t == getattr(plain, "alpha_t", None)
        assert (outlook.refusal is not None) == isinstance(plain, type)
        if name in WITH_CONFLICTS and name != "lord-decay" and outlook.refusal is None:
            assert close(outlook.wealth - plain.stake, plain.wealth)
        return saved

    before = state_after_reads()
    for _, answer in any_history(stream, rng):
        after = state_after_reads()
        if isinstance(answer, type):
            assert after == before
        before = after


def test_an_issued_level_is_a_fact():
    stream = Stream("lord", w0=0.005)
    assert stream.start(issued=0.004).alpha_t == 0.004
    assert close(stream.wealth, 0.001)
    assert stream.finish(1, 0.004)
