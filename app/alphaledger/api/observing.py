"""One log line and one measurement for each request, and a problem for any fault of ours."""

import asyncio
import logging
import os
import time
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

from prometheus_client import CollectorRegistry, Histogram, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from alphaledger.core.errors import AlphaledgerError, Unavailable
from alphaledger.ledger.reads.queries import Standing
from alphaledger.service.web import problems
from alphaledger.webhooks.metrics import ATTEMPTS, WebhookGauges

_log = logging.getLogger("alphaledger")
request_id: ContextVar[str | None] = ContextVar("request_id", default=None)  # For each log line.
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_REQUESTS = CollectorRegistry()
_DURATION = Histogram(
    "alphaledger_request_seconds",
    "How long requests took.",
    ["method", "route", "status"],
    registry=_REQUESTS,
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5, 60),
)
_CUT_BY_SHUTDOWN = (
    "The server stopped before it could answer, so the call may or may not have been made. Send "
    "the same call again; a finish, or a start with a key, is never counted twice."
)
_GAUGES = {
    "started": "Tests started.",
    "running": "Tests running.",
    "discoveries": "Discoveries made.",
    "overdue": "Running tests past their deadline.",
    "wealth": "Wealth left.",
    "fdp_estimate": "The estimated share of false discoveries.",
    "next_alpha_t": "The level of the next start.",
}


class RequestLog:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status = time.perf_counter(), 0
        own_id = scope.get("request_id") or os.urandom(12).hex()
        before = request_id.set(own_id)
        added = [(b"x-content-type-options", b"nosniff"), (b"x-request-id", own_id.encode())]

        async def noting_status(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], *added]
            await send(message)

        try:
            await self._app(scope, receive, noting_status)
        except ClientDisconnect:
            status = 499
        except asyncio.CancelledError:  # The server is stopping, and its grace has run out.
            if not status:
                cut = Unavailable(_CUT_BY_SHUTDOWN, retry_after=1)
                await problems.respond(cut)(scope, receive, noting_status)
        except Exception:
            if status:  # Half an answer has gone. Breaking the connection shows that.
                raise
            _log.exception("Unexpected error")
            fault = AlphaledgerError("alphaledger has a fault. The server's log has the details.")
            await problems.respond(fault)(scope, receive, noting_status)
        finally:
            _record(scope, status, time.perf_counter() - began)
            request_id.reset(before)
        return None


def _route(scope: Scope) -> str:
    if scope["path"].startswith("/ui/static/"):
        return "/ui/static"
    return getattr(scope.get("route"), "path", "")


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = _route(scope)
    method = scope["method"] if scope["method"] in _METHODS else "other"
    _DURATION.labels(method, route, status).observe(seconds)
    # A query, a header or a path that led nowhere might hold a token, so none is logged.
    facts = {"method": method, "route": route, "status": status, "ms": round(seconds * 1000, 2)}
    if status < 400:
        facts |= scope.get("path_params", {})
    if scope.get("client"):
        facts["client"], _ = scope["client"]
    if token_id := getattr(scope.get("caller"), "token_id", None):
        facts["token_id"] = token_id
    _log.info("request", extra={"facts": facts})


class _StreamGauges:
    def __init__(self, streams: Iterable[Standing]) -> None:
        self._streams = streams

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for name, meaning in _GAUGES.items():
            family = GaugeMetricFamily(f"alphaledger_stream_{name}", meaning, labels=["stream"])
            for stream in self._streams:
                value = stream.overdue if name == "overdue" else getattr(stream.head, name)
                if value is not None:
                    family.add_metric([stream.record.name], value)
            yield family


def metrics_text(
    streams: Iterable[Standing], webhooks: WebhookGauges, with_counters: bool
) -> bytes:
    """The counters are the whole server's, so they are not for a caller limited to some streams."""
    text = generate_latest(_StreamGauges(streams)) + generate_latest(webhooks)
    if not with_counters:
        return text
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return text + generate_latest(_REQUESTS) + generate_latest(ATTEMPTS)
    pooled = CollectorRegistry()  # Several workers pool their counts in files.
    multiprocess.MultiProcessCollector(pooled)  # type: ignore[no-untyped-call]
    return text + generate_latest(pooled)
