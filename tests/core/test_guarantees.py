"""The conditions that the proofs need, and the places where a paper says more than is true."""

import math

import numpy as np
import pytest

from alphaledger import Stream
from alphaledger.core.errors import InvalidInput, StreamStopped
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.investing import OneAtATime
from tests.core.histories import (
    accepted_history,
    any_fields,
    any_settings,
    any_value,
    apply,
    levels_of,
    seeded,
)
from tests.core.literal import power_at, sequence
from tests.reference import close_to, end, levels

# The proof for lord-dependent does not need monotonicity, and like lord-3 it lacks it.
MONOTONE = [
    name
    for name, procedure in PROCEDURES.items()
    if any(claim.controls in ("FDR", "mem-FDR") for claim in procedure.claims)
    if name != "lord-dependent" and not procedure.needs_batch
]
JM_RULES = [name for name, procedure in PROCEDURES.items() if issubclass(procedure, OneAtATime)]
SLACK = 1e-12


def in_turn(*p_values):
    return [{"p_value": p_value} for p_value in p_values]


@pytest.mark.slow
@pytest.mark.parametrize("name", MONOTONE)
@seeded(25)
def test_a_stronger_result_never_lowers_a_level(name, rng):
    settings = any_settings(
        name, rng, restart=None, tau=1, **{"decay": 1} if name == "mem-lord" else {}
    )
    calls, before = accepted_history(settings, rng)
    ends = [place for place, call in enumerate(calls) if call[0] == "end"]
    for place in rng.sample(ends, min(len(ends), 4)):
        _, index, value = calls[place]
        shrink = rng.choice([1e-300, 0.3])
        if name.startswith("e-"):
            stronger = min((value or 1) / shrink, 1e300)
        else:
            stronger = (1 if value is None else value) * shrink
        after = levels_of(settings, [*calls[:place], ("end", index, stronger), *calls[place + 1 :]])
        assert (after >= np.array(before) * (1 - SLACK)).all()


def test_with_decay_the_first_discovery_can_lower_a_level_and_the_guarantee_says_so():
    settings = {"procedure": "mem-lord", "decay": 0.9}
    without, after = (levels(settings, in_turn(first, *[1] * 20))[-1] for first in (1, 0))
    assert after < without / 2
    assert "the first discovery can" in Stream(**settings).guarantee
    assert "the first discovery can" not in Stream("mem-lord").guarantee


@pytest.mark.parametrize("name", JM_RULES)
@seeded(20)
def test_level_payout_and_reward_meet_the_conditions_of_jm(name, rng):
    """G1 and G2, with φ and ψ read off the wealth."""
    settings = any_settings(name, rng)
    stream, b0 = Stream(**settings), settings.get("b0", settings["alpha"])
    for _ in range(40):
        wealth, fields = stream.wealth, any_fields(name, rng)
        if isinstance(test := apply(stream, ("start", fields)), type):
            break
        level, payout = test.alpha_t, wealth - test.wealth
        assert payout == pytest.approx(test.stake, abs=SLACK)
        assert 0 <= level <= settings["max_level"]
        assert wealth > 0 or level < SLACK
        rejected = end(stream, test.index, any_value(name, rng))
        reward = stream.wealth - test.wealth
        if rejected:
            power = power_at(level, fields["effect_size"]) if name == "ero" else 1
            bound = min(test.stake / power, test.stake / level - 1) + b0
            assert 0 <= reward <= bound + SLACK * (1 + bound)
        else:
            assert reward == 0


@seeded(60)
def test_mem_lord_meets_the_conditions_of_rywj(rng):
    settings = any_settings("mem-lord", rng, restart=None, gamma=None)
    stream, decay, w0 = Stream(**settings), settings["decay"], settings["w0"]
    for _ in range(40):
        wealth, fields, first = stream.wealth, any_fields("mem-lord", rng), not stream.discoveries
        u = fields.get("penalty_weight", 1)
        bound = settings["alpha"] - first * w0 / u
        test = apply(stream, ("start", fields))
        assert isinstance(test, type) == (bound < -SLACK)
        if isinstance(test, type):
            continue
        assert test.stake <= decay * wealth + (1 - decay) * w0 * first + SLACK
        assert test.prior_weight_used == close_to(
            min(fields.get("prior_weight", 1), 1 / (1 - bound))
        )
        if end(stream, test.index, any_value("mem-lord", rng)):
            most = min(test.stake, test.stake / test.alpha_t - u) + u * bound
            assert 0 <= stream.wealth - test.wealth <= most + SLACK


def test_mem_lord_keeps_its_estimate_within_alpha_when_rewards_return_the_payout():
    stream = Stream("mem-lord", gamma={"exponent": 3})
    for _ in range(30):
        stream.finish(stream.start(prior_weight=0.5).index, 0)
    assert stream.start().fdp_estimate <= 0.05


def test_mem_lord_abstains_until_it_forgets_and_then_begins_afresh():
    stream = Stream("mem-lord", decay=0.5, restart={"level_below": 2e-4, "memory_below": 0.05})
    tests = []
    for index in range(1, 8):
        tests.append(stream.start())
        if tests[-1].status == "running":
            stream.finish(index, 0 if index == 1 else 1)
    # Before test 7 the discovery counts for 0.5 ** 5, its first time below 0.05.
    assert [test.status for test in tests] == ["running"] * 2 + ["abstained"] * 4 + ["running"]
    assert {(test.alpha_t, test.stake) for test in tests[2:6]} == {(0, 0)}
    assert (tests[6].alpha_t, tests[6].wealth) == (tests[0].alpha_t, tests[0].wealth)
    assert stream.guarantee.startswith("No error rate is proved")


def test_a_cap_does_not_inflate_the_rewards_of_ero():
    capped, free = Stream("ero", max_level=0.001), Stream("ero")
    for stream in (capped, free):
        for _ in range(60):
            assert stream.finish(stream.start(effect_size=0.5).index, 0)
    assert capped.wealth == close_to(free.wealth)


def test_foster_stine_that_has_staked_all_its_wealth_has_none_left():
    for wins in range(25, 60):
        found = levels({"procedure": "foster-stine"}, in_turn(*[0] * wins, 1, 0, 0))
        assert found[-2:] == [0, 0]


def test_the_case_on_which_printed_algorithm_7_overspends():
    """Tests 1 to 13 start together. The discovery ends, then a candidate after each new start."""
    alpha, w0, gamma = 0.05, 0.025, sequence("power", 1.6)
    stream, printed = Stream("saffron"), []
    for t in range(1, 26):
        candidates_since_discovery = max(t - 14, 0)  # Counted by finish time.
        total = w0 * gamma(t - (t > 13) - candidates_since_discovery)
        if t > 13:
            total += (alpha - w0) * gamma(t - 13 - candidates_since_discovery)
        printed.append(total)
        assert stream.start().fdp_estimate <= alpha
        if t >= 13:
            assert stream.finish(t - 12, 0 if t == 13 else 0.4) == (t == 13)
    # Only tests 14 to 25 are still charged, and there is one discovery.
    assert sum(printed[13:]) == pytest.approx(0.134, abs=0.001)
    assert 0 < stream.fdp_estimate <= alpha


def test_the_sequence_of_lord_dependent_sums_as_its_proof_needs():
    xi = np.array(levels({"procedure": "lord-dependent", "w0": 0.005}, in_turn(*[1] * 5000)))
    head = (xi / 0.005) @ (1 + np.log(np.arange(1, 5001)))
    tail = 0.139307 * (1 / math.log(5000.5) + 1 / (2 * math.log(5000.5) ** 2))
    assert 1 < head + tail <= 1.000003


@pytest.mark.parametrize(
    ("alpha", "tolerance", "real", "at_least"), [(0.05, 0.15, 5, 0.0512), (0.01, 0.5, 0, 0.04)]
)
def test_lord_fdx_can_exceed_alpha_and_promises_only_its_allowance(
    alpha, tolerance, real, at_least
):
    """After so few real effects, one false discovery reaches the tolerance. Its chance is exact."""
    stream, none_yet = Stream("lord-fdx", alpha=alpha, tolerance=tolerance), 1.0
    for index in range(1, 2001):
        if (test := apply(stream, ("start", {}))) is StreamStopped:
            break
        none_yet *= 1 if index <= real else 1 - test.alpha_t
        stream.finish(index, 0 if index <= real else 1)
    allowance = (tolerance - alpha) / (2 * (1 - alpha))
    assert 1 / (real + 1) >= tolerance
    assert alpha < at_least < 1 - none_yet <= allowance
    assert f"at or below {allowance:g} if" in stream.guarantee


def test_lord_fdx_promises_alpha_when_its_allowance_is_smaller():
    assert "at or below 0.05 if" in Stream("lord-fdx", tolerance=0.1).guarantee


@pytest.mark.parametrize(
    "gamma", [{"half_life": 2}, {"exponent": 2}, {"half_life": 9, "horizon": 50}]
)
def test_lord_dependent_takes_any_sequence_that_meets_its_condition(gamma):
    whole = Stream("lord", gamma=gamma).settings["gamma"]
    term, last = sequence(**whole), whole.get("horizon", 100_000)
    total = math.fsum(term(t) * (1 + math.log(t)) for t in range(1, last + 1))
    assert Stream("lord-dependent", gamma=gamma, b0=0.05 / total * 0.998).start().alpha_t == (
        close_to(0.005 * term(1))
    )
    with pytest.raises(InvalidInput, match="the proof needs"):
        Stream("lord-dependent", gamma=gamma, b0=0.05 / total * 1.000001)
