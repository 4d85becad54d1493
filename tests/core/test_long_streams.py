"""Streams long enough for pots to be folded, against the formula summed pot by pot."""

import json

import numpy as np
import pytest

from alphaledger import Stream
from tests.core.literal import literal, sequence
from tests.reference import calls, end

COUNT = 2500
INDEXES = np.arange(1, COUNT + 1)


def history(shape):
    """P-values (NaN abandons), and how many tests have started when each ends."""
    rng = np.random.default_rng(list(shape.encode()))
    p = np.where(rng.random(COUNT) < 0.15, rng.random(COUNT) * 1e-5, rng.random(COUNT))
    p[rng.random(COUNT) < 0.02] = np.nan
    ends = INDEXES + rng.geometric(1 / (300 if shape == "crowded" else 4), COUNT) - 1
    if shape == "stragglers":
        late = rng.random(COUNT) < 0.02
        ends[late] += rng.integers(300, 2000, late.sum())
        ends[2] = 2 * COUNT  # It never ends.
    elif shape == "candidates":
        p = np.where(np.isnan(p), 0, p / 5)
    elif shape == "drought":  # Every level ends up paid from folded pots alone.
        p[200:] = 0.2 + 0.8 * rng.random(COUNT - 200)
    elif shape == "neighbours":  # Late candidates, each at the very position of a folded pot.
        p[:40], p[40:], ends[:40] = 0, 0.9, INDEXES[:40] + 1
        p[1:40:2], ends[1:40:2] = 0.1, rng.integers(600, 2000, 20)
    elif shape == "in turn":
        ends = INDEXES
        p[900:1500] = 0.4
    return p, ends


def as_calls(p, ends):
    outcomes = [None if np.isnan(value) else value for value in p.tolist()]
    pairs = zip(outcomes, ends.tolist(), strict=True)
    return calls([{"p_value": value, "decision_time": time} for value, time in pairs])


def played(settings, p, ends):
    """The levels, with a second stream that is rebuilt from snapshots and must agree exactly."""
    stream, twin, found = Stream(**settings), Stream(**settings), []
    for call, index, value in as_calls(p, ends):
        if call == "end":
            if found[index - 1].status == "running":
                assert end(stream, index, value) == end(twin, index, value)
            continue
        foreseen = None
        if index % 97 == 0 or index % 256 < 2:
            twin = Stream.restore(settings, json.loads(json.dumps(twin.state())))
            foreseen = twin.next_alpha_t
        found.append(stream.start())
        assert twin.start() == found[-1]
        assert foreseen in (None, found[-1].alpha_t)
    return np.array([test.alpha_t for test in found]), stream


def formula(settings, p, ends):
    name, alpha, w0 = settings["procedure"], settings["alpha"], settings["w0"]
    lam, tau = settings.get("lambda", np.nan), settings.get("tau", 1)
    gamma = np.array([np.nan, *map(sequence(**settings["gamma"]), range(1, COUNT + 1))])
    positions = np.maximum(ends, INDEXES + settings["lag"])
    levels, held_back = np.zeros(COUNT), np.zeros(COUNT)
    for t in range(1, COUNT + 1):
        released = positions < t
        found = released & (p <= levels)
        refunded = found if name == "alpha-investing" else released & ((p <= lam) | (p > tau))
        at = np.concatenate([[0], np.sort(positions[found])])
        amounts = np.full(len(at), alpha)
        amounts[:2] = [w0, alpha - w0][: len(at)]
        if name == "saffron-recycle":
            total = amounts @ gamma[t - at] + held_back[:t] @ gamma[t:0:-1]
            total += levels[refunded] / (1 - lam) @ gamma[t - positions[refunded]]
        else:
            charged = np.concatenate([[0], np.cumsum(~refunded[: t - 1])])
            total = amounts @ gamma[1 + charged[-1] - charged[at]]
        level = {"lord": total, "alpha-investing": total / (1 + total)}.get(name)
        uncapped = (tau - lam) * total
        levels[t - 1] = min(min(lam, uncapped) if level is None else level, settings["max_level"])
        if t < COUNT and levels[t - 1] < uncapped:
            held_back[t] = total - levels[t - 1] / (1 - lam)
    return levels


SHAPES = ["stragglers", "crowded", "candidates", "drought", "neighbours"]
POOLED = ["lord", "saffron", "alpha-investing", "addis", "saffron-recycle"]
ODD = [
    {"gamma": {"kind": "log"}, "lag": 300},
    {"gamma": {"exponent": 10}},
    {"gamma": {"kind": "steady"}},
    {"gamma": {"exponent": 1.001, "horizon": COUNT}},
    {"gamma": {"kind": "uniform", "horizon": COUNT}},
    {"gamma": {"values": (2 * INDEXES[::-1] / COUNT / (COUNT + 1)).tolist()}},
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "shape", "given"),
    [
        *((name, shape, {}) for name in POOLED for shape in SHAPES),
        *(("saffron", "stragglers", given) for given in ODD),
        ("saffron-recycle", "candidates", {"max_level": 0.001, "lag": 40}),
    ],
)
def test_levels_with_conflicts(name, shape, given):
    settings, (p, ends) = Stream(name, **given).settings, history(shape)
    found, stream = played(settings, p, ends)
    np.testing.assert_allclose(found, formula(settings, p, ends), rtol=1e-10, atol=0)
    assert stream.discoveries > 1
    assert stream.fdp_estimate <= 0.05 * (1 + 1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        {"procedure": "lord-2"},
        {"procedure": "mem-lord"},
        {"procedure": "mem-lord", "decay": 0.99},
        {"procedure": "mem-lord", "decay": 0.999, "gamma": {"kind": "power"}},
    ],
    ids=str,
)
def test_levels_one_at_a_time(given):
    settings, (p, ends) = Stream(**given).settings, history("in turn")
    alpha, w0, decay = settings["alpha"], settings["w0"], settings.get("decay", 1.0)
    gamma = np.array([np.nan, *map(sequence(**settings["gamma"]), range(1, COUNT + 1))])
    expected = np.zeros(COUNT)
    for t in range(1, COUNT + 1):
        ages = t - INDEXES[: t - 1][p[: t - 1] <= expected[: t - 1]]
        rewards = np.full(len(ages), settings.get("b0", alpha))
        rewards[:1] = alpha - w0
        expected[t - 1] = gamma[t] * w0 * decay ** ages.max(initial=0)
        expected[t - 1] += rewards @ (decay**ages * gamma[ages])
    found, stream = played(settings, p, ends)
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=0)
    assert stream.discoveries > 10


@pytest.mark.slow
def test_restarts_in_a_long_stream():
    restart = {"level_below": 1e-5, "memory_below": 0.5}
    settings, (p, ends) = (
        Stream("mem-lord", decay=0.99, restart=restart).settings,
        history("in turn"),
    )
    oracle = literal(settings)
    for value in p.tolist():
        if (test := oracle.start()).status == "running":
            oracle.end(test.index, value)
    expected = [test.level for test in oracle.tests]
    np.testing.assert_allclose(played(settings, p, ends)[0], expected, rtol=1e-10, atol=0)
    assert oracle.origin > 900
    assert 0 in expected


@pytest.mark.slow
@pytest.mark.parametrize("name", POOLED)
def test_the_state_does_not_grow_with_the_stream(name):
    stream, sizes = Stream(name), []
    stream.start()  # It never ends.
    for index in range(2, 20 * 256 + 1):
        stream.finish(stream.start().index, 0)
        if index % 512 == 0:
            sizes.append(len(json.dumps(stream.state())))
    assert sizes[-1] < 1.1 * sizes[0]
