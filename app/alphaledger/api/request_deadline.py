"""Gives each request its deadline for the database. Time that the caller takes does not count."""

import asyncio
import time

from anyio.to_thread import current_default_thread_limiter
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from alphaledger.ledger.storage import deadlines
from alphaledger.service.web import problems

_CHECK_EVERY = 0.25  # Seconds.


class RequestDeadline:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = _TimedRequest(scope, receive, send)
        before = deadlines.current.set(request.deadline)
        try:
            async with request.cut:
                await self._app(scope, request.receive, request.send)
        except TimeoutError:
            if not request.cut.expired():
                raise
            await problems.respond(deadlines.too_late())(scope, receive, send)
        finally:
            request.timer.cancel()
            deadlines.current.reset(before)
        return None


class _TimedRequest:
    """Work in a thread heeds the deadline by itself. The wait for a thread has to be cut."""

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._scope, self._receive, self._send = scope, receive, send
        self._task, self._loop = asyncio.current_task(), asyncio.get_running_loop()
        self._threads, self._receiving = current_default_thread_limiter(), False
        self.deadline = deadlines.Deadline(deadlines.REQUEST_SECONDS)
        self.cut = asyncio.timeout(None)
        self.timer = self._loop.call_later(deadlines.REQUEST_SECONDS, self._cut_if_queued)

    async def receive(self) -> Message:
        began, self._receiving = time.monotonic(), True
        try:
            message = await self._receive()
        finally:
            self._receiving = False
        self.deadline.at += time.monotonic() - began
        if self._scope["path"].endswith("/import"):
            self.deadline.remove_overall_limit()
        return message

    async def send(self, message: Message) -> None:
        self.timer.cancel()
        await self._send(message)
        self.deadline.renew()  # For the next piece of a download.

    def _cut_if_queued(self) -> None:
        if time.monotonic() > self.deadline.at + deadlines.GRACE / 2 and not self._receiving:
            threads = self._threads.statistics()
            if threads.tasks_waiting and self._task not in threads.borrowers:
                self.cut.reschedule(self._loop.time())
                return
        self.timer = self._loop.call_later(_CHECK_EVERY, self._cut_if_queued)
