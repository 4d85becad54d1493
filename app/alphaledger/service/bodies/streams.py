"""Bodies about a stream as a whole."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import (
    ConfigDict,
    model_validator,
)

from alphaledger.core.errors import InvalidInput
from alphaledger.core.settings import SETTINGS
from alphaledger.service.bodies import field_types
from alphaledger.service.bodies.base import Body, with_options

if TYPE_CHECKING:
    _WithSettings = Body
else:
    _WithSettings = with_options(*SETTINGS.values())


class NewStream(_WithSettings):
    """The procedure is `saffron` by default, or `saffron-steady` with `wins_only`.

    `GET /procedures` says which settings each procedure takes.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [{"name": "checkout"}]})

    name: field_types.StreamName
    procedure: field_types.ProcedureName = None
    description: field_types.Description = None
    deadline_seconds: field_types.Seconds = None
    lag_seconds: field_types.LagSeconds = None
    wording: field_types.Wording = None

    @property
    def settings(self) -> dict[str, Any]:
        return self.given(["procedure", *SETTINGS])


class CloseBatch(Body):
    """Give `batch`, with its `team` if that is not the token's; or `dataset`."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"batch": "week-12"}]})

    batch: field_types.Batch = None
    team: field_types.Team = None
    dataset: field_types.Dataset = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.batch is None) == (self.dataset is None):
            raise InvalidInput("Give batch or dataset, and not both.", field="batch")
        if self.dataset is not None and self.team is not None:
            raise InvalidInput("A dataset belongs to no team. Leave team out.", field="team")
        return self


class Caps(Body):
    """A cap that is left out, or null, is lifted."""

    team: field_types.Team = None
    max_running: field_types.Cap | None = None
    max_starts_per_day: field_types.Cap | None = None
    default: field_types.Default = None

    @model_validator(mode="after")
    def _is_for_one(self) -> Self:
        if self.default and self.team is not None:
            raise InvalidInput("Give team or default, and not both.", field="default")
        return self
