"""Defaults, refused settings and calls, and inputs at the edge of what is allowed."""

import json
import math

import pytest

from alphaledger import Stream
from alphaledger.core import errors
from alphaledger.core.errors import InvalidInput
from alphaledger.core.guarantees import ANY_DEPENDENCE, Claim
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.staking import Staking
from alphaledger.core.settings import SETTINGS, START_FIELDS
from tests.core.histories import WITH_CONFLICTS, apply, each_procedure, seeded, takes

NOT_NUMBERS = [math.nan, math.inf, -1, True, "0.1", [0.1], 10**400]
LOG, POWER = {"kind": "log"}, {"kind": "power", "exponent": 1.6}
SAFFRON = {"w0": 0.025, "lambda": 0.5, "gamma": POWER}
ADDIS = {"lambda": 0.25, "tau": 0.5, "gamma": POWER}
JM = {"w0": 0.005, "b0": 0.05 - 0.005}
DEFAULTS = {
    "saffron": SAFFRON,
    "saffron-recycle": SAFFRON | {"max_level": 0.05},
    "lord": {"w0": 0.005, "gamma": LOG},
    "alpha-investing": {"w0": 0.025, "gamma": POWER},
    "addis": ADDIS | {"w0": 0.025},
    "addis-spending": ADDIS,
    **{name: {"gamma": LOG} for name in ("lond", "lond-reshaped", "e-lond", "alpha-spending")},
    **dict.fromkeys(("lord-1", "lord-2", "lord-3"), JM | {"gamma": LOG}),
    **dict.fromkeys(("lord-dependent", "foster-stine", "ero"), JM),
    "lord-fdx": {"tolerance": 0.15, "gamma": LOG},
    "spending-with-rewards": JM | {"c": 0.1, "kappa": 1},
    "mem-lord": {"w0": 0.025, "decay": 1, "gamma": LOG},
}


def blamed(call, *args, **kwargs):
    with pytest.raises(InvalidInput) as refusal:
        call(*args, **kwargs)
    assert refusal.value.extra["field"] in refusal.value.detail
    return refusal.value.extra["field"]


@each_procedure
def test_defaults(name):
    common = {"procedure": name, "alpha": 0.05, "max_level": 1}
    if name in WITH_CONFLICTS:
        common |= {"lag": 0, "overlapping_batches": False}
    assert Stream(name).settings == common | DEFAULTS[name]


@pytest.mark.parametrize(
    ("name", "given", "field"),
    [
        ("safron", {}, "procedure"),
        (7, {}, "procedure"),
        *[("saffron", {key: edge}, key) for key in ("alpha", "lambda") for edge in (0, 1)],
        *[("lord", {key: 0}, key) for key in ("w0", "max_level")],
        ("lord", {"max_level": 1.1}, "max_level"),
        ("lord", {"lag": 1.5}, "lag"),
        ("lord", {"overlapping_batches": 1}, "overlapping_batches"),
        *[(name, {"w0": 0.051}, "w0") for name in PROCEDURES],
        ("lord", {"alpha": 5e-324}, "w0"),
        *[(name, {"lambda": 0.5}, "lambda") for name in ("addis", "addis-spending")],
        ("addis", {"tau": 1.1}, "tau"),
        ("lord", {"gamma": "log"}, "gamma"),
        ("lord", {"gamma": {"kind": "flat"}}, "gamma.kind"),
        ("lord", {"gamma": {"horizn": 5}}, "gamma.horizn"),
        ("lord", {"gamma": {"kind": "uniform"}}, "gamma.horizon"),
        *[("lord", {"gamma": {"horizon": n}}, "gamma.horizon") for n in (0, 2.5, 10**9 + 1)],
        *[("lord", {"gamma": {"exponent": s}}, "gamma.exponent") for s in (1, 10.5)],
        ("lord", {"gamma": {"kind": "log", "exponent": 2}}, "gamma.exponent"),
        ("lord", {"gamma": {"kind": "log", "values": [1]}}, "gamma.values"),
        ("lord", {"gamma": {"kind": "custom"}}, "gamma.values"),
        *[
            ("lord", {"gamma": {"values": values}}, "gamma.values")
            for values in ([], [0], [0.1, 0.2], [0.6, 0.401], [0.5, -0.1], [math.nan], "1", 0.5)
        ],
        ("lord", {"gamma": {"values": [0.5], "horizon": 2}}, "gamma.horizon"),
        *[(name, {"w0": 0.03}, "w0") for name in ("lord-1", "lord-dependent")],
        *[(name, {"b0": 0.046}, "b0") for name in ("lord-1", "lord-2", "lord-3", "ero")],
        ("lord-dependent", {"b0": 0.05}, "b0"),
        *[("lord-fdx", {"tolerance": value}, "tolerance") for value in (0.05, 1)],
        ("spending-with-rewards", {"kappa": 0.95}, "kappa"),
        ("spending-with-rewards", {"c": 1}, "c"),
        *[("mem-lord", {"decay": value}, "decay") for value in (0, 1.1)],
        ("mem-lord", {"restart": {"level_below": 0.001}}, "restart.memory_below"),
        ("mem-lord", {"restart": {"memory_below": 0.1}}, "restart.level_below"),
        ("lord-2", {"lag": 1}, "lag"),
        ("mem-lord", {"overlapping_batches": True}, "overlapping_batches"),
    ],
)
def test_a_setting_that_voids_the_guarantee_is_refused(name, given, field):
    assert blamed(Stream, name, **given) == field


@each_procedure
def test_unused_and_malformed_settings_are_refused(name):
    for setting, option in SETTINGS.items():
        if option.kind == "number":
            for value in NOT_NUMBERS if setting in takes(name) else [0.01]:
                assert blamed(Stream, name, **{setting: value}) == setting


def test_an_unknown_name_is_told_the_nearest():
    for given, nearest in (({"procedure": "Safron"}, "saffron"), ({"lamda": 0.5}, "lambda")):
        with pytest.raises(InvalidInput, match=f"nearest known name is '{nearest}'"):
            Stream(**given)


@each_procedure
def test_bad_fields_and_outcomes_are_refused_and_change_nothing(name):
    stream, own = Stream(name), {option.name for option in PROCEDURES[name].start_fields}
    needed = {"effect_size": 2} if name == "ero" else {}
    for field in ("lag", "colour", *START_FIELDS):
        for value in NOT_NUMBERS if field in {"lag", *own} else [1]:
            assert blamed(stream.start, **needed | {field: value}) == field
    assert stream.state() == Stream(name).state()
    stream.start(**needed)
    before = stream.state()
    wanted, wrong = ("e_value", "p_value") if name == "e-lond" else ("p_value", "e_value")
    for value in [*NOT_NUMBERS, None, *([] if name == "e-lond" else [1.0000001])]:
        assert blamed(stream.finish, 1, **{wanted: value}) == wanted
    assert blamed(stream.finish, 1, **{wrong: 0.5}) == wrong
    assert stream.state() == before


def test_required_and_bounded_start_fields():
    assert blamed(Stream("ero").start) == "effect_size"
    assert blamed(Stream("mem-lord").start, penalty_weight=0.49) == "penalty_weight"
    assert blamed(Stream("lord-3").start, batch="") == "batch"


def test_a_lag_that_is_too_large_is_told_the_largest_allowed():
    stream = Stream()
    for lag in (9, 9, 9, 1):
        stream.start(lag=lag)
    with pytest.raises(errors.LagTooLarge, match="is 2;") as refusal:
        stream.start(lag=3)
    assert stream.start(lag=refusal.value.extra["max_lag"]).conflicts.lag == 2


def test_a_result_on_the_threshold_is_a_discovery():
    by_p, by_e = Stream("lond"), Stream("e-lond")
    assert by_p.finish(1, by_p.start().alpha_t)
    assert not by_p.finish(2, math.nextafter(by_p.start().alpha_t, 1))
    assert by_e.finish(1, e_value=1 / by_e.start().alpha_t)
    assert not by_e.finish(2, e_value=math.nextafter(1 / by_e.start().alpha_t, 0))


def at_an_edge(option, rng):
    if option.kind == "object":
        return {part.name: at_an_edge(part, rng) for part in option.parts}
    if option.kind == "boolean":
        return rng.random() < 0.5
    low = option.ge if option.gt is None else math.nextafter(option.gt, math.inf)
    high = (option.le or 1.7e308) if option.lt is None else math.nextafter(option.lt, 0)
    return rng.choice([low, high] if option.kind == "integer" else [low, max(low, 1e-300), high])


def stream_at_an_edge(name, rng):
    gammas = [
        {"exponent": math.nextafter(1, 2)},
        {"exponent": 10, "horizon": 10**9},
        {"kind": "uniform", "horizon": 10**9},
        {"values": [1] + [0] * 400},
        {"values": [5e-324] * 400},
    ]
    while True:
        given = {
            key: rng.choice(gammas) if key == "gamma" else at_an_edge(SETTINGS[key], rng)
            for key in sorted(takes(name))
            if rng.random() < 0.5
        }
        try:
            return Stream(name, **given)
        except InvalidInput:
            continue


@each_procedure
@seeded(20)
def test_extreme_inputs_give_finite_numbers_or_a_refusal(name, rng):
    stream, procedure = stream_at_an_edge(name, rng), PROCEDURES[name]
    outcome = at_an_edge(procedure.evidence, rng)
    for _ in range(rng.choice([20, 20, 300])):
        fields = {option.name: at_an_edge(option, rng) for option in procedure.start_fields}
        if isinstance(test := apply(stream, ("start", fields)), tuple):
            assert 0 <= test.alpha_t <= 1
            assert all(map(math.isfinite, (test.stake, test.wealth, test.fdp_estimate)))
            if rng.random() < 0.05:
                outcome = at_an_edge(procedure.evidence, rng)
            apply(stream, ("end", test.index, outcome))
    saved = json.dumps([stream.settings, stream.state()], allow_nan=False)
    assert Stream.restore(*json.loads(saved)).outlook() == stream.outlook()


def test_a_new_procedure_needs_one_class_and_one_line_in_the_registry(monkeypatch):
    class Halving(Staking):
        name, defaults, claims = "halving", {}, (Claim("FWER", ANY_DEPENDENCE),)

        def granted(self):
            return self.alpha

        def level(self, t, fields):
            return (self.alpha - self.stakes) / 2

    monkeypatch.setitem(PROCEDURES, "halving", Halving)
    stream = Stream("halving", alpha=0.5, lag=1, max_level=0.2)
    assert stream.start(batch="a").alpha_t == 0.2
    stream = Stream.restore(stream.settings, json.loads(json.dumps(stream.state())))
    assert stream.finish(1, 0.1)
    assert stream.start().alpha_t == 0.15
    assert list(stream.conflicts()) == [(1, ["batch"]), (2, ["running", "lag"])]
    assert "FWER" in stream.guarantee
