"""Signing in, with a token or through the company's provider, and signing out."""

import re
import secrets
from typing import TYPE_CHECKING
from urllib.parse import parse_qsl, urlencode

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from alphaledger.core.errors import Forbidden, InvalidInput, NotFound
from alphaledger.dashboard.cookies import set_cookie
from alphaledger.dashboard.forms import GET_AND_POST, form_of
from alphaledger.dashboard.rendering import go_to, page_router, render
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.access.sessions import Person
from alphaledger.ledger.storage import deadlines
from alphaledger.service.web.guard import SESSION_COOKIE, SIGN_IN
from alphaledger.service.web.site import site_of

if TYPE_CHECKING:
    from alphaledger.service.sign_on import Provider

router = page_router()
_ATTEMPT_SECONDS = 1800
_LONGEST_NEXT = 1000  # It has to fit in a cookie.


def _destination(asked: str) -> str:
    """The page that was asked for, if it is one of ours."""
    is_ours = re.fullmatch(r"/ui(/[A-Za-z0-9][A-Za-z0-9._-]*)+(\?[!-~]*)?", asked)
    return asked if is_ours else "/ui"


async def begin_session(request: Request, response: Response, holder: Caller | Person) -> None:
    """Sign the browser in, and end any session that it had."""
    tokens, seconds = request.app.state.ledger.tokens, site_of(request).session_seconds
    secret = await run_in_threadpool(tokens.begin_session, holder, seconds)
    await _end_session(request)
    set_cookie(request, response, SESSION_COOKIE, secret)


async def _end_session(request: Request) -> None:
    if secret := request.cookies.get(SESSION_COOKIE):
        await run_in_threadpool(request.app.state.ledger.tokens.end_session, secret)


@router.api_route("/sign-in", methods=GET_AND_POST)
async def sign_in(request: Request) -> Response:
    form, tokens = await form_of(request), request.app.state.ledger.tokens
    destination = _destination(request.query_params.get("next", ""))
    if form.is_sent:
        with form.checking("token"):
            if (secret := form.text("token")) is None:
                raise InvalidInput("Paste your token.")
            caller, response = await run_in_threadpool(tokens.identify, secret), go_to(destination)
            if caller.token_id is not None:
                await begin_session(request, response, caller)
            return response
    elif await run_in_threadpool(tokens.is_open):
        return go_to("/ui")
    form.values.clear()  # A secret is never sent back.
    sign_on = site_of(request).provider and f"{SIGN_IN}/provider?{urlencode({'next': destination})}"
    return render(request, "sign_in.html", form=form, sign_on=sign_on)


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    await form_of(request)
    await _end_session(request)
    response = go_to(SIGN_IN)
    set_cookie(request, response, SESSION_COOKIE, None)
    return response


def _provider(request: Request) -> "Provider":
    if (provider := site_of(request).provider) is None:
        raise NotFound("Sign-on is not set up here. Sign in with a token.")
    return provider


def _callback(request: Request) -> str:
    return f"{site_of(request).address(request)}{SIGN_IN}/callback"


def _attempt_cookie(state: str) -> str:
    """Each attempt has its own, so that several tabs can sign on at once."""
    return f"alphaledger_attempt_{state[:12]}"


@router.get("/sign-in/provider")
async def go_to_provider(request: Request, next: str = "") -> Response:
    provider, secret = _provider(request), secrets.token_urlsafe(32)
    response = go_to(await provider.address(secret, _callback(request)))
    attempt = urlencode({"secret": secret, "next": next if len(next) <= _LONGEST_NEXT else ""})
    name = _attempt_cookie(provider.state(secret))
    set_cookie(request, response, name, attempt, _ATTEMPT_SECONDS)
    return response


@router.get("/sign-in/callback")
async def come_from_provider(request: Request, state: str = "", code: str = "") -> Response:
    provider, cookie = _provider(request), _attempt_cookie(state)
    attempt = dict(parse_qsl(request.cookies.get(cookie, "")))
    if "secret" not in attempt or state != provider.state(attempt["secret"]):
        raise Forbidden(
            "This sign-on was not begun in this browser, or took too long. Sign in again."
        )
    if not code:
        reason = request.query_params.get("error", "no reason given")[:60]
        raise Forbidden(f"The provider did not sign you in ({reason}).")
    person = await provider.person(attempt["secret"], _callback(request), code)
    response = go_to(_destination(attempt.get("next", "")))
    with deadlines.long_work():  # The provider may have used up the request's time.
        await begin_session(request, response, person)
    set_cookie(request, response, cookie, None)
    return response
