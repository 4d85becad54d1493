"""Bodies that end tests, look at them and correct them."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import ConfigDict, model_validator

from alphaledger.core.errors import InvalidInput
from alphaledger.core.lifecycle.corrections import result_or_withdraw_error
from alphaledger.core.results import (
    LOOK_FIELDS,
    OF_LOOK,
    OF_RESULT,
    RESULT_FIELDS,
    N,
    parse_look,
    parse_result,
)
from alphaledger.core.steps import CorrectStep, EndStep, LookStep
from alphaledger.service.bodies import field_types
from alphaledger.service.bodies.base import BULK_LIST, Body, with_options
from alphaledger.service.bodies.field_types import AS_OF, FINAL, IGNORE_SPLIT, REPLACE, WITHDRAW

if TYPE_CHECKING:
    _Finish = Body
    _Look = Body
    _Correct = Body
else:
    _Finish = with_options(*OF_RESULT, IGNORE_SPLIT)
    _Look = with_options(*OF_LOOK, FINAL, AS_OF, REPLACE, IGNORE_SPLIT)
    _Correct = with_options(*OF_RESULT, N, WITHDRAW, IGNORE_SPLIT)


def _said(body: Body) -> dict[str, Any]:
    """What a body gives, as its step takes it."""
    return body.given(body.model_fields_set - {"id"})


class Finish(_Finish):
    """Give one kind of result.

    That is `p_value` (`e_value`, if the procedure takes those) with an optional `estimate`; or
    `estimate` and `standard_error`; or `control` and `treatment`.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [{"p_value": 0.0003}]})

    @model_validator(mode="after")
    def _has_one_result(self) -> Self:
        given = self.given(self.model_fields_set.intersection(RESULT_FIELDS))
        if given.keys() == {"p_value"}:
            return self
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
        return EndStep(0, number, **_said(self))


class Look(_Look):
    """The totals so far: `control` and `treatment`; or `estimate`, `standard_error` and `n`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"estimate": 0.4, "standard_error": 0.2, "n": 5000}]}
    )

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
        return LookStep(0, number, **_said(self))


class Correct(_Correct):
    """Give a `reason`, and either a result as a finish does, or `withdraw`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"reason": "Mistyped", "p_value": 0.03}]}
    )

    reason: field_types.Why

    @model_validator(mode="after")
    def _has_one_remedy(self) -> Self:
        withdraws = _said(self).get("withdraw", False)
        if withdraws == bool(self.given((*RESULT_FIELDS, "n"))):
            raise result_or_withdraw_error()
        if not withdraws:
            parse_result(self.given(RESULT_FIELDS))
        return self

    def step(self, number: int) -> CorrectStep:
        return CorrectStep(0, number, **_said(self))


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
    tests: list[FinishById] = BULK_LIST


class BulkLooks(Body):
    tests: list[LookById] = BULK_LIST


class BulkCorrect(Body):
    tests: list[CorrectById] = BULK_LIST
