"""Random settings and random calls on a stream, some of which must be refused."""

import functools
import inspect
import random

import pytest

from alphaledger import Stream
from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.settings import defaults_of
from tests.reference import end

WITH_CONFLICTS = [name for name, procedure in PROCEDURES.items() if procedure.takes_lags]
LATER = [name for name, procedure in PROCEDURES.items() if procedure.decides_later]
AT_ONCE = [name for name in PROCEDURES if name not in LATER]
each_procedure = pytest.mark.parametrize("name", PROCEDURES)
each_with_conflicts = pytest.mark.parametrize("name", WITH_CONFLICTS)


def seeded(examples):
    """Run a test on this many random generators, the same ones each time."""

    def decorate(test):
        @functools.wraps(test)
        def on_each(**given):
            for example in range(examples):
                seed = f"{test.__name__} {given.get('name')} {example}"
                try:
                    test(**given, rng=random.Random(seed))
                except BaseException as failure:
                    failure.add_note(f"The seed was {seed!r}.")
                    raise

        others = [p for p in inspect.signature(test).parameters.values() if p.name != "rng"]
        on_each.__signature__ = inspect.Signature(others)
        return on_each

    return decorate


def takes(name):
    return {option.name for option in defaults_of(PROCEDURES[name])}


def any_gamma(rng):
    values = sorted((rng.choice([0, 1, rng.random()]) for _ in range(40)), reverse=True)
    return rng.choice(
        [
            {"kind": "log"},
            {"kind": "log", "horizon": rng.choice([15, 2000])},
            {"kind": "power", "exponent": rng.choice([1.01, 1.6, 3, 10])},
            {"kind": "power", "horizon": rng.randint(1, 60)},
            {"half_life": rng.choice([0.3, 15, 400]), "horizon": rng.choice([None, 25])},
            {"kind": "uniform", "horizon": rng.randint(10, 40)},
            {"kind": "custom", "values": [value / sum(values) for value in values]},
        ]
    )


def any_settings(name, rng, **fixed):
    """Allowed settings, often odd ones."""
    alpha = rng.choice([0.01, 0.05, 0.2, 0.7])
    w0 = alpha * rng.choice([0.01, 0.25] if "b0" in takes(name) else [0.01, 0.5, 1])
    lambda_ = rng.choice([0.01, 0.25, 0.5, 0.8])
    pool = {
        "alpha": alpha,
        "w0": w0,
        "b0": rng.choice([alpha - w0, alpha / 2]),
        "lambda": lambda_,
        "tau": rng.choice([lambda_ + 0.125, 1]),
        "gamma": any_gamma(rng),
        "max_level": rng.choice([None, None, 1, 0.02, 0.001]),
        "lag": rng.choice([0, 0, 1, 4]),
        "overlapping_batches": rng.random() < 0.5,
        "tolerance": alpha + rng.choice([0.02, 0.25]),
        "c": rng.choice([0.1, 0.6]),
        "kappa": rng.choice([1 - alpha / 4, 1, 3]),
        "decay": rng.choice([1, 0.99, 0.6]),
        "restart": rng.choice([None, {"level_below": w0 / 70, "memory_below": 0.3}]),
    }
    pool |= {
        "max_weight": rng.choice([1, 4, 50]),
        "plus_one": rng.random() < 0.5,
        "smoothing": rng.choice([0.01, 0.5, 3]),
        "min_discoveries": rng.choice([5, 30]),
        "pace": rng.choice([0, 0.05, 0.7, 3]),
        "pace_length": rng.choice([None, 1]),
        "window": rng.choice([0, 3, 100]),
    }
    if name == "saffron-steady":
        half_life, horizon = rng.choice([0.3, 15, 400]), rng.choice([None, None, 12, 60])
        pool["gamma"] = {"half_life": half_life, "horizon": horizon}
    elif name == "lord-dependent":
        pool["gamma"] = rng.choice([None, {"values": [0.2 / j**2 for j in range(1, 40)]}])
    elif name == "lord-discard":
        pool["w0"] *= pool["tau"]
    elif name == "addis-exhaustive":
        pool["lambda"] = max(lambda_, pool["tau"] * alpha)
    given = {key: value for key, value in (pool | fixed).items() if key in takes(name)}
    return Stream(name, **given).settings


def any_value(name, rng):
    """A p-value or e-value, often on a threshold; None abandons the test."""
    p = rng.choice([None, 0, 1e-9, 10 ** rng.uniform(-5, -1), 0.25, 0.5, rng.random(), 1])
    return 1 / max(p, 1e-300) - 1 if name.startswith("e-") and p is not None else p


def any_fields(name, rng):
    if name == "ero":
        return {"effect_size": rng.choice([0.5, 2, 6])}
    if name == "mem-lord" and rng.random() < 0.7:
        weights = [0.3, 1, 1.004, 4]
        return {"prior_weight": rng.choice(weights), "penalty_weight": rng.choice(weights)}
    if name == "saffron-steady" and rng.random() < 0.7:
        return {"weight": rng.choice([0.01, 0.25, rng.uniform(0.01, 1), rng.uniform(1, 5)])}
    if "toad" in name and rng.random() < 0.3:
        return {"window": rng.randint(0, 8)}
    return {}


def apply(stream, call, **extra):
    """Make a call. Return its answer, or the class of its refusal."""
    try:
        match call:
            case "start", fields:
                return stream.start(**fields, **extra)
            case "end", index, value:
                return bool(end(stream, index, value))
            case "close", batch, team:
                return stream.close_batch(batch, team=team)
    except AlphaledgerError as refusal:
        return type(refusal)


def any_history(stream, rng, count=70):
    """Make random calls on a new stream, and yield each with its answer."""
    name, running, newest = stream.settings["procedure"], [], 0
    rates = [0, 0.3, 0.9] if name in WITH_CONFLICTS else [0.03]
    lags, batches, crowding = rng.choice(rates), rng.choice(rates), rng.choice(rates) / 3 + 0.3
    if name in LATER:
        lags, batches = 0.03, 0.97 if PROCEDURES[name].needs_batch else 0.03
        crowding = rng.choice([0.1, 0.3, 0.5])
    for _ in range(count):
        team, newest = rng.choice(["", "red"]), newest + (rng.random() < 0.12)
        batch = f"b{newest - (rng.random() < 0.25)}"
        if rng.random() < 0.04:
            call = "end", rng.randint(0, stream.started + 1), any_value(name, rng)
        elif rng.random() < batches / 6:
            call = "close", batch, team
        elif running and rng.random() > crowding:
            call = "end", rng.choice(running), any_value(name, rng)
        else:
            call = "start", any_fields(name, rng)
            if rng.random() < lags:
                call[1]["lag"] = rng.randint(0, 4)
            if rng.random() < batches:
                call[1].update(batch=batch, team=team)
        answer = apply(stream, call)
        if getattr(answer, "status", None) == "running":
            running.append(answer.index)
        elif isinstance(answer, bool):
            running.remove(call[1])
        yield call, answer


def any_calls(settings, rng, count=70):
    return [call for call, _ in any_history(Stream(**settings), rng, count)]


def accepted_history(settings, rng):
    """The calls of a random history that are not refused, and the level of each start."""
    history = any_history(Stream(**settings), rng)
    accepted = [(call, answer) for call, answer in history if not isinstance(answer, type)]
    levels = [answer.alpha_t for call, answer in accepted if call[0] == "start"]
    return [call for call, _ in accepted], levels


def agrees(found, expected, relative, absolute=0.0):
    """What `pytest.approx` would say of two numbers. That costs more than most calls do."""
    return abs(found - expected) <= max(relative * abs(expected), absolute)


def levels_of(settings, calls):
    stream = Stream(**settings)
    answers = [apply(stream, call) for call in calls]
    return [answer.alpha_t for answer in answers if isinstance(answer, tuple)]
