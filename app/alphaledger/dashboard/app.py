"""Adds the dashboard to the service."""

from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.staticfiles import StaticFiles

from alphaledger.dashboard.middleware import HeadersAndErrorPages
from alphaledger.dashboard.pages import (
    audit,
    creating,
    ending,
    experiment_changes,
    experiment_start,
    experiments,
    importing,
    planning,
    report,
    results,
    signing_in,
    starting,
    streams,
    teams,
    tests,
    tokens,
    webhooks,
)
from alphaledger.dashboard.rendering import go_to

TOPICS = (
    *(streams, experiments, experiment_start, experiment_changes, report, importing, creating),
    *(tests, planning, starting, results, ending, teams, audit, tokens, webhooks, signing_in),
)


async def _home() -> Response:
    return go_to("/ui")


def add_dashboard(app: FastAPI) -> None:
    for path in ("/", "/ui/"):
        app.add_api_route(path, _home, include_in_schema=False)
    for topic in TOPICS:
        app.include_router(topic.router, prefix="/ui", include_in_schema=False)
    app.mount("/ui/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_middleware(HeadersAndErrorPages)
