"""What all routes share: strict reading of requests, their context, and JSON answers."""

import json
from collections.abc import Callable, Coroutine, Sequence
from functools import cached_property
from inspect import isclass, iscoroutinefunction
from typing import Annotated, Any, TypeVar, get_type_hints

from fastapi import APIRouter, Query, Request, Response
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from alphaledger.core.errors import AlphaledgerError, InvalidInput, UnsupportedMediaType
from alphaledger.core.limits import MAX_PAGE
from alphaledger.core.options import unknown_name
from alphaledger.service.web.problems import openapi_responses
from alphaledger.service.web.routes import media_type

T = TypeVar("T")
# Each object or array costs some twenty times its two bytes to hold.
_MAX_CONTAINERS = 100_000

Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
NO_NUL = r"^[^\x00]*$"


def answer(content: Any, status: int = 200) -> Response:
    return Response(to_json(content), status, media_type="application/json")


def page(
    found: Sequence[T],
    limit: int,
    view: Callable[[T], Any],
    cursor: Callable[[T], object],
    **more: Any,
) -> Response:
    """`found` holds one item more than `limit` if there is a next page."""
    next_cursor = str(cursor(found[limit - 1])) if len(found) > limit else None
    return answer({"items": [view(i) for i in found[:limit]], "next_cursor": next_cursor, **more})


def _without_repeats(members: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(members)
    if len(found) < len(members):
        raise InvalidInput("An object in the body names a member twice. Keep one.")
    return found


_decode = json.JSONDecoder(object_pairs_hook=_without_repeats).decode


def _has_too_many_containers(body: bytes) -> bool:
    if body.count(b"{") + body.count(b"[") <= _MAX_CONTAINERS:
        return False
    # Without escaped backslashes and quotes, every other piece between quotes is a string's text.
    bare = b"".join(body.replace(b"\\\\", b"").replace(b'\\"', b"").split(b'"')[::2])
    return bare.count(b"{") + bare.count(b"[") > _MAX_CONTAINERS


class _JsonRequest(Request):
    """Parses its body once. FastAPI's own parsing would turn our refusals into a bare 400."""

    parsed: Any = None

    async def json(self) -> Any:
        return self.parsed

    def valid(self, model: type[BaseModel]) -> BaseModel | None:
        try:
            return model.model_validate(self.parsed)
        except ValidationError:  # FastAPI then finds the same, and words it.
            return None

    async def parse(self) -> None:
        if not (body := await self.body()):
            return
        if media_type(self) != "application/json":
            raise UnsupportedMediaType("Send the body with 'Content-Type: application/json'.")
        if _has_too_many_containers(body):
            raise InvalidInput(f"The body has over {_MAX_CONTAINERS:,} objects and arrays.")
        try:
            self.parsed = _decode(body.decode("utf-8-sig"))
        except AlphaledgerError:
            raise
        except RecursionError:
            raise InvalidInput("The body is nested too deeply. Flatten it.") from None
        except ValueError as error:
            raise InvalidInput(f"The body is not valid JSON in UTF-8: {error}.") from None


class StrictRoute(APIRoute):
    """Refuses unknown query parameters too: a mistyped `dry_run` must not import for real."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        plain_body = self._plain_body()

        async def handle_strictly(request: Request) -> Response:
            if request.scope["query_string"]:
                for name in request.query_params:
                    if name not in self._query_names:
                        raise unknown_name("query parameter", name, self._query_names)
            if self.body_field is not None:
                request = _JsonRequest(request.scope, request.receive)
                await request.parse()
                if body := plain_body and request.valid(plain_body):
                    response: Response = await self.endpoint(
                        request=request, body=body, **request.path_params
                    )
                    return response
            return await handle(request)

        return handle_strictly

    @cached_property
    def _query_names(self) -> list[str]:
        """The query parameters that the API's docs list for this route."""
        paths = get_openapi(title="-", version="-", routes=[self])["paths"]
        operations = paths.get(self.path_format, {}).values()
        listed = (each for operation in operations for each in operation.get("parameters", ()))
        return [parameter["name"] for parameter in listed if parameter["in"] == "query"]

    def _plain_body(self) -> type[BaseModel] | None:
        """The body's model, if the route takes only that, the request, and texts from its path.

        Such a route is called directly: FastAPI's general way costs a sixth of a whole start.
        """
        hints = get_type_hints(self.endpoint, include_extras=True)
        body = hints.pop("body", None)
        others = {"request": Request, "return": Response} | dict.fromkeys(
            self.param_convertors, str
        )
        is_plain = hints == others and iscoroutinefunction(self.endpoint) and not self.dependencies
        return body if is_plain and isclass(body) and issubclass(body, BaseModel) else None


def router_for(topic: str, *problems: type[AlphaledgerError]) -> APIRouter:
    return APIRouter(
        route_class=StrictRoute,
        tags=[topic],
        responses=openapi_responses(*problems),
        generate_unique_id_function=lambda route: route.name,
    )
