"""Templates into responses. Everything that a template prints is escaped."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from sqlalchemy import select

from alphaledger import __version__
from alphaledger.dashboard import board, effects, wording
from alphaledger.dashboard.cookies import issue_csrf
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage import clock
from alphaledger.service import reports, views
from alphaledger.service.context import Context
from alphaledger.service.web.routes import context_of
from alphaledger.service.web.site import site_of
from alphaledger.webhooks.records import webhooks
from alphaledger.wording import figures, guarantees, labels, plurals
from alphaledger.wording import reports as report_words

_TEMPLATES = Environment(
    loader=PackageLoader("alphaledger.dashboard"),
    autoescape=True,
    undefined=StrictUndefined,
    lstrip_blocks=True,
    auto_reload=False,
)
_FILTERS: list[Callable[..., Any]] = [
    *(figures.figure, figures.digits_apart, figures.percent, figures.confidence, figures.signed),
    *(figures.effect, figures.lift, plurals.count, labels.label, labels.experiment_name),
    *(wording.day, wording.moment, wording.duration, wording.age, wording.exact_duration),
    *(wording.on_a_page, wording.outcome, wording.directed, wording.is_neutral, board.address_of),
    *(effects.change, effects.arm_value, views.guarantee, views.warnings, reports.promise),
    *(guarantees.caveats, guarantees.overpaid_amount),
    *(report_words.gain, report_words.false_wins, report_words.counts_shown),
]
_TEMPLATES.filters.update({each.__name__: each for each in _FILTERS})
_TEMPLATES.globals.update(version=__version__, zip=zip, switches=wording.SWITCHES)


def page_router() -> APIRouter:
    return APIRouter(prefix="/ui", include_in_schema=False)


def _tabs(context: Context, stream: queries.Standing, current: str) -> list[str]:
    """The last part of each tab's address. One for something unused is left out."""
    head = stream.head
    has_caps = (head.default_max_running, head.default_max_starts_per_day) != (None, None)
    hooks = select(webhooks.c.id).where(webhooks.c.stream_id == stream.record.id)
    with context.ledger.database.read() as connection:
        is_used = {
            "": True,
            "report": True,
            "budget": True,
            "teams": has_caps or queries.list_teams(connection, stream, after="", limit=1),
            "datasets": queries.list_datasets(connection, stream, limit=1),
            "audit": True,
            "webhooks": context.caller.has("admin") and connection.scalar(hooks.limit(1)),
        }
    return [tab for tab, used in is_used.items() if used or tab == current]


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    """A `form` among the values sets the status, and a `stream` adds its `head` and its `page`."""
    if form := values.get("form"):
        status = form.status
    if stream := values.get("stream"):
        values |= {"head": stream.head, "page": f"/ui/streams/{stream.record.name}"}

    def here(**changes: object) -> str:
        """This page's address, with some of its query changed. None removes a parameter."""
        query = {**request.query_params, **changes}
        return "?" + urlencode({name: value for name, value in query.items() if value})

    response = HTMLResponse(status_code=status)
    text = _TEMPLATES.get_template(template).render(
        viewer=request.scope.get("caller"),
        csrf=issue_csrf(request, response),
        now=clock.now(),
        here=here,
        tabs=lambda stream, current: _tabs(context_of(request), stream, current),
        **values,
    )
    response.body = site_of(request).link_within(text).encode(errors="replace")
    response.headers["Content-Length"] = str(len(response.body))
    return response


def go_to(path: str) -> Response:
    return RedirectResponse(path, 303)
