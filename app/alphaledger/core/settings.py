"""A stream's settings: checked, with the procedure's defaults filled in."""

import reprlib
from collections.abc import Mapping, Sized
from typing import Any

from alphaledger.core.budget.gamma import GAMMA, MAX_CUSTOM_TERMS, resolve_gamma
from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import (
    ALPHA,
    LAG,
    MAX_LEVEL,
    OVERLAPPING_BATCHES,
    W0,
    WINS_ONLY,
    Option,
    check_all,
    unknown_name,
)
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES, RECOMMENDED
from alphaledger.core.procedures.base import Derived, Procedure, Settings, require

DEFAULT_FOR_WINS = "saffron-steady"


def defaults_of(procedure: type[Procedure]) -> dict[Option, Any]:
    """Every setting that the procedure takes, with its default, in the order they resolve."""
    defaults: dict[Option, Any] = {ALPHA: 0.05, MAX_LEVEL: 1.0, **procedure.defaults}
    if procedure.decides_later:
        del defaults[MAX_LEVEL]
    if procedure.takes_lags:
        defaults[LAG] = 0
    if procedure.takes_batches:
        defaults[OVERLAPPING_BATCHES] = False
    return defaults


# Every setting, and every start field, of any procedure.
SETTINGS = {o.name: o for procedure in PROCEDURES.values() for o in defaults_of(procedure)}
SETTINGS[WINS_ONLY.name] = WINS_ONLY
START_FIELDS = {o.name: o for procedure in PROCEDURES.values() for o in procedure.start_fields}


def procedure_named(name: object) -> type[Procedure]:
    if not isinstance(name, str) or name not in PROCEDURES:
        error = unknown_name(
            "procedure", name if isinstance(name, str) else reprlib.repr(name), PROCEDURES
        )
        raise InvalidInput(error.detail, field="procedure")
    return PROCEDURES[name]


def resolve_settings(given: Mapping[str, Any]) -> Settings:
    """The whole settings of a stream, fit for JSON. Resolving them again changes nothing."""
    rest = dict(given)
    name = rest.pop("procedure", None)
    values = check_all(rest, SETTINGS)
    wins_only = values.pop(WINS_ONLY.name, False)
    usual = DEFAULT_FOR_WINS if wins_only else DEFAULT_PROCEDURE
    procedure = procedure_named(usual if name is None else name)
    settings: Settings = {"procedure": procedure.name}
    for option, default in defaults_of(procedure).items():
        value = values.pop(option.name, None)
        if option is GAMMA:
            if value or default:
                value = resolve_gamma(value or {}, default or "custom")
            value = value or None
        elif value is None:
            value = default.of(settings) if isinstance(default, Derived) else default
        if value is not None:
            settings[option.name] = value
    for unused, value in values.items():
        if unused == MAX_LEVEL.name:
            require(
                value == 1,
                unused,
                f"does not apply to {procedure.name}, which decides after the start, at a level "
                "that a cap would not bound. Leave it out.",
            )
        elif unused not in (LAG.name, OVERLAPPING_BATCHES.name):
            raise _unused(procedure, "setting", unused)
        elif value:
            raise conflicts_unsupported_error(procedure, unused)
    procedure.check(settings)
    if W0.name in settings:  # A default can round to 0, and the stream could not be reopened.
        W0.check(settings[W0.name])
    if wins_only:
        check_takes_any_valid_p_value(settings, WINS_ONLY.name)
        settings[WINS_ONLY.name] = True
    return settings


def check_takes_any_valid_p_value(settings: Settings, field: str) -> None:
    """Planned ends and streams for wins only give p-values near 1 to tests that look weak.

    A procedure that refunds those, or that needs end times to be fixed, would lose its guarantee.
    """
    procedure = PROCEDURES[settings["procedure"]]
    if not procedure.needs_only_valid_p_values(settings):
        cause = " with tau below 1" if settings.get("tau", 1) < 1 else ""
        raise InvalidInput(
            f"The guarantee of {procedure.name}{cause} does not cover {field}. Leave it out, or "
            f"use a stream whose procedure is {DEFAULT_FOR_WINS}, with its default tau.",
            field=field,
        )


def resolve_new_settings(given: Mapping[str, Any]) -> Settings:
    """The same, for a stream that is to be stored. One stored already may have a longer γ."""
    gamma = given.get("gamma")
    if isinstance(gamma, Mapping) and isinstance(values := gamma.get("values"), Sized):
        require(
            len(values) <= MAX_CUSTOM_TERMS,
            "gamma.values",
            f"has {len(values):,} terms, and the most is {MAX_CUSTOM_TERMS:,}. For a longer "
            "stream, choose another kind of γ, with a horizon.",
        )
    return resolve_settings(given)


def resolve_fields(procedure: type[Procedure], given: Mapping[str, Any]) -> dict[str, float]:
    """A start's own fields, with defaults."""
    values = check_all(given, START_FIELDS)
    fields = {}
    for option, default in procedure.start_fields.items():
        if (value := values.pop(option.name, default)) is None:
            raise InvalidInput(
                f"Each start of {procedure.name} needs {option.name}. {option.meaning}",
                field=option.name,
            )
        if not isinstance(value, Derived):  # The procedure takes that from the stream's settings.
            fields[option.name] = value
    if values:
        raise _unused(procedure, "field", next(iter(values)))
    return fields


def _unused(procedure: type[Procedure], what: str, name: str) -> InvalidInput:
    return InvalidInput(
        f"{procedure.name} does not use the {what} {name}. Leave it out, or choose a procedure "
        "that does.",
        field=name,
    )


def conflicts_unsupported_error(procedure: type[Procedure], field: str) -> InvalidInput:
    manner = (
        "uses each result as it comes" if procedure.decides_later else "takes one test at a time"
    )
    if procedure.needs_batch:
        manner = "decides a batch from the results of all earlier ones"
    return InvalidInput(
        f"{procedure.name} {manner}, and its guarantee does not cover {field}. "
        f"Leave it out, or choose a procedure that allows conflicts, such as {RECOMMENDED[0]}.",
        field=field,
    )
