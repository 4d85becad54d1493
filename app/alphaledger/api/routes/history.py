"""Importing and exporting a stream's tests as a file."""

import json
import tempfile
from contextlib import ExitStack
from dataclasses import Field
from inspect import Parameter, Signature, signature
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
_TERMS = "Whether advice names query parameters, the command's flags, or Python's arguments."


async def _read_options(request: Request, **given: Any) -> ReadOptions:
    if media_type(request) == MEDIA_TYPES["jsonl"] and request.headers.get("content-length") == "0":
        given["format"] = given["format"] or "jsonl"  # The export of an empty stream.
    return ReadOptions(**given)


def _query_parameter(option: Field[Any]) -> Parameter:
    kind, default = (
        (list[str] | None, None) if option.default == () else (option.type, option.default)
    )
    annotation = Annotated[kind, Query(description=option.metadata["help"])]  # type: ignore[valid-type]
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


# FastAPI reads query parameters from a signature, so give it one for each reading option.
_read_options.__signature__ = Signature(  # type: ignore[attr-defined]
    [signature(_read_options).parameters["request"], *map(_query_parameter, OPTIONS.values())]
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
    terms: Annotated[Literal["api", "command", "python"], Query(description=_TERMS)] = "api",
) -> Response:
    """Load a CSV, TSV, xlsx, JSON or Parquet history into an empty stream, all or nothing."""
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
