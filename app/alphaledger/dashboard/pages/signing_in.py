"""Signing in and out. The cookie holds the token, so revoking a token ends its sessions."""

import re

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import InvalidInput
from alphaledger.dashboard.cookies import set_cookie
from alphaledger.dashboard.forms import Form, posted
from alphaledger.dashboard.rendering import go_to, render
from alphaledger.service.web.guard import SESSION_COOKIE, SIGN_IN

router = APIRouter()


def _destination(request: Request) -> str:
    """The page that was asked for, if it is one of ours."""
    asked = request.query_params.get("next", "")
    is_ours = re.fullmatch(r"/ui(/[A-Za-z0-9][A-Za-z0-9._-]*)+(\?[!-~]*)?", asked)
    return asked if is_ours else "/ui"


@router.get("/sign-in")
def sign_in_form(request: Request) -> Response:
    if not request.app.state.ledger.tokens.exist():
        return go_to("/ui")
    return render(request, "sign_in.html", form=Form())


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    form = await posted(request)
    with form.checking("token"):
        if (secret := form.text("token")) is None:
            raise InvalidInput("Paste your token.")
        caller = await run_in_threadpool(request.app.state.ledger.tokens.identify, secret)
        response = go_to(_destination(request))
        if caller.token_id is not None:
            set_cookie(request, response, SESSION_COOKIE, secret)
        return response
    form.values.clear()  # A secret is never sent back.
    return render(request, "sign_in.html", form.status, form=form)


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    await posted(request)
    response = go_to(SIGN_IN)
    set_cookie(request, response, SESSION_COOKIE, None)
    return response
