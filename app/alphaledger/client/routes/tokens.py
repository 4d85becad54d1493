"""Tokens."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from alphaledger import contract
from alphaledger.client.calls import Call, given, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import Page, TokenInfo
from alphaledger.core.limits import MAX_PAGE

_TOKEN = TokenInfo.model_validate_json


class TokenRoutes:
    @answered
    def create_token(
        self,
        role: Literal["reader", "writer", "admin"],
        *,
        name: str | None = None,
        team: str | None = None,
        streams: Sequence[str] | None = None,
        expires_at: datetime | str | None = None,
        all_teams: bool = False,
    ) -> Call[contract.NewToken]:
        """Make a token. From the first one on, every caller needs a token.

        With `all_teams`, a writer may act for any team, as a platform's integration must.
        """
        body = given(role=role, name=name, team=team, streams=streams, expires_at=expires_at)
        body |= given(all_teams=all_teams or None)
        advice = "A token may have been made. List the tokens, and revoke any that nobody holds."
        parse = contract.NewToken.model_validate_json
        return Call("POST", "/tokens", parse, body=body, repeatable=False, if_lost=advice)

    @paged
    def tokens(self, *, page_size: int = MAX_PAGE) -> Call[Page[TokenInfo]]:
        """Iterate over the tokens, without their secrets."""
        return listing("/tokens", TokenInfo, page_size)

    @answered
    def revoke_token(self, token_id: str) -> Call[TokenInfo]:
        """Revoke a token for good."""
        return Call("POST", path("/tokens/{}/revoke", token_id), _TOKEN)

    @answered
    def set_token_expiry(self, token_id: str, expires_at: datetime | str | None) -> Call[TokenInfo]:
        """Set a token's expiry, or lift it with None."""
        return Call(
            "PUT", path("/tokens/{}/expiry", token_id), _TOKEN, body={"expires_at": expires_at}
        )
