"""What the API's routes and the dashboard's both take from a request."""

from typing import Annotated

from fastapi import Depends, Query, Request

from alphaledger.service.context import Context

NumberCursor = Annotated[
    str | None, Query(pattern=r"^[0-9]{1,15}$", description="An earlier page's `next_cursor`.")
]


def context_of(request: Request) -> Context:
    state = request.app.state
    return Context(state.ledger, state.commits, request.scope["caller"])


async def _context(request: Request) -> Context:
    return context_of(request)


async def _admin_context(request: Request) -> Context:
    context = context_of(request)
    context.caller.require("admin")  # The ledger checks too. This comes before validation.
    return context


AnyRole = Annotated[Context, Depends(_context)]
Admin = Annotated[Context, Depends(_admin_context)]


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()
