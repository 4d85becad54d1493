"""Bodies about tokens."""

from pydantic import (
    Field,
)

from alphaledger.core import limits
from alphaledger.ledger.access.rights import Role
from alphaledger.service.bodies import field_types
from alphaledger.service.bodies.base import Body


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
