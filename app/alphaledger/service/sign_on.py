"""Asking an OpenID Connect provider who someone is: the code flow with PKCE, through Authlib.

An attempt's state, nonce and PKCE verifier all derive from one random secret, which the browser
keeps in a cookie. So any replica can finish an attempt, and only for the browser that began it.
"""

import hashlib
import logging
import ssl
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from joserfc.errors import JoseError

from alphaledger.core.errors import AlphaledgerError, Forbidden, Unavailable
from alphaledger.core.limits import MAX_NAME
from alphaledger.ledger.access.sessions import Person

with warnings.catch_warnings(record=True):  # Its advice about httpx would be a stray line of log.
    from authlib.integrations.starlette_client import OAuth, OAuthError

_TIMEOUT_SECONDS = 10
_CLOCK_SKEW_SECONDS = 60
_log = logging.getLogger("alphaledger")


def _derive(secret: str, purpose: str) -> str:
    return hashlib.sha256(f"{purpose} {secret}".encode(errors="replace")).hexdigest()


class Provider:
    def __init__(
        self,
        issuer: str,
        client_id: str,
        client_secret: str | None,
        scopes: str,
        groups_claim: str,
        authorities: ssl.SSLContext,
    ) -> None:
        self._issuer, self._client_id, self._groups_claim = issuer, client_id, groups_claim
        self._client = OAuth().register(
            "provider",
            client_id=client_id,
            client_secret=client_secret,
            server_metadata_url=f"{issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={
                "scope": scopes,
                "code_challenge_method": "S256",
                "timeout": _TIMEOUT_SECONDS,
                "verify": authorities,
            },
        )

    def state(self, secret: str) -> str:
        """What the provider will send back with the browser that has this secret."""
        return _derive(secret, "state")

    async def address(self, secret: str, callback: str) -> str:
        """Where to send the browser."""
        derived = {name: _derive(secret, name) for name in ("state", "nonce", "code_verifier")}
        with _as_our_errors():
            await self._discover()
            return str((await self._client.create_authorization_url(callback, **derived))["url"])

    async def person(self, secret: str, callback: str, code: str) -> Person:
        """Who signed on. The caller has checked the state."""
        with _as_our_errors():
            issuer = await self._discover()
            token = await self._client.fetch_access_token(
                callback, code=code, code_verifier=_derive(secret, "code_verifier")
            )
            await self._client.fetch_jwk_set(force=True)  # A key may have been withdrawn.
            expected = {"iss": issuer, "aud": self._client_id}
            claims = await self._client.parse_id_token(
                token,
                nonce=_derive(secret, "nonce"),
                claims_options={n: {"essential": True, "value": v} for n, v in expected.items()},
                leeway=_CLOCK_SKEW_SECONDS,
            )
            if claims is None:
                raise Forbidden("The provider sent no ID token, so you were not signed in.")
            has_more = "userinfo_endpoint" in self._client.server_metadata
            if self._groups_claim not in claims and has_more:  # Some keep ID tokens short.
                more = await self._client.userinfo(token=token)
                claims = {**more, **claims} if more.get("sub") == claims["sub"] else claims
        groups = claims.get(self._groups_claim)
        listed = groups if isinstance(groups, list) else [groups]
        return Person(issuer, claims["sub"], _name(claims), listed)

    async def _discover(self) -> str:
        """The issuer, as the provider spells it."""
        metadata = await self._client.load_server_metadata()
        if str(metadata.get("issuer")).rstrip("/") != self._issuer.rstrip("/"):
            raise Unavailable(
                f"The provider calls itself {metadata.get('issuer')!r}. ALPHALEDGER_OIDC_ISSUER "
                "must be the same."
            )
        # A token must be signed with one of the provider's published keys.
        offered = metadata.get("id_token_signing_alg_values_supported") or ()
        metadata["id_token_signing_alg_values_supported"] = [
            name for name in offered if name != "none" and not name.startswith("HS")
        ]
        return str(metadata["issuer"])


def _name(claims: Mapping[str, Any]) -> str:
    account = claims.get("email") or claims.get("preferred_username") or claims["sub"]
    name = f"{claims['name']} ({account})" if claims.get("name") else str(account)
    return "".join(filter(str.isprintable, name))[:MAX_NAME]


@contextmanager
def _as_our_errors() -> Iterator[None]:
    try:
        yield
    except AlphaledgerError:
        raise
    except (OAuthError, JoseError) as error:
        _log.warning("A sign-on was refused.", extra={"facts": {"cause": str(error)}})
        raise Forbidden(
            f"The provider's answer was not accepted ({error}), so you were not signed in. Try "
            "again, or tell whoever runs this service."
        ) from None
    except Exception as error:  # Authlib passes on whatever its HTTP library or its parsing raises.
        _log.warning("The sign-on provider failed.", extra={"facts": {"cause": repr(error)}})
        raise Unavailable(
            "The sign-on provider cannot be reached, or gave no usable answer. Try again. The "
            "server's log has the cause.",
            retry_after=5,
        ) from None
