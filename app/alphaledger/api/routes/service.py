"""The service itself: procedures, health, metrics and the API's docs."""

from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from fastapi import Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.concurrency import run_in_threadpool

from alphaledger import __version__, contract
from alphaledger.api.observing import metrics_text
from alphaledger.api.routing import answer, router_for
from alphaledger.core.procedures import PROCEDURES
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage import migrations
from alphaledger.service import views
from alphaledger.service.web.routes import AnyRole
from alphaledger.service.web.site import site_of
from alphaledger.webhooks.metrics import WebhookGauges

router = router_for("service")
_HEALTHY = {"status": "ok", "version": __version__}


@router.get("/procedures", response_model=contract.Page[contract.ProcedureInfo])
async def list_procedures() -> Response:
    """List each procedure with its settings, defaults and guarantee."""
    return answer({"items": list(map(views.procedure, PROCEDURES.values())), "next_cursor": None})


@router.get("/healthz", response_model=contract.Health)
async def check_health() -> Response:
    """Check that the process is alive."""
    return answer(_HEALTHY)


@router.get("/readyz", response_model=contract.Health)
async def check_readiness(request: Request, writes: bool = False) -> Response:
    """Check that the database serves reads; with `writes`, that it would commit a change."""
    if writes:
        await request.app.state.commits.probe()
    else:
        await run_in_threadpool(
            migrations.check_ready, request.app.state.ledger.database, writing=False
        )
    return answer(_HEALTHY)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request, context: AnyRole) -> Response:
    """Read Prometheus metrics. A token limited to some streams sees their gauges alone."""
    with context.ledger.database.read() as connection:
        streams = queries.list_streams(connection, context.caller)
        webhooks = WebhookGauges(connection, streams, request.app.state.webhooks.sending)
    text = metrics_text(streams, webhooks, with_counters=context.caller.streams is None)
    return Response(text, media_type=CONTENT_TYPE_LATEST)


@router.get("/docs", include_in_schema=False)
async def show_docs(request: Request) -> Response:
    prefix = site_of(request).prefix
    response = get_swagger_ui_html(
        openapi_url=f"{prefix}/openapi.json",
        title="alphaledger API",
        swagger_js_url=f"{prefix}/docs/swagger-ui-bundle.js",
        swagger_css_url=f"{prefix}/docs/swagger-ui.css",
        swagger_favicon_url=f"{prefix}/docs/favicon-32x32.png",
        swagger_ui_parameters={"validatorUrl": None},
    )
    response.headers["Content-Security-Policy"] = "frame-ancestors 'none'"
    return response


@router.get("/docs/{file}", include_in_schema=False)
async def get_docs_file(
    file: Literal["swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png"],
) -> Response:
    """Swagger UI comes from an installed package, so the page needs no internet access."""
    package = find_spec("swagger_ui")
    assert package is not None
    return FileResponse(Path(str(package.origin)).with_name("static") / file)
