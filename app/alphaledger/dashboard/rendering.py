"""Templates into responses. Everything that a template prints is escaped."""

from typing import Any
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from alphaledger import __version__
from alphaledger.dashboard import wording
from alphaledger.dashboard.cookies import issue_csrf
from alphaledger.ledger.storage import clock
from alphaledger.service import views
from alphaledger.service.web.site import site_of

_TEMPLATES = Environment(
    loader=PackageLoader("alphaledger.dashboard"),
    autoescape=True,
    undefined=StrictUndefined,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters.update(wording.FILTERS, guarantee=views.guarantee)
_TEMPLATES.globals.update(version=__version__, zip=zip)


def render(request: Request, template: str, status: int = 200, **values: Any) -> Response:
    def here(**changes: object) -> str:
        """This page's address, with some of its query changed. None removes a parameter."""
        query = {**request.query_params, **changes}
        return "?" + urlencode({name: value for name, value in query.items() if value})

    response = HTMLResponse(status_code=status)
    page = _TEMPLATES.get_template(template).render(
        viewer=request.scope.get("caller"),
        csrf=issue_csrf(request, response),
        now=clock.now(),
        here=here,
        **values,
    )
    response.body = site_of(request).link_within(page).encode(errors="replace")
    response.headers["Content-Length"] = str(len(response.body))
    return response


def go_to(path: str) -> Response:
    return RedirectResponse(path, 303)
