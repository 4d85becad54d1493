"""Creating a stream. A few plain answers choose the procedure, and a review precedes the deed."""

from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.api import bodies
from alphaledger.api.routing import Admin
from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import check_stream_name
from alphaledger.core.options import Option
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES
from alphaledger.core.procedures.lond import Lond, ReshapedLond
from alphaledger.core.procedures.recycle import SaffronRecycle
from alphaledger.core.procedures.spending import AlphaSpending
from alphaledger.core.settings import SETTINGS, defaults_of
from alphaledger.core.stream import Stream
from alphaledger.dashboard.forms import Form, posted, validated
from alphaledger.dashboard.rendering import go_to, render

router = APIRouter()
_DAYS = Option("deadline_days", "", ge=0.001, le=10_000)
_FIRST_ANSWERS = {"guard": "share", "alpha": "5%", "dependence": "none", "overlap": "few"}
_PROCEDURES = [
    ("", "Choose from my answers"),
    *((name, f"{name}: {kind.summary}") for name, kind in PROCEDURES.items()),
]
_WIDGETS = {"choice": "select", "boolean": "checkbox", "numbers": "text"}


def _setting_fields() -> Iterator[dict[str, Any]]:
    """A field for each setting in the registry, or for each of its parts."""
    for option in SETTINGS.values():
        users = [name for name, kind in PROCEDURES.items() if option in defaults_of(kind)]
        only = f" For {', '.join(users)}." if len(users) < len(PROCEDURES) / 2 else ""
        for part in option.parts or [option]:
            yield {
                "name": f"{option.name}.{part.name}" if option.parts else option.name,
                "hint": part.meaning + only,
                "kind": _WIDGETS.get(part.kind, "number"),
                "choices": [("", "The default"), *((choice, choice) for choice in part.choices)],
            }


def _recommended(form: Form) -> str:
    if form.text("guard") == "any":
        return AlphaSpending.name
    by_dependence = {"positive": Lond.name, "unknown": ReshapedLond.name}
    by_overlap = SaffronRecycle.name if form.text("overlap") == "many" else DEFAULT_PROCEDURE
    return by_dependence.get(form.text("dependence") or "", by_overlap)


def _body(form: Form) -> bodies.NewStream:
    name = check_stream_name(form.text("name") or "")
    settings = form.options(SETTINGS.values())
    if form.text("dependence") == "local" and "lag" not in settings:
        raise InvalidInput(
            "Say how many earlier tests a test may share data with. Give 0 if you will use "
            "batches alone.",
            field="lag",
        )
    days = form.number(_DAYS.name)
    return validated(
        bodies.NewStream,
        name=name,
        description=form.text("description"),
        procedure=form.text("procedure") or _recommended(form),
        deadline_seconds=None if days is None else round(_DAYS.check(days) * 86400),
        **settings,
    )


def _questions(request: Request, form: Form) -> Response:
    values = {"form": form, "procedures": _PROCEDURES, "settings": list(_setting_fields())}
    return render(request, "create.html", form.status, **values)


@router.get("/new-stream")
def create_form(request: Request, context: Admin) -> Response:
    return _questions(request, Form(_FIRST_ANSWERS))


@router.post("/new-stream")
async def create(request: Request, context: Admin) -> Response:
    form = await posted(request)
    if form.step != "change":
        with form.checking():
            body = _body(form)
            if form.step != "confirm":
                core = await run_in_threadpool(lambda: Stream(**body.settings))
                return render(request, "create_review.html", form=form, body=body, core=core)
            facts = (body.name, body.settings, body.description, body.deadline_seconds)
            await run_in_threadpool(context.ledger.create_stream, context.caller, *facts)
            return go_to(f"/ui/streams/{body.name}")
    return _questions(request, form)
