"""A stream's ledger: its hash, its download, a check of it, and who entered what."""

import re
import threading

from fastapi import Request, Response
from sqlalchemy import Connection

from alphaledger.core.errors import InvalidInput, Refused
from alphaledger.dashboard.forms import Form, Number
from alphaledger.dashboard.rendering import page_router, render
from alphaledger.ledger.audit.event_check import LedgerWrong
from alphaledger.ledger.audit.table_check import audit_stream
from alphaledger.ledger.reads.activity import latest_entries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.service.web.downloads import export_ledger
from alphaledger.service.web.routes import AnyRole

router = page_router()
MOST_CHECKED = 100_000  # Events. The check runs in the server, beside everyone's calls.
_ENTRIES = 50
_one_check = threading.Lock()


def _fault(connection: Connection, stream: Standing, form: Form) -> str | None:
    """What a check of the ledger finds wrong, if anything."""
    receipt = (form.text("receipt") or "").lower()
    if receipt and not re.fullmatch("[0-9a-f]{64}", receipt):
        raise InvalidInput("A hash is 64 of the signs 0 to 9 and a to f.", field="receipt")
    if stream.head.seq > MOST_CHECKED:
        raise Refused(
            f"This page checks up to {MOST_CHECKED:,} events. Download the ledger, and give it to "
            "“alphaledger verify”."
        )
    if not _one_check.acquire(blocking=False):
        raise Refused("Another check is running. Try again in a minute.")
    try:
        audit_stream(connection, stream, [receipt] if receipt else [])
    except LedgerWrong as wrong:
        return str(wrong)
    finally:
        _one_check.release()
    return None


@router.get("/streams/{name}/audit")
def audit_page(request: Request, context: AnyRole, name: str, before: Number = None) -> Response:
    form, fault = Form(request.query_params), None
    with context.reading(name) as (connection, stream):
        if form.step == "check":
            with form.checking():
                fault = _fault(connection, stream, form)
        entries = latest_entries(connection, stream, before, _ENTRIES)
    values = {"stream": stream, "fault": fault, "entries": entries, "before": before}
    return render(request, "audit.html", form=form, **values)


router.add_api_route("/streams/{name}/ledger", export_ledger)
