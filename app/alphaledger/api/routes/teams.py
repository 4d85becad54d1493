"""Teams' shares of a stream, and their caps."""

import difflib
from functools import partial
from typing import Annotated

from fastapi import Query, Response
from starlette.concurrency import run_in_threadpool

from alphaledger import contract
from alphaledger.api.routing import NO_NUL, Limit, answer, page, router_for
from alphaledger.core.errors import NotFound
from alphaledger.ledger.changes import operations
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage.records import TeamRecord
from alphaledger.service import bodies, views
from alphaledger.service.context import Context
from alphaledger.service.web.routes import Admin, AnyRole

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
    return page(found, limit, partial(views.team, head=stream.head), lambda team: f"/{team.team}")


@router.put("/streams/{name}/caps", response_model=contract.TeamInfo)
async def cap_team(context: Admin, name: str, body: bodies.Caps) -> Response:
    """Set a team's caps on running tests and on starts in a UTC day, or the default caps."""
    caller, caps = context.caller, (body.max_running, body.max_starts_per_day)
    if body.default:
        await context.commits.submit_by_name(name, operations.CapByDefault(caller, *caps))
        nobody = TeamRecord(0, "", max_running=caps[0], max_starts_per_day=caps[1])
        return answer(views.team(nobody) | {"default": True})
    call = operations.CapTeam(caller, caller.require_team(body.team), *caps)
    team = await context.commits.submit_by_name(name, call)
    return answer(await run_in_threadpool(_capped, context, name, team))


def _capped(context: Context, name: str, team: TeamRecord) -> views.Json:
    """A team may be capped before its first test, so an unknown one gets only a warning."""
    with context.reading(name) as (connection, stream):
        known = queries.known_teams(connection, stream)
    warning = None
    lifted = team.max_running is None and team.max_starts_per_day is None
    if team.team and team.team not in known and not lifted:
        nearest = difflib.get_close_matches(team.team, known, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        warning = (
            f"No test in this stream, and no token, has the team {team.team!r}.{hint} If the name "
            "is wrong, lift its caps to remove it."
        )
    elif not team.team and not lifted:
        warning = (
            "No team was named, so these caps hold only for tests that have no team. For every "
            "team, set the default caps."
        )
    return views.team(team, stream.head) | {"warning": warning}
