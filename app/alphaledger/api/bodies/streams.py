"""Bodies about a stream as a whole."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import (
    ConfigDict,
    create_model,
    model_validator,
)

from alphaledger.api import fields
from alphaledger.api.bodies.base import Body
from alphaledger.core.errors import InvalidInput
from alphaledger.core.procedures import DEFAULT_PROCEDURE
from alphaledger.core.settings import SETTINGS

if TYPE_CHECKING:
    _WithSettings = Body
else:
    _WithSettings = create_model(
        "_WithSettings", __base__=Body, **fields.optional_fields(SETTINGS.values())
    )


class NewStream(_WithSettings):
    """`GET /procedures` says which settings each procedure takes."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"name": "checkout"}]})

    name: fields.StreamName
    procedure: fields.ProcedureName = DEFAULT_PROCEDURE
    description: fields.Description = None
    deadline_seconds: fields.Seconds = None
    lag_seconds: fields.LagSeconds = None

    @property
    def settings(self) -> dict[str, Any]:
        return self.given(["procedure", *SETTINGS])


class CloseBatch(Body):
    """Give `batch`, with its `team` if that is not the token's; or `dataset`."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"batch": "week-12"}]})

    batch: fields.Batch = None
    team: fields.Team = None
    dataset: fields.Dataset = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.batch is None) == (self.dataset is None):
            raise InvalidInput("Give batch or dataset, and not both.", field="batch")
        if self.dataset is not None and self.team is not None:
            raise InvalidInput("A dataset belongs to no team. Leave team out.", field="team")
        return self


class Caps(Body):
    """A cap that is left out, or null, is lifted."""

    team: fields.Team = None
    max_running: fields.Cap | None = None
    max_starts_per_day: fields.Cap | None = None
    default: fields.Default = None

    @model_validator(mode="after")
    def _is_for_one(self) -> Self:
        if self.default and self.team is not None:
            raise InvalidInput("Give team or default, and not both.", field="default")
        return self
