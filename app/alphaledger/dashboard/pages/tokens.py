"""Making and ending tokens. These pages need an admin that is not limited to some streams."""

import re

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import InvalidInput, NotFound, Refused
from alphaledger.dashboard.forms import GET_AND_POST, Form, form_of, validated
from alphaledger.dashboard.pages.signing_in import begin_session
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.ledger.access.tokens import TokenRecord
from alphaledger.ledger.storage import clock
from alphaledger.service import bodies
from alphaledger.service.context import Context
from alphaledger.service.web.routes import Admin

router = page_router()
_LOG_ENTRIES = 50


def _list(request: Request, context: Context, form: Form) -> Response:
    tokens = context.ledger.tokens.all(context.caller)
    form.values.setdefault("role", "writer" if context.caller.token_id else "admin")
    log = context.ledger.tokens.access_log(context.caller, None, _LOG_ENTRIES)
    return render(request, "tokens.html", form=form, tokens=tokens[::-1], log=log)


def _expiry(form: Form) -> str | None:
    expiry = form.day("expires_at", last_moment=True)
    if expiry and expiry < clock.now():
        raise InvalidInput("That day has passed. Give today or later.", field="expires_at")
    return expiry


def _make(context: Context, form: Form) -> tuple[str, TokenRecord]:
    if form.text("name") is None:
        raise InvalidInput("Say whose it is. The audit page shows this name.", field="name")
    streams = re.findall(r"[^\s,]+", form.text("streams") or "") or None
    body = validated(
        bodies.TokenRequest, **{n: form.text(n) for n in ("role", "name", "team")}, streams=streams
    )
    expiry = _expiry(form)
    if context.caller.token_id is None and (body.role != "admin" or streams or expiry):
        raise InvalidInput(
            "The first token must be an admin's, for all streams and with no last day. From then "
            "on everyone needs a token, and only such an admin can make them."
        )
    return context.ledger.tokens.create(
        context.caller,
        body.role,
        team=body.team or "",
        streams=body.streams,
        name=body.name,
        expires_at=expiry,
        all_teams=body.role == "writer" and bool(form.text("all_teams")),
    )


@router.api_route("/tokens", methods=GET_AND_POST)
async def tokens_page(request: Request, context: Admin) -> Response:
    context.caller.require_full_admin()
    form, tokens = await form_of(request), context.ledger.tokens
    if form.is_sent:
        with form.checking():
            secret, token = await run_in_threadpool(_make, context, form)
            warnings = await run_in_threadpool(tokens.warnings, token)
            made = {"secret": secret, "token": token, "warnings": warnings}
            response = render(request, "token_made.html", 201, **made)
            if context.caller.token_id is None:  # The service now needs tokens, so sign in with it.
                maker = await run_in_threadpool(tokens.identify, secret)
                await begin_session(request, response, maker)
            return response
    return await run_in_threadpool(_list, request, context, form)


def _find(context: Context, id: str) -> tuple[TokenRecord, bool]:
    """The token, and whether someone else would go on being able to make tokens."""
    tokens = context.ledger.tokens.all(context.caller)
    token = next((token for token in tokens if token.id == id), None)
    if token is None:
        raise NotFound("There is no token with this id.")
    keepers = [t for t in tokens if t.role == "admin" and not t.streams and t.status == "active"]
    lasting = [keeper for keeper in keepers if not keeper.expires_at]
    groups = context.ledger.tokens.groups.values()
    by_sign_on = any(rights.role == "admin" and not rights.streams for rights in groups)
    return token, by_sign_on or [token] not in (keepers, lasting)


@router.api_route("/tokens/{id}", methods=GET_AND_POST)
async def token_page(request: Request, context: Admin, id: str) -> Response:
    form, tokens = await form_of(request), context.ledger.tokens
    token, has_heir = await run_in_threadpool(_find, context, id)
    if form.is_sent:
        with form.checking():
            if not has_heir and (form.step == "revoke" or form.text("expires_at")):
                raise Refused(
                    "This is the last admin token for all streams that will go on working. First "
                    "make another, with no last day, or nobody could make tokens here again."
                )
            if form.step == "revoke":
                await run_in_threadpool(tokens.revoke, context.caller, id)
            else:
                await run_in_threadpool(tokens.expire, context.caller, id, _expiry(form))
            return go_to("/ui/tokens")
    form.values.setdefault("expires_at", (token.expires_at or "")[:10])
    return render(request, "token.html", form=form, token=token)
