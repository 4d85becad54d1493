"""Bodies about a stream as a whole, and about tokens."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import ConfigDict, Field, model_validator

from alphaledger.core import limits
from alphaledger.core.errors import InvalidInput
from alphaledger.core.settings import SETTINGS
from alphaledger.ledger.access.rights import Role
from alphaledger.service.bodies import field_types
from alphaledger.service.bodies.base import Body, with_options
from alphaledger.service.context import Context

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

    def create(self, context: Context) -> bool:
        """False if the same stream exists already."""
        own = self.given(["description", "deadline_seconds", "lag_seconds", "wording"])
        return context.ledger.create_stream(context.caller, self.name, self.settings, **own)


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


class TokenExpiry(Body):
    expires_at: field_types.Expiry


class TokenRequest(Body):
    role: Role
    all_teams: bool | None = None
    name: field_types.Name = None
    team: field_types.Team = None
    streams: list[field_types.StreamName] | None = Field(
        None, min_length=1, max_length=limits.MAX_PAGE
    )
    expires_at: field_types.Expiry = None
