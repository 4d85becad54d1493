"""The types of request fields. The checks are the core's own; pydantic runs them."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    Field,
    PlainValidator,
    WithJsonSchema,
)

from alphaledger.core import limits
from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import E_VALUE, LAG, P_VALUE, Option
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.settings import procedure_named
from alphaledger.ledger.storage import clock

DEADLINE_SECONDS = Option(
    "deadline_seconds", "How long a test may run before it is overdue.", "integer", ge=1, le=10**9
)


def _schema(option: Option) -> dict[str, Any]:
    names = ("exclusiveMinimum", "minimum", "exclusiveMaximum", "maximum")
    bounds = zip(names, (option.gt, option.ge, option.lt, option.le), strict=True)
    bounded = {name: bound for name, bound in bounds if bound is not None}
    shapes: dict[str, dict[str, Any]] = {
        "choice": {"type": "string", "enum": list(option.choices)},
        "numbers": {"type": "array", "minItems": 1, "items": {"type": "number", **bounded}},
        "object": {
            "type": "object",
            "properties": {p.name: {"anyOf": [_schema(p), {"type": "null"}]} for p in option.parts},
            "additionalProperties": False,
        },
    }
    return shapes.get(option.kind, {"type": option.kind, **bounded}) | {
        "description": option.meaning
    }


def _checked(check: Callable[[Any], Any], schema: dict[str, Any]) -> Any:
    return Annotated[Any, PlainValidator(check), WithJsonSchema(schema)]


def _optional(check: Callable[[Any], Any], schema: dict[str, Any]) -> Any:
    return _checked(
        lambda value: None if value is None else check(value),
        {"anyOf": [schema, {"type": "null"}], "description": schema.get("description", "")},
    )


def optional_fields(options: Iterable[Option]) -> dict[str, Any]:
    return {option.name: (_optional(option.check, _schema(option)), None) for option in options}


def _text(field: str, meaning: str, *, least: int = 0, most: int = limits.MAX_NAME) -> Any:
    """The check and the schema of a text field."""

    def check(value: Any) -> str:
        if not isinstance(value, str) or len(value) < least:
            raise InvalidInput(f"{field} must be text{', not empty' * least}.", field=field)
        return limits.check_text(value, field, most)

    return check, {"type": "string", "minLength": least, "maxLength": most, "description": meaning}


def _label(value: Any) -> str:
    """Batches are often numbered. 7 and "7" are the same label."""
    check, _ = _text("batch", "", least=1)
    return str(check(str(value) if type(value) is int else value))


def _time(field: str, meaning: str) -> Any:
    schema = {"type": "string", "format": "date-time", "description": meaning}
    return _optional(lambda value: clock.parse(value, field), schema)


check_key, _KEY = _text("key", "Your own id for the test. It makes a retry safe.", least=1)
_LABEL = {"type": ["string", "integer"], "description": "The label of a mini-batch."}

if TYPE_CHECKING:  # mypy cannot follow types that are built by calls.
    Key = str | None
    Name = str | None
    Team = str | None
    Batch = str | None
    Deadline = str | None
    Expiry = str | None
    Description = str | None
    Reason = str | None
    Label = str
    ProcedureName = str
    Lag = int | None
    Seconds = int | None
    Metadata = dict[str, Any] | None
    PValue = float | None
    EValue = float | None
else:
    Key = _optional(check_key, _KEY)
    Name = _optional(*_text("name", "A name for people to read."))
    Team = _optional(*_text("team", "The token's team by default. An admin may name any."))
    Label, Batch = _checked(_label, _LABEL), _optional(_label, _LABEL)
    Deadline = _time("deadline", "When the test becomes overdue. The stream's by default.")
    Expiry = _time("expires_at", "When the token stops working. Null for never.")
    Description = _optional(*_text("description", "What it is for.", most=limits.MAX_PROSE))
    Reason = _optional(*_text("reason", "Why there is no outcome.", most=limits.MAX_PROSE))
    ProcedureName = _checked(
        lambda name: procedure_named(name).name, {"type": "string", "enum": list(PROCEDURES)}
    )
    Lag = _optional(LAG.check, _schema(LAG))
    Seconds = _optional(DEADLINE_SECONDS.check, _schema(DEADLINE_SECONDS))
    Metadata = _optional(limits.check_metadata, {"type": "object", "description": "Any JSON."})
    PValue, EValue = (_checked(option.check, _schema(option)) for option in (P_VALUE, E_VALUE))

StreamName = Annotated[str, Field(pattern=limits.STREAM_NAME, examples=["checkout"])]
Cap = Annotated[int, Field(ge=0, le=10**9)]
