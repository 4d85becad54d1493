"""Defaults, refused settings and calls, and inputs at the edge of what is allowed."""

import json
import math

import numpy as np
import pytest

from alphaledger import Stream
from alphaledger.core import errors
from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import unknown_name
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.claims import ANY_DEPENDENCE, Claim
from alphaledger.core.procedures.staking import Staking
from alphaledger.core.settings import SETTINGS, START_FIELDS, resolve_new_settings
from tests.core.histories import LATER, WITH_CONFLICTS, apply, each_procedure, seeded, takes

NOT_NUMBERS = [math.nan, math.inf, -1, True, "0.1", [0.1], 10**400]
LOG, POWER = {"kind": "log"}, {"kind": "power", "exponent": 1.6}
SAFFRON = {"w0": 0.025, "lambda": 0.5, "gamma": POWER}
ADDIS = {"lambda": 0.25, "tau": 0.5, "gamma": POWER}
JM = {"w0": 0.005, "b0": 0.05 - 0.005}
BATCH = {"gamma": POWER, "overlapping_batches": False}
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
    "saffron-steady": {"w0": 0.05 * 0.75, "lambda": 0.2, "tau": 1, "max_level": 0.05}
    | {"max_weight": 4, "gamma": {"kind": "steady", "half_life": 15}},
    "lord-discard": {"w0": 0.005, "tau": 0.5, "gamma": LOG},
    "online-fallback": {"gamma": LOG},
    "lord-decay": {"decay": 0.99, "smoothing": 0.5, "gamma": LOG},
    "addis-exhaustive": ADDIS,
    "sup-lord": {"tolerance": 0.15, "min_discoveries": 30, "pace": 0.05, "pace_length": 30}
    | {"gamma": LOG},
    **dict.fromkeys(("batch-bh", "batch-prds", "batch-by"), BATCH),
    "batch-storey-bh": BATCH | {"lambda": 0.5},
    **{name: {"window": 0, "gamma": LOG} for name in ("toad", "e-toad")},
}


def blamed(call, *args, **kwargs):
    with pytest.raises(InvalidInput) as refusal:
        call(*args, **kwargs)
    assert refusal.value.extra["field"] in refusal.value.detail
    return refusal.value.extra["field"]


@each_procedure
def test_defaults(name):
    common = {"procedure": name, "alpha": 0.05} | ({} if name in LATER else {"max_level": 1})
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
        *[("lord", {"gamma": {"half_life": h}}, "gamma.half_life") for h in (0, -1, 2e9)],
        ("lord", {"gamma": {"kind": "log", "half_life": 5}}, "gamma.half_life"),
        ("saffron-steady", {"gamma": {"kind": "power"}}, "gamma.kind"),
        ("saffron-steady", {"gamma": {"values": [1]}}, "gamma.kind"),
        ("saffron-steady", {"max_weight": 0.9}, "max_weight"),
        ("saffron-steady", {"tau": 0.2}, "lambda"),
        ("lord", {"plus_one": True}, "plus_one"),
        ("lord-discard", {"w0": 0.026}, "w0"),
        ("addis-exhaustive", {"lambda": 0.024}, "lambda"),
        ("addis-exhaustive", {"lag": 1}, "lag"),
        ("lord-decay", {"smoothing": 0}, "smoothing"),
        ("sup-lord", {"pace_length": 21, "gamma": {"horizon": 20}}, "pace_length"),
        ("sup-lord", {"tolerance": 1e-5}, "tolerance"),
        ("lord-dependent", {"gamma": {"values": [0.5, 0.5]}}, "gamma"),
        ("toad", {"overlapping_batches": True}, "overlapping_batches"),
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


@pytest.mark.parametrize(
    ("name", "known", "hint"),
    [
        ("metadata", ["p_value", "e_value"], "The known names are p_value, e_value."),
        ("archived", ["limit", "cursor"], "The known names are limit, cursor."),
        ("pvalue", ["p_value", "e_value"], "The nearest known name is 'p_value'."),
        ("steady", list(PROCEDURES), "The nearest known name is 'saffron-steady'."),
        ("colour", [], "Leave it out."),
    ],
)
def test_only_a_near_name_is_offered(name, known, hint):
    assert unknown_name("field", name, known).detail == f"Unknown field {name!r}. {hint}"


def test_a_long_custom_gamma_is_refused_only_for_a_new_stream():
    longest, longer = ({"gamma": {"values": [1e-5] * count}} for count in (10_000, 10_001))
    assert resolve_new_settings(longest)["gamma"]["horizon"] == 10_000
    assert blamed(resolve_new_settings, longer) == "gamma.values"
    assert Stream(**longer).start().alpha_t > 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [np.float16, np.float32, np.float64, np.longdouble])
def test_numpy_numbers_are_taken_with_no_warning(kind):
    stream = Stream("saffron-steady", alpha=kind(0.25), lag=np.int8(1))
    assert stream.finish(stream.start(weight=kind(2)).index, kind(2**-10))
    assert blamed(stream.finish, 1, kind("inf")) == "p_value"


@each_procedure
def test_bad_fields_and_outcomes_are_refused_and_change_nothing(name):
    stream, own = Stream(name), {option.name for option in PROCEDURES[name].start_fields}
    needed = {"effect_size": 2} if name == "ero" else {}
    needed |= {"batch": "a"} if stream.procedure.needs_batch else {}
    for field in ("lag", "colour", *START_FIELDS):
        for value in NOT_NUMBERS if field in {"lag", *own} else [1]:
            assert blamed(stream.start, **needed | {field: value}) == field
    assert stream.state() == Stream(name).state()
    stream.start(**needed)
    before = stream.state()
    wanted, wrong = ("e_value", "p_value") if name[:2] == "e-" else ("p_value", "e_value")
    for value in [*NOT_NUMBERS, None, *([] if name[:2] == "e-" else [1.0000001])]:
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
    if option.name == "weight":
        return rng.choice([0.01, 1, 4, 1000])
    low = option.ge if option.gt is None else math.nextafter(option.gt, math.inf)
    high = (option.le or 1.7e308) if option.lt is None else math.nextafter(option.lt, 0)
    return rng.choice([low, high] if option.kind == "integer" else [low, max(low, 1e-300), high])


def stream_at_an_edge(name, rng):
    gammas = [
        {"exponent": math.nextafter(1, 2)},
        {"exponent": 10, "horizon": 10**9},
        {"kind": "uniform", "horizon": 10**9},
        {"half_life": 5e-324},
        {"half_life": 1e9, "horizon": rng.choice([3, 10**9])},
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


@pytest.mark.slow
@each_procedure
@seeded(20)
def test_extreme_inputs_give_finite_numbers_or_a_refusal(name, rng):
    stream, procedure = stream_at_an_edge(name, rng), PROCEDURES[name]
    outcome = at_an_edge(procedure.evidence, rng)
    for _ in range(rng.choice([20, 20, 300])):
        fields = {option.name: at_an_edge(option, rng) for option in procedure.start_fields}
        if procedure.needs_batch:
            fields["batch"] = stream.started // 5
        if isinstance(test := apply(stream, ("start", fields)), tuple):
            assert 0 <= test.alpha_t <= 1
            assert all(map(math.isfinite, (test.stake, test.wealth, test.fdp_estimate)))
            if rng.random() < 0.05:
                outcome = at_an_edge(procedure.evidence, rng)
            apply(stream, ("end", test.index, outcome))
    json.dumps(stream.decisions(), allow_nan=False)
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
