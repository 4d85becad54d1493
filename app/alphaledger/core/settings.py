"""A stream's settings: checked, with the procedure's defaults filled in."""

import reprlib
from collections.abc import Mapping
from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.gamma import GAMMA, resolve_gamma
from alphaledger.core.options import (
    ALPHA,
    LAG,
    MAX_LEVEL,
    OVERLAPPING_BATCHES,
    W0,
    Option,
    check_all,
    unknown_name,
)
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES
from alphaledger.core.procedures.base import Derived, Procedure, Settings


def defaults_of(procedure: type[Procedure]) -> dict[Option, Any]:
    """Every setting that the procedure takes, with its default, in the order they resolve."""
    conflicts = {} if procedure.one_at_a_time else {LAG: 0, OVERLAPPING_BATCHES: False}
    return {ALPHA: 0.05, MAX_LEVEL: 1.0, **procedure.defaults, **conflicts}


# Every setting, and every start field, of any procedure.
SETTINGS = {o.name: o for procedure in PROCEDURES.values() for o in defaults_of(procedure)}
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
    procedure = procedure_named(DEFAULT_PROCEDURE if name is None else name)
    values = check_all(rest, SETTINGS.values())
    settings: Settings = {"procedure": procedure.name}
    for option, default in defaults_of(procedure).items():
        value = values.pop(option.name, None)
        if option is GAMMA:
            value = resolve_gamma(value or {}, default)
        elif value is None:
            value = default.of(settings) if isinstance(default, Derived) else default
        if value is not None:
            settings[option.name] = value
    for unused, value in values.items():
        if unused not in (LAG.name, OVERLAPPING_BATCHES.name):
            raise _unused(procedure, "setting", unused)
        if value:
            raise no_conflicts(procedure, unused)
    procedure.check(settings)
    if W0.name in settings:  # A default can round to 0, and the stream could not be reopened.
        W0.check(settings[W0.name])
    return settings


def resolve_fields(procedure: type[Procedure], given: Mapping[str, Any]) -> dict[str, float]:
    """A start's own fields, with defaults."""
    values = check_all(given, START_FIELDS.values())
    fields = {}
    for option, default in procedure.start_fields.items():
        if (value := values.pop(option.name, default)) is None:
            raise InvalidInput(
                f"Each start of {procedure.name} needs {option.name}. {option.meaning}",
                field=option.name,
            )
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


def no_conflicts(procedure: type[Procedure], field: str) -> InvalidInput:
    return InvalidInput(
        f"{procedure.name} takes one test at a time, and its guarantee does not cover {field}. "
        f"Leave it out, or choose a procedure that allows conflicts, such as {DEFAULT_PROCEDURE}.",
        field=field,
    )
