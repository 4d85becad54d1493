"""Bodies about tokens."""

from pydantic import (
    Field,
)

from alphaledger.api import fields
from alphaledger.api.bodies.base import Body
from alphaledger.core import limits
from alphaledger.ledger.access.rights import Role


class TokenExpiry(Body):
    expires_at: fields.Expiry


class TokenRequest(Body):
    role: Role
    all_teams: bool | None = None
    name: fields.Name = None
    team: fields.Team = None
    streams: list[fields.StreamName] | None = Field(None, min_length=1, max_length=limits.MAX_PAGE)
    expires_at: fields.Expiry = None
