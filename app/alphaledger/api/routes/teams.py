"""Teams' shares of a stream, and their caps."""

from typing import Annotated

from fastapi import Query, Response

from alphaledger import contract
from alphaledger.api import bodies, views
from alphaledger.api.routing import NO_NUL, Admin, AnyRole, Limit, answer, page, router_for
from alphaledger.core.errors import NotFound
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import queries

router = router_for("teams", NotFound)


@router.get("/streams/{name}/teams", response_model=contract.Page[contract.TeamInfo])
def list_teams(
    context: AnyRole,
    name: str,
    cursor: Annotated[str | None, Query(pattern=f"^/{NO_NUL[1:]}")] = None,
    limit: Limit = 100,
) -> Response:
    """List each team's tests, stakes, discoveries and caps."""
    with context.reading(name) as (connection, stream):
        found = queries.list_teams(connection, stream, cursor and cursor[1:], limit + 1)
    # The slash keeps the cursor after the team with no name from being empty.
    return page(found, limit, views.team, lambda team: f"/{team.team}")


@router.put("/streams/{name}/caps", response_model=contract.TeamInfo)
async def cap_team(context: Admin, name: str, body: bodies.Caps) -> Response:
    """Set a team's caps on running tests and on starts in a UTC day."""
    team = context.caller.acting_for(body.team)
    call = operations.CapTeam(context.caller, team, body.max_running, body.max_starts_per_day)
    return answer(views.team(await context.commits.on_named(name, call)))
