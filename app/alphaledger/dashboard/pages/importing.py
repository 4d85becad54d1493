"""Importing a file, after a preview.

The server keeps nothing between the two steps, so any replica can serve either. The browser sends
the file again, with the preview's digest of it; a file or an option that differs is previewed anew.
"""

import hashlib
from dataclasses import fields
from itertools import islice
from typing import Any, BinaryIO

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from alphaledger.api.routing import Admin, Context
from alphaledger.api.uploads import import_file, import_slot
from alphaledger.core.errors import InvalidInput
from alphaledger.dashboard.cookies import check_csrf
from alphaledger.dashboard.forms import Form
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.history.reading import ReadOptions
from alphaledger.ledger.reads.queries import Standing

router = APIRouter()
_SHOWN_COLUMNS, _SHOWN_ROWS = ("id", "name", "team", "batch", "p_value", "e_value"), 8


def _page(request: Request, stream: Standing, form: Form, preview: Any = None) -> Response:
    values = {"stream": stream, "form": form, "preview": preview, "options": fields(ReadOptions)}
    return render(request, "import.html", form.status, **values)


def _options(form: Form) -> ReadOptions:
    given: dict[str, Any] = {option.name: form.text(option.name) for option in fields(ReadOptions)}
    pairs = (line.strip() for line in (given["columns"] or "").splitlines())
    return ReadOptions(**given | {"columns": tuple(filter(None, pairs))})


def _digest(file: BinaryIO, options: ReadOptions) -> str:
    digest = hashlib.sha256(repr(options).encode())
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.hexdigest()


def _preview(context: Context, name: str, file: BinaryIO, options: ReadOptions) -> dict[str, Any]:
    head, history = import_file(context, name, file, options, dry_run=True)
    columns = [column for column in _SHOWN_COLUMNS if history.has(column)]
    rows = list(islice(zip(*map(history.values, columns), strict=True), _SHOWN_ROWS))
    return {"head": head, "notes": history.notes, "columns": columns, "rows": rows}


@router.get("/streams/{name}/import")
def import_form(request: Request, context: Admin, name: str) -> Response:
    return _page(request, context.stream(name), Form())


@router.post("/streams/{name}/import")
async def import_upload(request: Request, context: Admin, name: str) -> Response:
    stream = await run_in_threadpool(context.stream, name)
    with import_slot():
        async with request.form(max_files=1, max_fields=30) as sent:
            form, upload = Form(sent), sent.get("file")
            check_csrf(request, form.csrf)
            with form.checking("file"):
                if not isinstance(upload, UploadFile) or not upload.filename:
                    raise InvalidInput("Choose a file.")
                file, options = upload.file, _options(form)
                digest = await run_in_threadpool(_digest, file, options)
                if form.step == "confirm" and form.text("previewed") == digest:
                    await run_in_threadpool(import_file, context, name, file, options, False)
                    return go_to(f"/ui/streams/{name}")
                preview = await run_in_threadpool(_preview, context, name, file, options)
                return _page(request, stream, form, preview | {"digest": digest})
    return _page(request, stream, form)
