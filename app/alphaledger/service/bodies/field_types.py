"""The types of request fields. The checks are the core's own; pydantic runs them."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    Field,
    PlainValidator,
    WithJsonSchema,
)

from alphaledger.core import limits, results
from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import E_VALUE, LAG, P_VALUE, Option
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES
from alphaledger.core.settings import procedure_named
from alphaledger.ledger.storage import clock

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
FINAL = Option("final", "End the test with this look, whatever it finds.", "boolean")
WITHDRAW = Option("withdraw", "Take the result back. The test counts as abandoned.", "boolean")
CLOSE_BATCH = Option("close_batch", "Make the tests a batch, and close it at once.", "boolean")
DEFAULT = Option("default", "Set the caps of teams that have none of their own.", "boolean")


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
    return {option.name: (_option(option), None) for option in options}


def _text(field: str, meaning: str, *, least: int = 0, most: int = limits.MAX_NAME) -> Any:
    """The check and the schema of a text field."""

    def check(value: Any) -> str:
        if not isinstance(value, str) or len(value) < least:
            raise InvalidInput(f"{field} must be text{', not empty' * least}.", field=field)
        return limits.check_text(value, field, most)

    return check, {"type": "string", "minLength": least, "maxLength": most, "description": meaning}


def _label(field: str, meaning: str) -> Any:
    """Batches and variants are often numbered. 7 and "7" are the same label."""
    check, _ = _text(field, meaning, least=1)
    return _optional(
        lambda value: check(str(value) if type(value) is int else value),
        {"type": ["string", "integer"], "minLength": 1, "description": meaning},
    )


def _option(option: Option) -> Any:
    return _optional(option.check, _schema(option))


def _why() -> Any:
    check, schema = _text("reason", "What was wrong.", least=1, most=limits.MAX_PROSE)

    def says_something(value: Any) -> Any:
        return check(value if not isinstance(value, str) or value.strip() else "")

    return _checked(says_something, schema)


def _time(field: str, meaning: str) -> Any:
    schema = {"type": "string", "format": "date-time", "description": meaning}
    return _optional(lambda value: clock.parse(value, field), schema)


check_key, _KEY = _text("key", "Your own id for the test. It makes a retry safe.", least=1)

if TYPE_CHECKING:  # mypy cannot follow types that are built by calls.
    Key = str | None
    Name = str | None
    Team = str | None
    Batch = str | None
    Deadline = str | None
    Expiry = str | None
    Description = str | None
    Reason = str | None
    ProcedureName = str
    Lag = int | None
    Seconds = int | None
    Metadata = dict[str, Any] | None
    PValue = float | None
    EValue = float | None
    Dataset = str | None
    Experiment = str | None
    Variant = str | None
    Metric = str | None
    Alternative = str | None
    Better = str | None
    Why = str
    LagSeconds = int | None
    PlannedN = int | None
    Units = int | None
    Estimate = float | None
    StandardError = float | None
    Control = dict[str, float] | None
    Treatment = dict[str, float] | None
    Final = bool | None
    Withdraw = bool | None
    CloseBatch = bool | None
    Default = bool | None
else:
    Key = _optional(check_key, _KEY)
    Name = _optional(*_text("name", "A name for people to read."))
    Team = _optional(
        *_text(
            "team",
            "The token's team by default. An admin, or a token with all_teams, may name any.",
        )
    )
    Batch = _label("batch", "The label of a batch: one team's tests that share data.")
    Dataset = _label("dataset", "Existing data that tests of several teams reuse.")
    Experiment = _label("experiment", "A label that groups tests. It changes no level.")
    Variant = _label("variant", "The experiment's variant that is tested against its control.")
    Metric = _label("metric", "What is measured.")
    Why = _why()
    Deadline = _time("deadline", "When the test becomes overdue. The stream's by default.")
    Expiry = _time("expires_at", "When the token stops working. Null for never.")
    Description = _optional(*_text("description", "What it is for.", most=limits.MAX_PROSE))
    Reason = _optional(*_text("reason", "Why there is no outcome.", most=limits.MAX_PROSE))
    ProcedureName = _checked(
        lambda name: procedure_named(DEFAULT_PROCEDURE if name is None else name).name,
        {"anyOf": [{"type": "string", "enum": list(PROCEDURES)}, {"type": "null"}]},
    )
    Lag, Seconds, LagSeconds = map(_option, (LAG, DEADLINE_SECONDS, LAG_SECONDS))
    Metadata = _optional(limits.check_metadata, {"type": "object", "description": "Any JSON."})
    PValue, EValue = map(_option, (P_VALUE, E_VALUE))
    Alternative, Better = map(_option, (results.ALTERNATIVE, results.BETTER))
    PlannedN, Units = map(_option, (results.PLANNED_N, results.N))
    Estimate, StandardError = map(_option, (results.ESTIMATE, results.STANDARD_ERROR))
    Control, Treatment = map(_option, (results.CONTROL, results.TREATMENT))
    Final, Withdraw, CloseBatch, Default = map(_option, (FINAL, WITHDRAW, CLOSE_BATCH, DEFAULT))

StreamName = Annotated[str, Field(pattern=limits.STREAM_NAME, examples=["checkout"])]
Cap = Annotated[int, Field(ge=0, le=10**9)]
