"""Request bodies."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    create_model,
    model_validator,
)

from alphaledger.api import fields
from alphaledger.core import limits
from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import unknown_name
from alphaledger.core.procedures import DEFAULT_PROCEDURE
from alphaledger.core.settings import SETTINGS, START_FIELDS
from alphaledger.core.steps import EndStep, StartStep
from alphaledger.ledger.access.rights import Caller, Role


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    known: ClassVar[frozenset[str]] = frozenset()

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        cls.known = frozenset(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, given: Any) -> Any:
        """Stop at the first unknown field, where pydantic would list each of a million."""
        if isinstance(given, dict) and not given.keys() <= cls.known:
            name = next(name for name in given if name not in cls.known)
            raise unknown_name("field", name, cls.model_fields)
        return given

    def given(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}


if TYPE_CHECKING:
    _WithSettings = Body
    _WithStartFields = Body
else:
    _WithSettings = create_model(
        "_WithSettings", __base__=Body, **fields.optional_fields(SETTINGS.values())
    )
    _WithStartFields = create_model(
        "_WithFields", __base__=Body, **fields.optional_fields(START_FIELDS.values())
    )


class NewStream(_WithSettings):
    """`GET /procedures` says which settings each procedure takes."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"name": "checkout"}]})

    name: fields.StreamName
    procedure: fields.ProcedureName = DEFAULT_PROCEDURE
    description: fields.Description = None
    deadline_seconds: fields.Seconds = None

    @property
    def settings(self) -> dict[str, Any]:
        return self.given(["procedure", *SETTINGS])


class NewTest(_WithStartFields):
    key: fields.Key = None
    name: fields.Name = None
    team: fields.Team = None
    lag: fields.Lag = None
    batch: fields.Batch = None
    deadline: fields.Deadline = None
    metadata: fields.Metadata = None

    def step(self, caller: Caller) -> StartStep:
        return StartStep(
            row=0,
            key=self.key,
            name=self.name,
            team=caller.team if self.team is None else self.team,
            lag=self.lag,
            batch=self.batch,
            fields=self.given(START_FIELDS),
            metadata=self.metadata,
            deadline=self.deadline,
        )


class Start(NewTest):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"stream": "checkout", "key": "green-button"}]}
    )

    stream: fields.StreamName


class Finish(Body):
    """Give `p_value`; or `e_value`, if the procedure is e-lond."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"p_value": 0.0003}]})

    p_value: fields.PValue = None
    e_value: fields.EValue = None

    @model_validator(mode="after")
    def _has_one_value(self) -> "Finish":
        if (self.p_value is None) == (self.e_value is None):
            raise InvalidInput(
                "Give p_value (for e-lond, e_value) and not both. If the test has no outcome, "
                "abandon it.",
                field="p_value",
            )
        return self

    def step(self, number: int) -> EndStep:
        return EndStep(0, number, self.p_value, self.e_value)


class FinishById(Finish):
    model_config = ConfigDict(json_schema_extra={})

    id: str


class BulkStart(Body):
    stream: fields.StreamName
    tests: list[NewTest] = Field(min_length=1, max_length=limits.MAX_BULK, fail_fast=True)


class BulkFinish(Body):
    tests: list[FinishById] = Field(min_length=1, max_length=limits.MAX_BULK, fail_fast=True)


class Abandon(Body):
    reason: fields.Reason = None


class CloseBatch(Body):
    batch: fields.Label
    team: fields.Team = None


class Caps(Body):
    """A cap that is left out, or null, is lifted."""

    team: fields.Team = None
    max_running: fields.Cap | None = None
    max_starts_per_day: fields.Cap | None = None


class TokenExpiry(Body):
    expires_at: fields.Expiry


class TokenRequest(Body):
    role: Role
    all_teams: bool | None = None
    name: fields.Name = None
    team: fields.Team = None
    streams: list[fields.StreamName] | None = Field(None, min_length=1, max_length=limits.MAX_PAGE)
    expires_at: fields.Expiry = None
