"""The browser's cookies, and the token that ties a form to them.

The token is a keyed hash of the session under a random cookie. Any replica can check it with no
stored secret, and a site that can plant a cookie still cannot forge it without the session.
"""

import hmac
import secrets

from fastapi import Request, Response

from alphaledger.core.errors import Forbidden
from alphaledger.service.web.guard import SESSION_COOKIE
from alphaledger.service.web.site import site_of

_CSRF_COOKIE = "alphaledger_csrf"


def set_cookie(
    request: Request, response: Response, name: str, value: str | None, seconds: int | None = None
) -> None:
    """None removes it. Lax, so that a link from a chat or an email opens signed in."""
    site = site_of(request)
    response.set_cookie(
        name,
        value or "",
        max_age=seconds if value else 0,
        path=f"{site.prefix}/ui",
        secure=site.address(request).startswith("https:"),
        httponly=True,
        samesite="lax",
    )


def _token(request: Request, key: str) -> str:
    session = request.cookies.get(SESSION_COOKIE, "")
    return hmac.new(key.encode(), session.encode(), "sha256").hexdigest()


def issue_csrf(request: Request, response: Response) -> str:
    key = request.cookies.get(_CSRF_COOKIE)
    if not key:
        key = secrets.token_urlsafe(24)
        set_cookie(request, response, _CSRF_COOKIE, key)
    return _token(request, key)


def check_csrf(request: Request, given: str) -> None:
    key = request.cookies.get(_CSRF_COOKIE)
    if not key or not hmac.compare_digest(
        _token(request, key), given.encode("ascii", "replace").decode()
    ):
        raise Forbidden(
            "This form is out of date, or came from another site, so nothing was changed. Allow "
            "cookies for this site, open the form again, and send it once more."
        )
