"""Importing and exporting a stream's tests as a file."""

import tempfile
from typing import Annotated, Literal

from fastapi import Depends, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger import contract
from alphaledger.api import views
from alphaledger.api.routing import Admin, AnyRole, answer, download, router_for
from alphaledger.api.uploads import import_file, import_slot
from alphaledger.core.errors import NotFound, Refused
from alphaledger.history.export import MEDIA_TYPES, export_lines
from alphaledger.history.options import ReadOptions
from alphaledger.ledger.reads import exports

router = router_for("history", NotFound, Refused)
_FILE = {"schema": {"type": "string", "format": "binary"}}


async def _read_options(
    format: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    columns: Annotated[list[str] | None, Query(description="ours=theirs")] = None,
) -> ReadOptions:
    return ReadOptions(format, encoding, date_order, timezone, decimal, sheet, tuple(columns or ()))


@router.post(
    "/streams/{name}/import",
    response_model=contract.Imported,
    openapi_extra={"requestBody": {"content": {"application/octet-stream": _FILE}}},
)
async def import_tests(
    request: Request,
    context: Admin,
    name: str,
    options: Annotated[ReadOptions, Depends(_read_options)],
    dry_run: bool = False,
) -> Response:
    """Load a CSV, TSV, xlsx or JSON Lines history into an empty stream, all or nothing."""
    await run_in_threadpool(context.stream, name)  # Refuse a wrong name before the upload.
    with import_slot(), tempfile.TemporaryFile() as file:
        async for chunk in request.stream():
            file.write(chunk)
        head, history = await run_in_threadpool(import_file, context, name, file, options, dry_run)
    return answer({"dry_run": dry_run, **views.standing(head), "notes": history.notes})


@router.get(
    "/streams/{name}/export",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
)
def export_tests(context: AnyRole, name: str, format: Literal["csv", "jsonl"] = "csv") -> Response:
    """Download the stream's tests. Imported into a new stream, they give the same levels."""
    tests = exports.exported_tests(context.ledger.database, context.stream(name))
    return download(export_lines(tests, format), MEDIA_TYPES[format], f"{name}.{format}")
