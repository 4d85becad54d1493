"""Bodies that end tests, look at them and correct them."""

from typing import Any, Self

from pydantic import (
    ConfigDict,
    model_validator,
)

from alphaledger.core.errors import InvalidInput
from alphaledger.core.results import LOOK_FIELDS, RESULT_FIELDS, parse_look, parse_result
from alphaledger.core.steps import CorrectStep, EndStep, LookStep
from alphaledger.ledger.changes.entries.corrections import one_remedy
from alphaledger.service.bodies import field_types
from alphaledger.service.bodies.base import SOME, Body


class _WithSummaries(Body):
    estimate: field_types.Estimate = None
    standard_error: field_types.StandardError = None
    control: field_types.Control = None
    treatment: field_types.Treatment = None


class Finish(_WithSummaries):
    """Give one kind of result.

    That is `p_value` (`e_value`, if the procedure takes those) with an optional `estimate`; or
    `estimate` and `standard_error`; or `control` and `treatment`.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [{"p_value": 0.0003}]})

    p_value: field_types.PValue = None
    e_value: field_types.EValue = None

    @model_validator(mode="after")
    def _has_one_result(self) -> Self:
        if self.p_value is not None and self.model_fields_set <= {"p_value", "id"}:
            return self
        given = self.given(RESULT_FIELDS)
        if not given:
            raise InvalidInput(
                "The result is missing. p_value must be a number from 0 to 1; or give e_value, or "
                "estimate and standard_error, or control and treatment. If the test has no "
                "outcome, abandon it.",
                field="p_value",
            )
        parse_result(given)
        return self

    def step(self, number: int) -> EndStep:
        return EndStep(0, number, **self.given(RESULT_FIELDS))


class Look(_WithSummaries):
    """The totals so far: `control` and `treatment`; or `estimate`, `standard_error` and `n`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"estimate": 0.4, "standard_error": 0.2, "n": 5000}]}
    )

    n: field_types.Units = None
    final: field_types.Final = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_evidence(cls, given: Any) -> Any:
        """A client that shares one class between finishes and looks sends these, as nulls."""
        if not isinstance(given, dict) or not (named := given.keys() & {"p_value", "e_value"}):
            return given
        if any(given[name] is not None for name in named):
            parse_look(given)
        return {name: value for name, value in given.items() if name not in named}

    @model_validator(mode="after")
    def _has_totals(self) -> Self:
        parse_look(self.given(LOOK_FIELDS))
        return self

    def step(self, number: int) -> LookStep:
        return LookStep(0, number, final=bool(self.final), **self.given(LOOK_FIELDS))


class Correct(_WithSummaries):
    """Give a `reason`, and either a result as a finish does, or `withdraw`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"reason": "Mistyped", "p_value": 0.03}]}
    )

    reason: field_types.Why
    p_value: field_types.PValue = None
    e_value: field_types.EValue = None
    n: field_types.Units = None
    withdraw: field_types.Withdraw = None

    @model_validator(mode="after")
    def _has_one_remedy(self) -> Self:
        if bool(self.withdraw) == bool(self.given((*RESULT_FIELDS, "n"))):
            raise one_remedy()
        if not self.withdraw:
            parse_result(self.given(RESULT_FIELDS))
        return self

    def step(self, number: int) -> CorrectStep:
        given = self.given((*RESULT_FIELDS, "n"))
        return CorrectStep(0, number, self.reason, withdraw=bool(self.withdraw), **given)


class Abandon(Body):
    reason: field_types.Reason = None


class FinishById(Finish):
    model_config = ConfigDict(json_schema_extra={})

    id: str


class LookById(Look):
    model_config = ConfigDict(json_schema_extra={})

    id: str


class CorrectById(Correct):
    model_config = ConfigDict(json_schema_extra={})

    id: str


class BulkFinish(Body):
    tests: list[FinishById] = SOME


class BulkLooks(Body):
    tests: list[LookById] = SOME


class BulkCorrect(Body):
    tests: list[CorrectById] = SOME
