"""Managing tokens. These routes need an admin that is not limited to some streams."""

from typing import Annotated

from fastapi import Query, Response

from alphaledger import contract
from alphaledger.api.routing import Limit, answer, page, router_for
from alphaledger.contract.service import AccessEntry
from alphaledger.core.errors import NotFound
from alphaledger.service import bodies, views
from alphaledger.service.web.routes import Admin

router = router_for("tokens", NotFound)


@router.post("/tokens", status_code=201, response_model=contract.NewToken)
def create_token(context: Admin, body: bodies.TokenRequest) -> Response:
    """Make a token. From the first one on, every caller needs a token."""
    secret, token = context.ledger.tokens.create(
        context.caller,
        body.role,
        team=body.team or "",
        streams=body.streams,
        name=body.name,
        expires_at=body.expires_at,
        all_teams=bool(body.all_teams),
    )
    warnings = context.ledger.tokens.warnings(token)
    response = answer(views.token(token) | {"token": secret, "warnings": warnings}, 201)
    response.headers["Cache-Control"] = "no-store"
    return response


@router.get("/tokens", response_model=contract.Page[contract.TokenInfo])
def list_tokens(
    context: Admin,
    cursor: Annotated[str | None, Query(pattern="^[0-9a-f]{12}$")] = None,
    limit: Limit = 100,
) -> Response:
    """List tokens, without their secrets."""
    found = [t for t in context.ledger.tokens.all(context.caller) if t.id > (cursor or "")]
    found.sort(key=lambda token: token.id)
    return page(found, limit, views.token, lambda token: token.id)


@router.post("/tokens/{id}/revoke", response_model=contract.TokenInfo)
def revoke_token(context: Admin, id: str) -> Response:
    """Revoke a token for good. Once this has answered, no replica accepts it."""
    return answer(views.token(context.ledger.tokens.revoke(context.caller, id)))


@router.put("/tokens/{id}/expiry", response_model=contract.TokenInfo)
def set_token_expiry(context: Admin, id: str, body: bodies.TokenExpiry) -> Response:
    """Set or lift a token's expiry."""
    return answer(views.token(context.ledger.tokens.expire(context.caller, id, body.expires_at)))


@router.get("/access-log", response_model=contract.Page[AccessEntry])
def list_access_log(
    context: Admin,
    cursor: Annotated[str | None, Query(pattern="^[0-9]{1,40}$")] = None,
    limit: Limit = 100,
) -> Response:
    """List who made, changed or ended each token and webhook, and who signed on, newest first."""
    found = context.ledger.tokens.access_log(context.caller, cursor, limit + 1)
    shown = AccessEntry.model_fields
    return page(found, limit, lambda e: {name: getattr(e, name) for name in shown}, lambda e: e.id)
