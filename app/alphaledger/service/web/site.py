"""The address at which people reach the service, which a proxy may put under a path.

Routes, templates and redirects are all written as if the service were at the root. The prefix is
taken off each request, and put on each link, here alone.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.routing import BaseRoute, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

if TYPE_CHECKING:  # Its libraries are slow to load, and few servers need them.
    from alphaledger.service.sign_on import Provider

SESSION_HOURS = 12
# Templates escape the quotes in users' text, so only their own attributes can match this.
_LINK = re.compile(r'\s(?:href|src|action|formaction|data-href)="(?=/(?!/))')


@dataclass(frozen=True)
class Site:
    """Where the service is, and how people sign in. With no public URL, its two parts are empty."""

    origin: str = ""  # Such as "https://tools.example.com".
    prefix: str = ""  # Such as "/alphaledger".
    provider: "Provider | None" = None
    session_seconds: float = SESSION_HOURS * 3600

    def address(self, request: Request) -> str:
        """The service's URL, with no final slash."""
        return self.origin + self.prefix or str(request.base_url).rstrip("/")

    def link_within(self, page: str) -> str:
        """The page, with the prefix on each of its links that begin at the root."""
        return _LINK.sub(lambda link: link[0] + self.prefix, page) if self.prefix else page


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


class UnderPrefix:
    """A request may come with the prefix or without it, since some proxies take it off."""

    def __init__(self, app: ASGIApp, prefix: str, routes: Sequence[BaseRoute]) -> None:
        self._app, self._prefix = app, prefix
        # So that the prefix /streams is not taken off the routes /streams and /streams/{name}.
        paths = {route.path for route in routes if isinstance(route, Route)}
        firsts = "|".join({re.escape(path.split("/")[1]) for path in paths})
        rest = f"(/({firsts})(/.*)?)" + ("" if prefix in paths else "?")
        self._prefixed = re.compile(re.escape(prefix) + rest, re.DOTALL)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "")
        if self._prefixed.fullmatch(path):
            scope["path"] = path.removeprefix(self._prefix) or "/"

        async def redirecting_within(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("location", "").startswith("/"):
                    headers["location"] = self._prefix + headers["location"]
            await send(message)

        await self._app(scope, receive, redirecting_within)
