"""Puts the API together."""

from typing import Any

from fastapi import FastAPI
from starlette.types import Lifespan

from alphaledger import __version__
from alphaledger.api.observing import RequestLog
from alphaledger.api.request_deadline import RequestDeadline
from alphaledger.api.routes import (
    audit,
    experiments,
    history,
    planning,
    service,
    streams,
    teams,
    tests,
    tokens,
    webhooks,
)
from alphaledger.contract import Problem
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.service.commit_queue import CommitQueue
from alphaledger.service.web import problems
from alphaledger.service.web.guard import Guard, OpenPolicy
from alphaledger.service.web.head_requests import HeadAsGet
from alphaledger.service.web.site import Site
from alphaledger.webhooks.registry import Webhooks

_DESCRIPTION = """Start a test to get the level that it must beat, and finish it with its p-value.
The tests of a stream share one false-discovery budget. Errors are RFC 9457 problems."""


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        schema = super().openapi()
        schema["components"]["schemas"]["Problem"] = Problem.model_json_schema()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"token": []}, {}]
        if prefix := self.state.site.prefix:
            schema["servers"] = [{"url": prefix}]
        return schema


def create_api(
    ledger: Ledger, policy: OpenPolicy, hooks: Webhooks | None, lifespan: Lifespan[FastAPI] | None
) -> FastAPI:
    app = _Api(
        title="alphaledger",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=lifespan,
    )
    app.state.ledger, app.state.commits = ledger, CommitQueue(ledger)
    app.state.webhooks = hooks or Webhooks(ledger)
    app.state.site = Site()
    # Routes are tried in order, so the busiest come first.
    busiest = (tests, experiments, streams)
    for topic in (*busiest, planning, history, teams, audit, tokens, webhooks, service):
        # `include_router` would build each route again, while its first caller waits.
        app.routes.extend(topic.router.routes)
    problems.install(app)
    app.add_middleware(Guard, tokens=ledger.tokens, policy=policy)
    app.add_middleware(RequestDeadline)
    app.add_middleware(HeadAsGet)
    app.add_middleware(RequestLog)
    return app
