"""HEAD wherever there is GET, and the methods that a path takes."""

from fastapi import Request
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class HeadAsGet:
    """Routes see a GET. Its answer ends after the headers, which stops a download's work too."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            return await self._app(scope, receive, send)

        async def headers_alone(message: Message) -> None:
            if message["type"] == "http.response.start":
                await send(message)
                await send({"type": "http.response.body"})

        as_get = {**scope, "method": "GET"}  # The server reads the original, to expect no body.
        try:
            return await self._app(as_get, receive, headers_alone)
        finally:
            scope.update(as_get, method="HEAD")


def allowed(request: Request) -> str:
    """The value of `Allow`. Several routes may share a path, and the router names only one's."""
    path = request.scope["path"]
    routes = [route for route in request.app.routes if isinstance(route, Route)]
    # /tests/start also fits /tests/{id}, but is no test's id.
    matching = [route for route in routes if route.path == path] or [
        route for route in routes if route.path_regex.match(path)
    ]
    methods = {method for route in matching for method in route.methods or ()} or {"GET"}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
