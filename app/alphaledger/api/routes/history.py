"""Importing and exporting a stream's tests as a file."""

import json
import tempfile
from contextlib import ExitStack
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger import contract
from alphaledger.api.progress_lines import MEDIA_TYPE, with_progress
from alphaledger.api.routing import answer, router_for
from alphaledger.core.errors import InvalidInput, NotFound, Refused
from alphaledger.history.export import MEDIA_TYPES
from alphaledger.history.options import OPTIONS, ReadOptions
from alphaledger.service.uploads import Progress, find_target, import_file, import_slot
from alphaledger.service.web import downloads
from alphaledger.service.web.routes import Admin, media_type

router = router_for("history", NotFound, Refused)
_FILE = {"schema": {"type": "string", "format": "binary"}}
_CREATE = "Stream settings as a JSON object. A missing stream is made if the whole file passes."
_PROGRESS = "Answer in JSON Lines: `progress` now and then, and last a `result` or a `problem`."
_TERMS = "Whether advice names query parameters, or the command's flags."


def _about(name: str) -> Any:
    return Query(description=OPTIONS[name].metadata["help"])


async def _read_options(
    request: Request,
    format: Annotated[str | None, _about("format")] = None,
    encoding: Annotated[str | None, _about("encoding")] = None,
    date_order: Annotated[str | None, _about("date_order")] = None,
    timezone: Annotated[str | None, _about("timezone")] = None,
    decimal: Annotated[str | None, _about("decimal")] = None,
    sheet: Annotated[str | None, _about("sheet")] = None,
    columns: Annotated[list[str] | None, _about("columns")] = None,
    skip_blank: Annotated[bool, _about("skip_blank")] = False,
    control: Annotated[str | None, _about("control")] = None,
    looks: Annotated[bool, _about("looks")] = False,
    planned_n: Annotated[int | None, _about("planned_n")] = None,
    accept_sorted: Annotated[bool, _about("accept_sorted")] = False,
) -> ReadOptions:
    if media_type(request) == MEDIA_TYPES["jsonl"] and request.headers.get("content-length") == "0":
        format = format or "jsonl"  # The export of an empty stream.
    return ReadOptions(
        *(format, encoding, date_order, timezone, decimal, sheet, tuple(columns or ())),
        *(skip_blank, control, looks, planned_n, accept_sorted),
    )


def _settings(text: str | None) -> dict[str, Any] | None:
    if text is None:
        return None
    try:
        settings = json.loads(text)
    except (ValueError, RecursionError):
        settings = None
    if not isinstance(settings, dict) or "self" in settings:
        raise InvalidInput('create must be a JSON object, such as {"alpha": 0.1}.', field="create")
    return settings


@router.post(
    "/streams/{name}/import",
    response_model=contract.Imported,
    responses={200: {"content": {MEDIA_TYPE: {}}}},
    openapi_extra={"requestBody": {"content": {"application/octet-stream": _FILE}}},
)
async def import_tests(
    request: Request,
    context: Admin,
    name: str,
    options: Annotated[ReadOptions, Depends(_read_options)],
    dry_run: bool = False,
    create: Annotated[str | None, Query(description=_CREATE)] = None,
    progress: Annotated[bool, Query(description=_PROGRESS)] = False,
    terms: Annotated[Literal["api", "command"], Query(description=_TERMS)] = "api",
) -> Response:
    """Load a CSV, TSV, xlsx, JSON or JSON Lines history into an empty stream, all or nothing."""
    place = (context.ledger, context.caller, name, _settings(create))
    target = await run_in_threadpool(find_target, *place)  # Refuse a wrong one before the upload.
    with ExitStack() as receiving:
        receiving.enter_context(import_slot())
        file = receiving.enter_context(tempfile.TemporaryFile())
        async for chunk in request.stream():
            file.write(chunk)
        if not progress:
            return answer(
                await run_in_threadpool(import_file, target, file, options, terms, dry_run)
            )
        held = receiving.pop_all()

    def work(report: Progress) -> dict[str, Any]:
        with held:
            return import_file(target, file, options, terms, dry_run, report)

    return with_progress(work)


router.get(
    "/streams/{name}/export",
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
)(downloads.export_tests)
