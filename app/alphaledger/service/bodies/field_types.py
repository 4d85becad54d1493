"""The types of request fields. The checks are the core's own; pydantic runs them."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, PlainValidator, WithJsonSchema

from alphaledger.core import fields, limits
from alphaledger.core.options import Option
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.settings import procedure_named

DEADLINE_SECONDS = Option(
    "deadline_seconds", "How long a test may run before it is overdue.", "integer", ge=1, le=10**9
)
LAG_SECONDS = Option(
    "lag_seconds",
    "Each start's lag covers at least the tests that started within this time before it.",
    "integer",
    ge=1,
    le=10**9,
)
WORDING = Option(
    "wording",
    "Whether pages speak of wins and shipping, or neutrally of higher and lower.",
    "choice",
    choices=("product", "neutral"),
)
DESCRIPTION = Option("description", "What it is for.", "text", le=limits.MAX_PROSE)
REASON = Option("reason", "Why there is no outcome.", "text", le=limits.MAX_PROSE)
EXPIRES_AT = Option("expires_at", "When the token stops working. Null for never.", "time")
FINAL = Option("final", "End the test with this look, whatever it finds.", "boolean")
AS_OF = Option("as_of", "When the look's data ends. Now by default, and never later.", "time")
REPLACE = Option("replace", "The latest look was wrong, and this takes its place.", "boolean")
IGNORE_SPLIT = Option(
    "ignore_split", "Take totals that fail the declared split. That stays on record.", "boolean"
)
WITHDRAW = Option("withdraw", "Take the result back. The test counts as abandoned.", "boolean")
CLOSE_BATCH = Option("close_batch", "Make the tests a batch, and close it at once.", "boolean")
DEFAULT = Option("default", "Set the caps of teams that have none of their own.", "boolean")


def _schema(option: Option) -> dict[str, Any]:
    names = ("exclusiveMinimum", "minimum", "exclusiveMaximum", "maximum")
    bounds = zip(names, (option.gt, option.ge, option.lt, option.le), strict=True)
    bounded = {name: bound for name, bound in bounds if bound is not None}
    length = {"minLength": option.shortest, "maxLength": option.longest}
    shapes: dict[str, dict[str, Any]] = {
        "text": {"type": "string", **length},
        "label": {"type": ["string", "integer"], **length},
        "time": {"type": "string", "format": "date-time"},
        "json": {"type": "object"},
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


def _optional(option: Option) -> Any:
    return _checked(
        lambda value: None if value is None else option.check(value),
        {"anyOf": [_schema(option), {"type": "null"}], "description": option.meaning},
    )


def optional_fields(options: Iterable[Option]) -> dict[str, Any]:
    return {option.name: (_optional(option), None) for option in options}


def checked_later(schema: dict[str, Any]) -> Any:
    """A field that only the core can check, beside the stream's or the experiment's own facts."""
    return Annotated[Any, WithJsonSchema(schema)]


def list_of(item: Option, most: int) -> Any:
    return checked_later({"type": "array", "minItems": 1, "maxItems": most, "items": _schema(item)})


def _why() -> Any:
    """A reason that must say something."""
    why = Option("reason", "Why, for the record.", "text", ge=1, le=limits.MAX_PROSE)
    return _checked(
        lambda value: why.check("" if isinstance(value, str) and value.isspace() else value),
        _schema(why),
    )


if TYPE_CHECKING:  # mypy cannot follow types that are built by calls.
    Name = str | None
    Team = str | None
    Batch = str | None
    Dataset = str | None
    Expiry = str | None
    Description = str | None
    Reason = str | None
    Wording = str | None
    Why = str
    ProcedureName = str | None
    Seconds = int | None
    LagSeconds = int | None
    CloseBatch = bool | None
    Default = bool | None
else:
    Name, Team, Batch, Dataset = map(
        _optional, (fields.NAME, fields.TEAM, fields.BATCH, fields.DATASET)
    )
    Expiry, Description, Reason, Wording = map(
        _optional, (EXPIRES_AT, DESCRIPTION, REASON, WORDING)
    )
    Seconds, LagSeconds = map(_optional, (DEADLINE_SECONDS, LAG_SECONDS))
    CloseBatch, Default = map(_optional, (CLOSE_BATCH, DEFAULT))
    Why = _why()
    ProcedureName = _checked(
        lambda name: None if name is None else procedure_named(name).name,
        {"anyOf": [{"type": "string", "enum": list(PROCEDURES)}, {"type": "null"}]},
    )

StreamName = Annotated[str, Field(pattern=limits.STREAM_NAME, examples=["checkout"])]
Cap = Annotated[int, Field(ge=0, le=10**9)]
