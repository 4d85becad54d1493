"""Receiving a request's body, within limits on its size and on its slowness."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from starlette.requests import Request
from starlette.types import Message, Receive

from alphaledger.core.errors import RequestTimeout, TooLarge
from alphaledger.core.limits import MAX_BODY_BYTES, MAX_HISTORY_BYTES

IDLE_SECONDS = 15.0
# Without a least rate, a byte now and then would hold an import's slot for good.
_LEAST_BYTES_A_SECOND = 4096


def bounded(request: Request, after_waiting: Callable[[], Awaitable[None]]) -> Receive:
    """The request's `receive`, with the limits. `after_waiting` may refuse each piece."""
    is_upload = request.scope["path"].endswith("/import")
    limit = MAX_HISTORY_BYTES if is_upload else MAX_BODY_BYTES
    declared = request.headers.get("content-length", "")
    received, patience, more = 0, IDLE_SECONDS, True

    def check(size: float) -> None:
        if size > limit:
            raise TooLarge(f"The body is over the limit of {limit >> 20} MiB. Send less at once.")

    async def receive() -> Message:
        nonlocal received, patience, more
        if not more:  # Only a disconnection is left to wait for.
            return await request.receive()
        began = time.monotonic()
        try:
            async with asyncio.timeout(patience):
                message = await request.receive()
        except TimeoutError:
            raise RequestTimeout(
                f"The body stopped for {IDLE_SECONDS:g} seconds, or came at under "
                f"{_LEAST_BYTES_A_SECOND >> 10} KiB a second. Nothing was changed. Send it again."
            ) from None
        size, more = len(message.get("body", b"")), message.get("more_body", False)
        earned = size / _LEAST_BYTES_A_SECOND - (time.monotonic() - began)
        received, patience = received + size, min(patience + earned, IDLE_SECONDS)
        check(received)
        await after_waiting()
        return message

    check(float(declared) if declared.isdecimal() else 0)
    return receive
