"""The gate before every route: who is calling, from where, and with how much.

It refuses by default, so a new route needs a token unless it is listed here as public. It runs
before any of the body is read, and asks again as a body or a download goes by, since either can
outlast its token.
"""

import asyncio
import ipaddress
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from alphaledger.core.errors import (
    AlphaledgerError,
    Forbidden,
    Unauthenticated,
    UnsupportedMediaType,
)
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.access.tokens import CACHE_SECONDS, Credential, Tokens
from alphaledger.service.web import problems, receiving
from alphaledger.service.web.routes import media_type
from alphaledger.service.web.site import site_of

SESSION_COOKIE = "alphaledger_session"
SIGN_IN = "/ui/sign-in"
_PUBLIC = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json", SIGN_IN})
_PUBLIC_FOLDERS = ("/docs/", "/ui/static/", f"{SIGN_IN}/")
# What a page may send to another site without asking it first.
_FORM_TYPES = ("", "text/plain", "application/x-www-form-urlencoded", "multipart/form-data")


@dataclass(frozen=True)
class OpenPolicy:
    """Who may use a service that has no tokens yet. By default, this machine alone."""

    beyond_loopback: bool = False
    hosts: frozenset[str] = frozenset()


def is_dashboard(path: str) -> bool:
    return path == "/ui" or path.startswith("/ui/")


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(name)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name == "localhost"


@lru_cache(maxsize=256)
def _refusal(policy: OpenPolicy, host_header: str, client: str) -> str | None:
    if not policy.beyond_loopback and not is_loopback(client):
        return "it serves this machine alone. Create a token, or serve with --open."
    try:
        host = urlsplit(f"//{host_header}").hostname or ""
    except ValueError:
        host = "."
    # DNS rebinding lets a web page reach this machine under its own domain. It cannot do so under
    # an IP address, or a name with no dot.
    unforgeable = _address(host) is not None or "." not in host
    if is_loopback(host) or host in policy.hosts or (policy.beyond_loopback and unforgeable):
        return None
    return "it does not answer to this Host. Use localhost, create a token, or set --allowed-host."


def _check_origin(request: Request) -> None:
    origin = request.headers.get("origin")
    if origin is None or origin == site_of(request).origin:
        return
    if origin.partition("://")[2] != request.headers.get("host"):
        raise Forbidden(
            "A page on another site may not use this service. If this is the dashboard behind a "
            "proxy, set ALPHALEDGER_PUBLIC_URL."
        )


def _credential(request: Request, is_page: bool) -> Credential:
    """The API never takes the cookie, so no other site's page can ride on it.

    For a page the cookie comes first, since a proxy may add an Authorization header of its own.
    """
    if is_page and (session := request.cookies.get(SESSION_COOKIE)):
        return Credential.shown(session, is_session=True)
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    return Credential.shown(secret.strip() or None if scheme.lower() == "bearer" else None)


class _DownloadCut(Exception):
    """The caller lost its access after part of the answer had gone."""


class Guard:
    def __init__(self, app: ASGIApp, tokens: Tokens, policy: OpenPolicy) -> None:
        self._app, self._tokens, self._policy = app, tokens, policy
        self._look_ups: dict[Credential, asyncio.Event] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, path = Request(scope, receive), scope["path"]
        is_page = is_dashboard(path)
        is_public = path in _PUBLIC or path.startswith(_PUBLIC_FOLDERS)
        credential = _credential(request, is_page)

        async def still_admitted() -> None:
            if not is_public and await self._identify(credential) != scope["caller"]:
                raise Unauthenticated("Access changed during this call. Send it again.")

        async def while_admitted(message: Message) -> None:
            if message.get("more_body"):
                try:
                    await still_admitted()
                except AlphaledgerError:
                    raise _DownloadCut from None
            await send(message)

        try:
            if is_page and scope["method"] != "GET":
                _check_origin(request)
            if not is_public:
                self._admit(request, await self._identify(credential), is_page)
            bounded = receiving.bounded(request, still_admitted)
        except AlphaledgerError as error:
            signed_out = is_page and isinstance(error, Unauthenticated)
            response = RedirectResponse(SIGN_IN, 303) if signed_out else problems.respond(error)
            return await response(scope, receive, send)
        if scope["method"] != "GET":
            return await self._app(scope, bounded, send)
        with suppress(_DownloadCut):  # The server breaks the connection of an unfinished answer.
            await self._app(scope, receive, while_admitted)
        return None

    async def _identify(self, credential: Credential) -> Caller:
        """When a cached look-up ends, one call renews it, and those that come meanwhile wait."""
        caller = self._tokens.recall(credential)
        if not caller and (renewed := self._look_ups.get(credential)):
            with suppress(TimeoutError):
                async with asyncio.timeout(CACHE_SECONDS):
                    await renewed.wait()
            caller = self._tokens.recall(credential)
        if caller:
            return caller
        renewed = self._look_ups[credential] = asyncio.Event()
        try:
            return await run_in_threadpool(self._tokens.look_up, credential)
        finally:
            self._look_ups.pop(credential, None)
            renewed.set()

    def _admit(self, request: Request, caller: Caller, is_page: bool) -> None:
        request.scope["caller"] = caller
        changes = not is_page and request.method not in ("GET", "HEAD", "OPTIONS")
        if changes:
            caller.require("writer")
        if caller.token_id is None:
            self._admit_without_token(request, changes)

    def _admit_without_token(self, request: Request, changes: bool) -> None:
        headers = request.headers
        client = request.client.host if request.client else "localhost"
        if reason := _refusal(self._policy, headers.get("host", "")[:300], client):
            raise Forbidden(f"This service has no tokens yet, so {reason}")
        _check_origin(request)
        has_body = headers.get("content-length", "0") != "0" or "transfer-encoding" in headers
        if changes and has_body and media_type(request) in _FORM_TYPES:
            raise UnsupportedMediaType(
                "Say what the body is: 'Content-Type: application/json', or for a history file "
                "text/csv or application/octet-stream."
            )
