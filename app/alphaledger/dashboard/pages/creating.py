"""Creating a stream. A few plain answers choose the procedure, and a review comes first."""

from collections.abc import Iterator
from typing import Any

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import InvalidInput
from alphaledger.core.lifecycle.state import Tally
from alphaledger.core.limits import check_stream_name
from alphaledger.core.options import ALPHA, Option
from alphaledger.core.procedures import PROCEDURES, RECOMMENDED
from alphaledger.core.settings import SETTINGS, defaults_of, procedure_named, resolve_settings
from alphaledger.core.stream import Stream
from alphaledger.dashboard.forms import GET_AND_POST, Form, form_of, validated
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.service import bodies
from alphaledger.service.web.routes import Admin
from alphaledger.wording.methods import promise

router = page_router()
_FIRST_ANSWERS = {
    "purpose": "wins",
    "guard": "share",
    "alpha": "5%",
    "dependence": "none",
    "published": "no",
    "procedure": "",
}
_RECOMMENDED = [
    ("", "Choose from my answers", ""),
    *((name, name, PROCEDURES[name].recommended_for) for name in RECOMMENDED),
]
_OTHERS = [(name, name, kind.summary) for name, kind in PROCEDURES.items() if not kind.recommended]
_TYPED = [option for option in SETTINGS.values() if option.name != "wins_only"]
_WIDGETS = {"choice": "select", "boolean": "checkbox", "numbers": "text"}


def _setting_fields() -> Iterator[dict[str, Any]]:
    """A field for each setting in the registry, or for each of its parts."""
    for option in _TYPED:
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
    """docs/choosing.md gives the reasons."""
    if form.text("guard") == "any":
        if form.text("e_values"):
            raise InvalidInput(
                "No procedure guards against even one false discovery with e-values. Clear this, "
                "and give each test's 1 / e-value, or 1 if that is less, as its p-value.",
                field="e_values",
            )
        return "alpha-spending"
    if form.text("e_values"):
        return "e-lond"
    if form.text("dependence") == "unknown":
        return "lond-reshaped"
    return "lord" if form.text("published") == "yes" else "saffron-steady"


def _settings(form: Form, procedure: str) -> dict[str, Any]:
    """What was typed, over what the registry suggests with this procedure."""
    typed = form.options(_TYPED)
    suggested = procedure_named(procedure).suggested(ALPHA.check(typed.get("alpha", 0.05)))
    if "gamma" in suggested and typed.get("gamma", {}).keys() == {"horizon"}:
        typed["gamma"] |= suggested["gamma"]
    return {"procedure": procedure, **suggested, **typed}


def _seconds(form: Form, name: str) -> int | None:
    days, allowed = form.number(name), Option(name, "", ge=0.001, le=10_000)
    return None if days is None else round(allowed.check(days) * 86400)


def _body(form: Form) -> bodies.NewStream:
    name = check_stream_name(form.text("name") or "")
    settings = _settings(form, form.text("procedure") or _recommended(form))
    if form.text("purpose") == "wins":
        procedure = procedure_named(settings["procedure"])
        try:
            resolve_settings(settings := settings | {"wins_only": True})
        except InvalidInput as refusal:
            if refusal.extra.get("field") != "wins_only":
                raise
            raise InvalidInput(
                f"These answers lead to {procedure.name}, which cannot run a stream for wins. "
                "Choose another purpose, or change the answers below.",
                field="purpose",
            ) from None
    return validated(
        bodies.NewStream,
        name=name,
        wording="neutral" if form.text("purpose") == "research" else None,
        description=form.text("description"),
        deadline_seconds=_seconds(form, "deadline_days"),
        lag_seconds=_seconds(form, "lag_days"),
        **settings,
    )


@router.api_route("/new-stream", methods=GET_AND_POST)
async def create(request: Request, context: Admin) -> Response:
    form = await form_of(request, _FIRST_ANSWERS)
    if form.is_sent:
        with form.checking():
            body = _body(form)
            if form.step != "confirm":
                core = await run_in_threadpool(lambda: Stream(**body.settings))
                promised = promise(core.settings, Tally(), body.wording)
                review = {"body": body, "core": core, "promised": promised}
                return render(request, "create_review.html", form=form, **review)
            await run_in_threadpool(body.create, context)
            return go_to(f"/ui/streams/{body.name}")
    values = {"recommended": _RECOMMENDED, "others": _OTHERS, "settings": list(_setting_fields())}
    return render(request, "create.html", form=form, **values)
