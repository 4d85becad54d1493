"""A report on a stream."""

from typing import Annotated

from fastapi import Query, Response

from alphaledger.api.routing import answer, router_for
from alphaledger.contract.report import Report
from alphaledger.core.errors import NotFound
from alphaledger.service import reports
from alphaledger.service.web.routes import AnyRole

router = router_for("streams", NotFound)

_EDGE = "A date (UTC), or a time with its zone. It is included."


@router.get("/streams/{name}/report", response_model=Report)
def get_report(
    context: AnyRole,
    name: str,
    since: Annotated[str | None, Query(description=f"The earliest start. {_EDGE}")] = None,
    until: Annotated[str | None, Query(description=f"The latest start. {_EDGE}")] = None,
    team: Annotated[str | None, Query(description="Only this team's tests.")] = None,
) -> Response:
    """Report wins, losses, costs and corrections for a period, with a methods paragraph."""
    with context.reading(name) as (connection, stream):
        return answer(reports.report(connection, stream, since, until, team))
