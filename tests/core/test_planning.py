"""Planning, against statsmodels."""

import dataclasses
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.power import NormalIndPower, TTestIndPower
from statsmodels.stats.proportion import power_proportions_2indep

from alphaledger.core.errors import InvalidInput
from alphaledger.core.planning.sizing import Plan, Question, plan
from tests.reference import close_to

each_level = pytest.mark.parametrize("level", [0.3, 0.05, 1e-3, 1e-9, 1e-300])
each_sides = pytest.mark.parametrize("sides", [1, 2])
each_question = pytest.mark.parametrize(
    "question",
    [
        Question(baseline=0.1, effect=0.01),
        Question(baseline=0.1, effect=-0.03, power=0.95),
        Question(baseline=0.002, effect=0.0005, power=0.5),
        Question(baseline=0.9, effect=0.1),
        Question("mean", sd=12.0, effect=0.5),
        Question("mean", sd=0.01, effect=-0.002, power=0.9),
    ],
)


def their_power(level, question, effect, size):
    side = "two-sided" if question.sides == 2 else "larger" if effect > 0 else "smaller"
    if question.metric == "mean":
        return NormalIndPower().power(effect / question.sd, size, level, alternative=side)
    return power_proportions_2indep(
        effect, question.baseline, size, alpha=level, alternative=side
    ).power


@each_level
@each_sides
def test_the_critical_z_has_the_level_as_its_tail(level, sides):
    answer = plan(level, Question(sides=sides))
    assert sides * math.erfc(answer.critical_z / math.sqrt(2)) / 2 == close_to(level, 1e-11)
    assert answer == Plan(level, answer.critical_z, sides=sides)


@each_level
@each_sides
@each_question
def test_the_size_is_the_least_with_the_wanted_power(level, sides, question):
    question = dataclasses.replace(question, sides=sides)
    answer = plan(level, question)
    for at, size in ((level, answer.n_per_arm), (0.05, answer.n_per_arm_at_0_05)):
        short, enough = (their_power(at, question, question.effect, n) for n in (size - 1, size))
        assert short < question.power <= enough


@each_level
@each_sides
@each_question
def test_a_size_gives_its_power_and_its_detectable_effect(level, sides, question):
    size = 2 * plan(level, question).n_per_arm
    question = dataclasses.replace(question, sides=sides, n_per_arm=size)
    answer = plan(level, question)
    assert answer.achieved_power == close_to(their_power(level, question, question.effect, size))
    assert their_power(level, question, answer.detectable_effect, size) == close_to(question.power)
    assert 0 < answer.detectable_effect / question.effect < 1


@each_sides
@pytest.mark.parametrize("split", [0.1, 0.3, 0.9])
def test_an_uneven_split_needs_what_statsmodels_says(sides, split):
    side, ratio = "two-sided" if sides == 2 else "larger", (1 - split) / split
    rates = plan(0.001, Question(baseline=0.1, lift=0.1, split=split, sides=sides))
    short, enough = (
        power_proportions_2indep(0.01, 0.1, 2 * split * n, ratio, 0.001, alternative=side).power
        for n in (rates.n_per_arm - 1, rates.n_per_arm)
    )
    assert short < 0.8 <= enough
    assert rates.n_treatment / rates.n_total == pytest.approx(split, abs=1e-4)
    assert rates.n_control + rates.n_treatment == rates.n_total
    means = plan(0.001, Question("mean", 40, sd=20, lift=0.025, split=split, sides=sides))
    theirs = NormalIndPower().solve_power(0.05, None, 0.001, 0.8, ratio, alternative=side)
    assert means.n_treatment == pytest.approx(theirs, abs=3)


def test_traffic_turns_units_into_days_and_days_into_units():
    by_days = plan(0.001, Question(baseline=0.1, effect=0.01, daily_traffic=5000, days=10))
    assert (by_days.n_total, by_days.days) == (64_182, 13)
    by_units = plan(0.001, Question(baseline=0.1, effect=0.01, n_per_arm=25_000))
    assert by_days == dataclasses.replace(by_units, days=13)


def test_both_directions_are_given():
    question = Question(baseline=0.1, effect=0.02, n_per_arm=9000)
    answer, falling = plan(0.01, question), plan(0.01, dataclasses.replace(question, effect=-0.02))
    assert (answer.n_per_arm_rise, answer.n_per_arm_fall) == (answer.n_per_arm, falling.n_per_arm)
    assert answer.detectable_fall == falling.detectable_effect < 0 < answer.detectable_rise
    assert answer.detectable_lift == close_to(answer.detectable_rise / 0.1)
    assert plan(0.01, Question(baseline=0.1, effect=0.2)).n_per_arm_fall is None


def test_recent_levels_give_a_range_of_sizes():
    question = Question(baseline=0.1, effect=0.01)
    answer = plan(0.01, question, recent=[0.002, 0.0, 0.05, 0.001])
    assert (answer.recent_tests, answer.recent_lowest_alpha_t) == (3, 0.001)
    assert (answer.recent_least_n_per_arm, answer.recent_most_n_per_arm) == (14_751, 32_091)


def test_a_size_alone_gives_a_rise():
    question = Question(baseline=0.1, n_per_arm=10_000)
    answer = plan(0.001, question)
    assert answer.n_per_arm is answer.achieved_power is None
    assert answer.detectable_effect > 0
    assert their_power(0.001, question, answer.detectable_effect, 10_000) == close_to(0.8)


def test_a_hopeless_size_still_learns_the_size_it_needs():
    answer = plan(1e-9, Question(baseline=0.5, effect=0.1, n_per_arm=3))
    assert answer.detectable_effect is None
    assert answer.n_per_arm == plan(1e-9, Question(baseline=0.5, effect=0.1)).n_per_arm


def test_a_t_test_needs_a_quarter_of_z_squared_more():
    answer = plan(1e-4, Question("mean", sd=1, effect=0.3))
    size = answer.n_per_arm + answer.critical_z**2 / 4
    short, enough = (TTestIndPower().power(0.3, n, 1e-4) for n in (size - 1, size + 1))
    assert short < 0.8 < enough


@pytest.mark.parametrize(
    ("level", "fields", "blamed"),
    [
        *[(level, {}, "level") for level in (0, 0.0, -0.1, 1, math.nan, None, "0.05", True)],
        (0.01, {"metric": "median"}, "metric"),
        (0.01, {"sides": 3}, "sides"),
        (0.01, {"power": 1}, "power"),
        (0.01, {"power": 0.01, "baseline": 0.1, "effect": 0.1}, "power"),
        (0.01, {"effect": 0.1}, "baseline"),
        (0.01, {"baseline": 10, "effect": 0.1}, "baseline"),
        (0.01, {"metric": "mean", "sd": 1, "baseline": 0.1}, "baseline"),
        (0.01, {"metric": "mean", "n_per_arm": 10}, "sd"),
        (0.01, {"metric": "mean", "sd": 0}, "sd"),
        (0.01, {"sd": 1, "effect": 0.1}, "sd"),
        (0.01, {"lift": 0.1}, "baseline"),
        (0.01, {"metric": "mean", "sd": 1, "lift": 0.1}, "baseline"),
        (0.01, {"baseline": 0.1, "effect": 0.01, "lift": 0.1}, "lift"),
        *[(0.01, {"baseline": 0.3, "lift": lift}, "lift") for lift in (0, 5, -2, 1e-12)],
        *[(0.01, {"split": split}, "split") for split in (0, 1, 50)],
        (0.01, {"baseline": 0.1, "days": 7}, "daily_traffic"),
        (0.01, {"baseline": 0.1, "days": 7, "daily_traffic": 10, "n_per_arm": 5}, "days"),
        (0.01, {"baseline": 0.1, "n_per_arm": 500, "sequential": True}, "effect"),
        *[(0.01, {"baseline": 0.1, "effect": e}, "effect") for e in (0, 1, -0.2, 1e-12, math.inf)],
        *[(1e-9, {"baseline": 0.5, "n_per_arm": n}, "n_per_arm") for n in (0, 2.5, 3, 10**400)],
    ],
)
def test_a_senseless_question_is_refused_by_field(level, fields, blamed):
    with pytest.raises(InvalidInput, match=blamed) as refusal:
        plan(level, Question(**fields))
    assert refusal.value.extra["field"] == blamed


SHARES = st.floats(0, 1) | st.sampled_from([5e-324, 1e-300, 1e-9, 1 - 2**-53])
ANYTHING = st.floats() | st.integers() | st.sampled_from([None, True, "1", 10**400, [1]])


@pytest.mark.slow
@settings(derandomize=True, deadline=None, database=None, max_examples=600)
@given(
    level=SHARES,
    spread=st.fixed_dictionaries({"baseline": SHARES})
    | st.fixed_dictionaries({"metric": st.just("mean"), "sd": st.floats(1e-100, 1e100)}),
    rest=st.fixed_dictionaries(
        {"power": SHARES, "sides": st.sampled_from([1, 2])},
        optional={
            "effect": st.floats(-1, 1) | st.floats(-1e100, 1e100),
            "n_per_arm": st.integers(1, 10**15),
            "split": st.floats(0.001, 0.999),
            "daily_traffic": st.floats(0.001, 1e10),
            "looks": st.integers(1, 3),
            "planned_end": st.booleans(),
        },
    ),
    spoilt=st.dictionaries(
        st.sampled_from([part.name for part in dataclasses.fields(Question)]), ANYTHING, max_size=1
    ),
)
def test_any_question_gets_finite_numbers_or_a_refusal(level, spread, rest, spoilt):
    try:
        answer = plan(level, Question(**spread | rest | spoilt))
    except InvalidInput as refusal:
        answer = refusal
    if isinstance(answer, InvalidInput):
        assert answer.extra["field"] in answer.detail
    else:
        assert all(math.isfinite(x) for x in vars(answer).values() if isinstance(x, float))
        assert answer.detectable_effect != 0
        assert 0 <= (answer.achieved_power or 0) <= 1
