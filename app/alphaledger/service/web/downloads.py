"""A stream's ledger or tests as a file. The API and the dashboard both serve these."""

from collections.abc import Iterable, Iterator
from typing import Literal

from fastapi import Response
from fastapi.responses import StreamingResponse

from alphaledger.core.limits import MAX_PAGE
from alphaledger.history.export import MEDIA_TYPES, export_lines
from alphaledger.ledger.reads import exports
from alphaledger.service.web.routes import AnyRole

JSON_LINES = "application/x-ndjson"


def export_ledger(context: AnyRole, name: str) -> Response:
    """Download the whole ledger, for `alphaledger verify`."""
    lines = exports.ledger_lines(context.ledger.database, context.stream(name))
    return _download(lines, JSON_LINES, f"{name}.ledger.jsonl")


def export_tests(context: AnyRole, name: str, format: Literal["csv", "jsonl"] = "csv") -> Response:
    """Download the stream's tests. Imported into a new stream, they give the same levels."""
    tests = exports.exported_tests(context.ledger.database, context.stream(name))
    return _download(export_lines(tests, format), MEDIA_TYPES[format], f"{name}.{format}")


def _download(lines: Iterable[str], media_type: str, filename: str) -> Response:
    def chunks() -> Iterator[str]:  # Each step of this costs a trip to a thread.
        chunk = []
        for line in lines:
            chunk.append(line)
            if len(chunk) == MAX_PAGE:
                yield "".join(chunk)
                chunk.clear()
        yield "".join(chunk)

    disposition = {"Content-Disposition": f'attachment; filename="{filename}"'}
    return StreamingResponse(chunks(), media_type=media_type, headers=disposition)
