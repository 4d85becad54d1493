"""Every failure as an RFC 9457 problem."""

import json
import logging
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from alphaledger.contract import PROBLEM_TYPE
from alphaledger.core import errors
from alphaledger.core.errors import AlphaledgerError, InvalidInput
from alphaledger.core.limits import STREAM_NAME
from alphaledger.service.web import head_requests

MEDIA_TYPE = "application/problem+json"
_log = logging.getLogger("alphaledger")

_ANY_ROUTE = (errors.Unauthenticated, errors.Forbidden, errors.InvalidInput, errors.Unavailable)
_ANY_BODY = (errors.RequestTimeout, errors.TooLarge, errors.UnsupportedMediaType)


def openapi_responses(*kinds: type[AlphaledgerError]) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI entries for these problems, and for those that any route can give."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    possible: list[type[AlphaledgerError]] = [*_ANY_ROUTE, *_ANY_BODY, *kinds]
    return {kind.status: {"description": kind.title, "content": content} for kind in possible}


def problem_body(error: AlphaledgerError) -> dict[str, Any]:
    problem = {"type": PROBLEM_TYPE + error.code, "title": error.title, "status": error.status}
    return {**problem, "detail": error.detail, **error.extra}


def respond(error: AlphaledgerError) -> Response:
    headers = {}
    if "retry_after" in error.extra:
        headers["Retry-After"] = str(error.extra["retry_after"])
    if isinstance(error, errors.Unauthenticated):
        headers["WWW-Authenticate"] = "Bearer"
    if isinstance(error, errors.RequestTimeout):
        headers["Connection"] = "close"
    if error.status >= 500:
        _log.error(error.detail, extra={"facts": {"problem": error.code}})
    return Response(json.dumps(problem_body(error)), error.status, headers, MEDIA_TYPE)


def from_validation(first: dict[str, Any]) -> AlphaledgerError:
    """One of pydantic's errors, without the input, which may be huge or not even JSON."""
    path = [part for part in first["loc"] if part not in ("body", "query", "path", "header")]
    field = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    cause = first.get("ctx", {}).get("error")
    item = {"item": path[1]} if len(path) > 1 and isinstance(path[1], int) else {}
    if isinstance(cause, AlphaledgerError):
        return cause.at(f"{path[0]}[{path[1]}]", **item) if item else cause
    if not field:
        return InvalidInput("The body must be a JSON object. See /docs for its fields.")
    return InvalidInput(f"{field}{_complaint(field, first)}.", field=field, **item)


def _complaint(field: str, first: dict[str, Any]) -> str:
    """Pydantic's own words, unless they quote a pattern or name a class of ours."""
    context = first.get("ctx", {})
    match first["type"]:
        case "missing":
            return " is needed"
        case "model_type":
            return " must be a JSON object"
        case "too_short":
            return " must not be empty"
        case "too_long":
            return f" may have at most {context['max_length']:,} items"
        case "string_pattern_mismatch" if field == "cursor":
            return " must be an earlier page's next_cursor"
        case "string_pattern_mismatch" if context["pattern"] == STREAM_NAME:
            return (
                " must be 1 to 64 of A-Z, a-z, 0-9, '.', '_' and '-', and start with a letter or "
                "digit"
            )
    return f": {first['msg']}"


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, AlphaledgerError):
        return respond(error)
    if isinstance(error, RequestValidationError):
        return respond(from_validation(error.errors()[0]))
    assert isinstance(error, HTTPException)
    if error.status_code == 405:
        response = respond(errors.MethodNotAllowed(f"{request.method} is not allowed. See /docs."))
        response.headers["Allow"] = head_requests.allowed(request)
        return response
    if error.status_code == 404:
        return respond(errors.NotFound("There is no such route. See /docs."))
    return respond(InvalidInput(f"{error.detail}."))


def install(app: FastAPI) -> None:
    for kind in (AlphaledgerError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _handle)
