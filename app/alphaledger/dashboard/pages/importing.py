"""Files of past tests: importing one after a preview, or only seeing its report.

The server keeps nothing between the two steps, so any replica can serve either. The browser sends
the file again, with the preview's digest of it; a file or an option that differs is previewed anew.
"""

import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, BinaryIO

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from alphaledger.contract.report import Report
from alphaledger.core.errors import InvalidInput, TooLarge
from alphaledger.dashboard.forms import Form, form_and_file
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.history import headers
from alphaledger.history.formats.table import MAX_COLUMNS
from alphaledger.history.options import OPTIONS, ReadOptions
from alphaledger.history.reading import History, open_table, read_table
from alphaledger.history.remarks.outline import Column, outline
from alphaledger.history.remarks.terms import speaking
from alphaledger.service.context import Context
from alphaledger.service.file_reports import report_on_history
from alphaledger.service.uploads import Import, find_target, import_slot
from alphaledger.service.web.routes import Admin

router = page_router()
_SHOWN_ROWS, _MOST_TRIED = 8, 100_000
# What sets the levels comes first, since the rest may be off the screen.
_SHOWN = (
    *("started_at", "finished_at", "p_value", "e_value", *headers.SUMMARIES, "decision_time"),
    *("lag", "batch", "dataset", "weight", "window", "planned_n", "name", *headers.LABELS, "team"),
)
_USUAL = ("p_value", "id", "name", *headers.LABELS, "team", "started_at", "finished_at", "estimate")
_RESULTS = ("e_value", "confidence", *headers.SUMMARIES[1:], *headers.TOTALS)
_GROUPS = {
    "Usual": _USUAL,
    "Other kinds of result": _RESULTS,
    "More": [name for name in headers.COLUMNS if name not in (*_USUAL, *_RESULTS)],
}


@dataclass
class _Findings:
    """What is known of the file so far. Its columns are shown even if it is then refused."""

    columns: list[Column] = field(default_factory=list)
    export: bool = False
    preview: dict[str, Any] | None = None
    report: Report | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _page(
    request: Request, template: str, form: Form, findings: _Findings, **values: Any
) -> Response:
    values |= {"groups": _GROUPS, "label_of": headers.label_of, "options": OPTIONS}
    return render(request, template, form=form, **vars(findings), **values)


def _options(form: Form) -> ReadOptions:
    given: dict[str, Any] = {name: form.text(name) for name in OPTIONS}
    switches = {name: bool(given[name]) for name, o in OPTIONS.items() if o.default is False}
    chosen = [value for name, value in form.values.items() if name.startswith("column-")]
    pairs = [pair.strip() for pair in (*chosen, *(given["columns"] or "").splitlines())]
    given.update(switches, columns=tuple(filter(None, pairs)), planned_n=form.number("planned_n"))
    return ReadOptions(**given)


def _refuse_doubles(options: ReadOptions) -> None:
    names = [pair.partition("=")[0] for pair in options.columns]
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise InvalidInput(f"“{headers.label_of(twice)}” is chosen for two columns. Keep one.")


def _digest(file: BinaryIO, options: ReadOptions) -> str:
    """Accepting the order changes nothing that the preview shows."""
    digest = hashlib.sha256(ascii(replace(options, accept_sorted=False)).encode())
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    return digest.hexdigest()


def _first_tests(history: History) -> dict[str, Any]:
    label = "id" if history.has("id") else "name"
    names = [name for name in dict.fromkeys(("row", label, *_SHOWN)) if history.has(name)]
    rows = list(islice(zip(*map(history.values, names), strict=True), _SHOWN_ROWS))
    return {"names": names, "rows": rows}


def _read(file: BinaryIO, options: ReadOptions, findings: _Findings) -> History:
    table = open_table(file, options)
    findings.columns = outline(table, options)
    _refuse_doubles(options)
    history = read_table(table, options)
    findings.export = "index" in history.columns
    read = {title.strip() for title in history.columns.values()}
    findings.columns = [c if c.title in read else c._replace(found=None) for c in findings.columns]
    return history


def _take(context: Context, name: str, file: BinaryIO, form: Form, findings: _Findings) -> bool:
    """Import the file and return True if this very reading was previewed. Otherwise preview it."""
    target, options = find_target(context.ledger, context.caller, name), _options(form)
    procedure, digest = target.record.procedure.name, _digest(file, options)
    job = Import(target, history := _read(file, options, findings))
    if form.step == "confirm" and form.text("previewed") == digest:
        with form.checking():
            history.check_order(procedure)
        if form.error is None:
            job.run(dry_run=False)
            return True
    findings.preview = {
        "head": job.run(dry_run=True),
        "digest": digest,
        "order": history.understood[-1],
        "notes": job.notes,
        "warnings": job.warnings,
        "sorted": not findings.export and bool(history.sorted_warning(procedure)),
        **_first_tests(history),
    }
    return False


def _report(upload: UploadFile, form: Form, findings: _Findings) -> None:
    history = _read(upload.file, _options(form), findings)
    if len(history) > _MOST_TRIED:
        raise TooLarge(
            f"The file has {len(history):,} tests, and this page takes {_MOST_TRIED:,}. Use "
            "`alphaledger replay --report`, or import it into a stream."
        )
    has_e_values = history.has("e_value") and not history.has("p_value")
    procedure, name = "e-lond" if has_e_values else "saffron-steady", upload.filename or ""
    findings.notes = [*history.understood, *history.notes]
    findings.warnings = history.warnings(procedure)
    settings = {"procedure": procedure}
    try:
        findings.report = report_on_history(history, {**settings, "wins_only": True}, name)
    except InvalidInput:  # Wins only needs p-values, each with a direction.
        findings.report = report_on_history(history, settings, name)


@asynccontextmanager
async def _uploaded(request: Request) -> AsyncIterator[tuple[Form, UploadFile | None]]:
    with import_slot(), speaking("dashboard"):
        async with form_and_file(request, MAX_COLUMNS + 30) as (form, upload):
            with form.checking("file"):
                yield form, upload


def _chosen(upload: UploadFile | None) -> UploadFile:
    if upload is None:
        raise InvalidInput("Choose a file.")
    return upload


@router.get("/streams/{name}/import")
def import_form(request: Request, context: Admin, name: str) -> Response:
    return _page(request, "import.html", Form(), _Findings(), stream=context.stream(name))


@router.post("/streams/{name}/import")
async def import_upload(request: Request, context: Admin, name: str) -> Response:
    stream, findings = await run_in_threadpool(context.stream, name), _Findings()
    async with _uploaded(request) as (form, upload):
        if await run_in_threadpool(_take, context, name, _chosen(upload).file, form, findings):
            return go_to(f"/ui/streams/{name}")
    return _page(request, "import.html", form, findings, stream=stream)


# Only an address that ends in /import may take a large body. This one changes nothing.
@router.get("/trial/import")
def file_report_form(request: Request) -> Response:
    return _page(request, "file_report.html", Form(), _Findings())


@router.post("/trial/import")
async def file_report(request: Request) -> Response:
    findings = _Findings()
    async with _uploaded(request) as (form, upload):
        await run_in_threadpool(_report, _chosen(upload), form, findings)
    return _page(request, "file_report.html", form, findings)
