"""The service itself: its procedures, tokens and health."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from alphaledger.contract.base import Answer
from alphaledger.contract.streams import Claim


class OptionInfo(Answer):
    """A setting of a procedure, or a field that it takes at a start."""

    name: str
    meaning: str
    allowed: str
    default: Any


class ProcedureInfo(Answer):
    """A procedure that a stream can use, with its guarantee and settings."""

    name: str
    summary: str
    source: str
    guarantee: str
    claims: list[Claim]
    one_at_a_time: bool
    evidence: str = Field(description="What a finish takes: `p_value` or `e_value`.")
    settings: list[OptionInfo]
    start_fields: list[OptionInfo]
    defaults: dict[str, Any] = Field(description="The settings of a stream that gives none.")
    recommended: bool = Field(False, description="One of the few that a newcomer needs.")
    recommended_for: str | None = Field(None, description="When to choose a recommended one.")
    references: list[str] = Field([], description="Full citations.")
    decides_later: bool = Field(False, description="A decision may come after the test's finish.")


class TokenInfo(Answer):
    """A token, without its secret."""

    id: str
    name: str | None
    role: Literal["reader", "writer", "admin"]
    team: str | None
    streams: list[str] | None
    status: Literal["active", "expired", "revoked"]
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None
    all_teams: bool = Field(False, description="A writer that may act for any team.")


class NewToken(TokenInfo):
    """A token that has just been made."""

    token: str = Field(description="The secret. It is shown this once.")
    warnings: list[str] = Field([], description="What may be a mistake, such as an unknown stream.")


class AccessEntry(Answer):
    """A change to a token or a webhook, or a person's signing on."""

    id: str
    at: datetime
    action: str = Field(description="Such as `token.created` or `webhook.deleted`.")
    subject: str = Field(description="The id of the token, webhook or person.")
    by: str | None = Field(description="A token's or person's id. Null if no token was needed.")
    by_name: str | None
    stream: str | None
    note: str | None


class Health(Answer):
    """The answer of a health check that passed."""

    status: Literal["ok"]
    version: str
