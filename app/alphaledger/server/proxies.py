"""The headers that a proxy adds. They count only on a connection from a proxy that is named."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from ipaddress import ip_address, ip_network
from typing import Any

from starlette.types import Receive, Scope, Send
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

_REQUEST_ID = re.compile(rb"[\w.:;=+/-]{1,128}")


class NamedProxies:
    """`proxies` holds addresses and networks, or "*" for any, or "none"."""

    def __init__(self, app: Any, proxies: Sequence[str]) -> None:
        self._app, self._any = app, "*" in proxies
        self._networks = [ip_network(proxy) for proxy in proxies if proxy not in ("*", "none")]
        self._forwarded: Any = ProxyHeadersMiddleware(app, "*" if self._any else list(proxies))
        self._is_named = lru_cache(1024)(self._is_in_networks)

    def _is_in_networks(self, peer: str) -> bool:
        with suppress(ValueError):
            return any(ip_address(peer) in network for network in self._networks)
        return False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        peer, _ = scope.get("client") or ("", 0)
        app = self._app
        if self._any or self._is_named(peer):
            for name, value in scope.get("headers", ()):
                if name.startswith(b"x-forwarded-"):
                    app = self._forwarded
                elif name == b"x-request-id" and _REQUEST_ID.fullmatch(value):
                    scope["request_id"] = value.decode()
        await app(scope, receive, send)
