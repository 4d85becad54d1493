"""saffron-steady's weights and horizon, and its sum of pots over a long stream."""

import json

import numpy as np
import pytest

from alphaledger import Stream
from alphaledger.core import errors
from tests.core.histories import agrees, any_calls, any_settings, levels_of, seeded
from tests.reference import close_to


def largest_allowed(stream, weight, kind):
    before = stream.state()
    with pytest.raises(kind) as refusal:
        stream.start(weight=weight)
    largest = refusal.value.extra["max_weight"]
    assert f" is {largest:g}." in refusal.value.detail
    assert stream.state() == before
    return largest


def test_a_weight_is_refused_with_the_largest_allowed():
    stream = Stream("saffron-steady", max_weight=3, gamma={"horizon": 4})
    for weight in (3.01, 0.009, 0, -1, 1e300):
        assert largest_allowed(stream, weight, errors.InvalidInput) == 3
    stream.start(weight=3)
    stream.start(weight=0.3)
    assert largest_allowed(stream, None, errors.HorizonReached) == 0.7
    assert largest_allowed(stream, 5, errors.InvalidInput) == 0.7
    assert "0.7" in stream.outlook().refusal
    stream.start(weight=0.7)
    assert largest_allowed(stream, 0.01, errors.HorizonReached) == 0


@pytest.mark.parametrize(("weight", "count"), [(0.1, 300), (0.01, 3000), (1 / 3, 90), (3, 10)])
def test_weights_add_up_to_the_horizon_and_leave_nothing_over(weight, count):
    stream = Stream("saffron-steady", max_level=1, gamma={"horizon": 30})
    for index in range(1, count + 1):
        test = stream.start(weight=weight)
        stream.finish(index, 0 if index in (2, 5) else 0.1 if index == 7 else 0.9)
    assert test.wealth == pytest.approx(0, abs=1e-13)
    assert test.fdp_estimate == close_to(0.05, 1e-11)
    assert largest_allowed(stream, weight, errors.HorizonReached) == 0


def test_a_weight_is_worth_the_tests_that_it_replaces():
    one, four = Stream("saffron-steady"), Stream("saffron-steady")
    assert one.start(weight=2).alpha_t == close_to(
        sum(four.start(weight=0.5).alpha_t for _ in range(4)), 1e-13
    )


@seeded(15)
def test_with_no_weights_it_is_saffron_recycle_with_the_steady_gamma(rng):
    settings = any_settings("saffron-steady", rng, tau=1, gamma={"half_life": 7})
    shared = {key: value for key, value in settings.items() if key not in ("tau", "max_weight")}
    recycle = shared | {"procedure": "saffron-recycle"}
    calls = any_calls(recycle, rng)
    assert levels_of(settings, calls) == close_to(levels_of(recycle, calls), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "gamma", [{}, {"half_life": 1e-3}, {"half_life": 1e9}, {"horizon": 6000}], ids=str
)
def test_a_long_stream_with_weights_against_the_direct_sum(gamma):
    rng, count = np.random.default_rng(1), 2500
    weights = rng.uniform(0.01, 4, count)
    p = np.where(rng.random(count) < 0.2, 0, rng.random(count))
    p[500:] = 0.9  # Every later level is paid by old pots alone.
    stream = Stream("saffron-steady", max_level=0.01, gamma=gamma)
    h, horizon = stream.settings["gamma"]["half_life"], gamma.get("horizon", np.inf)
    clock, pots, sizes = np.cumsum([0, *weights]), np.zeros(count + 1), set()
    pots[0] = 0.0375
    for t, weight in enumerate(weights.tolist(), 1):
        age = clock[t - 1] - clock[:t]
        paid = h * weight / ((age + h) * (age + weight + h)) * (1 + h / (horizon - clock[:t]))
        offer = pots[:t] @ paid
        level = min(0.01, 0.8 * offer)
        assert agrees(stream.start(weight=weight).alpha_t, level, 1e-10)
        if stream.finish(t, p[t - 1]):
            pots[t] += 0.05 - 0.0375 * (stream.discoveries == 1)
        pots[t] += (offer - level / 0.8 if level == 0.01 else 0) + level / 0.8 * (p[t - 1] <= 0.2)
        if t % 500 == 0:
            sizes.add(len(json.dumps(stream.state())))
    assert stream.discoveries > 50
    assert max(sizes) < 1.1 * min(sizes)
