"""Gives each request its deadline for the database. Time that the caller takes does not count."""

import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from alphaledger.ledger.storage import deadlines


class Timed:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        deadline = deadlines.Deadline(deadlines.SECONDS)

        async def receiving() -> Message:
            began = time.monotonic()
            message = await receive()
            deadline.at += time.monotonic() - began
            if scope["path"].endswith("/import"):
                deadline.lift()
            return message

        async def sending(message: Message) -> None:
            await send(message)
            deadline.renew()  # For the next piece of a download.

        before = deadlines.current.set(deadline)
        try:
            return await self._app(scope, receiving, sending)
        finally:
            deadlines.current.reset(before)
