"""Adds the dashboard to the service, with its security headers, and its errors as pages."""

import json
from pathlib import Path
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from alphaledger.dashboard.pages import (
    audit,
    budget,
    creating,
    ending,
    experiment_start,
    experiments,
    importing,
    results,
    signing_in,
    starting,
    streams,
    teams,
    tests,
    tokens,
    webhooks,
)
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.service.web import problems
from alphaledger.service.web.guard import SIGN_IN, is_dashboard

TOPICS = (
    *(streams, budget, experiments, experiment_start, importing, creating, tests, starting),
    *(results, ending, teams, audit, tokens, webhooks, signing_in),
)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    # With no-referrer, browsers send "Origin: null", and the guard would refuse every form.
    "Referrer-Policy": "same-origin",
}


class _HeadersAndErrorPages:
    """It sees every answer under /ui, the guard's included."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "")
        if scope["type"] != "http" or not is_dashboard(path):
            return await self._app(scope, receive, send)
        request = Request(scope)
        refusal: MutableHeaders | None = None

        async def secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                is_static = path.startswith("/ui/static/")
                headers["Cache-Control"] = "no-cache" if is_static else "no-store"
                if headers.get("location") == SIGN_IN and request.method == "GET" and path != "/ui":
                    asked = f"{path}?{scope['query_string'].decode('latin-1')}".removesuffix("?")
                    headers["location"] = f"{SIGN_IN}?next={quote(asked)}"
            await send(message)

        async def as_page(message: Message) -> None:
            nonlocal refusal
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if headers.get("content-type") == problems.MEDIA_TYPE:
                    refusal = headers
                    return None
            if refusal is None:
                return await secured(message)
            problem = json.loads(message["body"])  # A problem is sent in one piece.
            page = render(request, "error.html", problem["status"], problem=problem)
            page.headers.update({n: refusal[n] for n in ("retry-after", "allow") if n in refusal})
            return await page(scope, receive, secured)

        return await self._app(scope, receive, as_page)


async def _home() -> Response:
    return go_to("/ui")


def add_dashboard(app: FastAPI) -> None:
    for path in ("/", "/ui/"):
        app.add_api_route(path, _home, include_in_schema=False)
    for topic in TOPICS:
        app.routes.extend(topic.router.routes)
    app.mount("/ui/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_middleware(_HeadersAndErrorPages)
