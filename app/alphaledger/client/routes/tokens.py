"""Tokens, and the access log."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from alphaledger import contract
from alphaledger.client.calls import ServiceCall, given, listing, path
from alphaledger.client.methods import answered, paged
from alphaledger.contract import Page, TokenInfo
from alphaledger.contract.service import AccessEntry
from alphaledger.core.limits import MAX_PAGE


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
    ) -> ServiceCall[contract.NewToken]:
        """Make a token. From the first one on, every caller needs a token.

        Args:
            role: What it may do.
            name: Whose it is. The audit page shows this.
            team: The team whose tests it starts.
            streams: The only streams that it sees. By default, all.
            expires_at: When it stops working. By default, never.
            all_teams: Let a writer act for any team, as a platform's integration must.

        Returns:
            The token, with its secret in `token`, shown this once, and any `warnings`.

        Raises:
            Forbidden: The caller is not an admin of all streams.
            InvalidInput: `all_teams` is given for another role than writer.
        """
        body = given(role=role, name=name, team=team, streams=streams, expires_at=expires_at)
        body |= given(all_teams=all_teams or None)
        advice = "A token may have been made. List the tokens, and revoke any that nobody holds."
        return ServiceCall(
            "POST", "/tokens", contract.NewToken, body=body, repeatable=False, advice_if_lost=advice
        )

    @paged
    def tokens(self, *, page_size: int = MAX_PAGE) -> ServiceCall[Page[TokenInfo]]:
        """Iterate over the tokens.

        Args:
            page_size: How many to fetch at a time.

        Yields:
            Each token, without its secret.

        Raises:
            Forbidden: The caller is not an admin of all streams.
        """
        return listing("/tokens", TokenInfo, page_size)

    @answered
    def revoke_token(self, token_id: str) -> ServiceCall[TokenInfo]:
        """Revoke a token for good, and end its sessions.

        Args:
            token_id: The token's id.

        Returns:
            The token.

        Raises:
            Forbidden: The caller is not an admin of all streams.
            NotFound: There is no such token.
        """
        return ServiceCall("POST", path("/tokens/{}/revoke", token_id), TokenInfo)

    @answered
    def set_token_expiry(
        self, token_id: str, expires_at: datetime | str | None
    ) -> ServiceCall[TokenInfo]:
        """Set or lift a token's expiry.

        Args:
            token_id: The token's id.
            expires_at: When it stops working, or None for never.

        Returns:
            The token.

        Raises:
            Forbidden: The caller is not an admin of all streams.
            NotFound: There is no such token.
        """
        body = {"expires_at": expires_at}
        return ServiceCall("PUT", path("/tokens/{}/expiry", token_id), TokenInfo, body=body)

    @paged
    def access_log(self, *, page_size: int = MAX_PAGE) -> ServiceCall[Page[AccessEntry]]:
        """Iterate over the changes to tokens and webhooks, and people's sign-ons.

        Args:
            page_size: How many to fetch at a time.

        Yields:
            Each entry, newest first, with who made it.

        Raises:
            Forbidden: The caller is not an admin of all streams.
        """
        return listing("/access-log", AccessEntry, page_size)
