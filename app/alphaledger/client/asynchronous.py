"""The client for asyncio."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from contextlib import aclosing
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

import httpx

from alphaledger.client import routes
from alphaledger.client.attempts import Attempts, Lines
from alphaledger.client.calls import DEFAULT_URL, Call, connection, described_as, next_page
from alphaledger.contract import Page

P = ParamSpec("P")
T = TypeVar("T")


def _answered(
    route: Callable[P, Call[T]],
) -> Callable[Concatenate["AsyncClient", P], Coroutine[Any, Any, T]]:
    async def method(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._ask(route(*args, **kwargs))

    return described_as(route, method)


def _paged(
    route: Callable[P, Call[Page[T]]],
) -> Callable[Concatenate["AsyncClient", P], AsyncIterator[T]]:
    async def method(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> AsyncIterator[T]:
        call: Call[Page[T]] | None = route(*args, **kwargs)
        while call:
            page = await self._ask(call)
            for item in page.items:
                yield item
            call = next_page(call, page)

    return described_as(route, method)


def _downloaded(
    route: Callable[P, Call[str]],
) -> Callable[Concatenate["AsyncClient", P], AsyncIterator[str]]:
    async def method(
        self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs
    ) -> AsyncIterator[str]:
        attempts, response = await self._send(route(*args, **kwargs), stream=True)
        lines = Lines()
        try:
            async with aclosing(response):
                async for chunk in response.aiter_bytes():
                    for line in lines.feed(chunk):
                        yield line
            lines.end()
        except httpx.RequestError as error:
            raise attempts.no_answer("the download was cut off") from error

    return described_as(route, method)


async def _off_the_loop(chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
    while chunk := await asyncio.to_thread(next, chunks, b""):
        yield chunk


class AsyncClient:
    """`Client` for asyncio, with the same options and methods. Use it with `async with`.

    Await a method that gives one answer, and use `async for` on one that iterates.
    """

    def __init__(
        self,
        url: str = DEFAULT_URL,
        token: str | None = None,
        *,
        timeout: float = 30,
        retries: int = 8,
        backoff: float = 0.25,
        verify: ssl.SSLContext | bool = True,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        place = connection(url, token)
        self._http = httpx.AsyncClient(**place, timeout=timeout, verify=verify, transport=transport)
        self._retries, self._backoff = retries, backoff

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        await self._http.aclose()

    async def _ask(self, call: Call[T]) -> T:
        attempts, response = await self._send(call)
        return attempts.result(response)

    async def _send(
        self, call: Call[T], stream: bool = False
    ) -> tuple[Attempts[T], httpx.Response]:
        attempts = Attempts(call, self._http.base_url, self._retries, self._backoff)
        while True:
            request = call.request(self._http, _off_the_loop(call.chunks()))
            try:
                response = await self._http.send(request, stream=stream)
                if response.is_success:
                    return attempts, response
                await response.aread()
            except httpx.RequestError as error:
                wait = attempts.wait_after(error)
            else:
                wait = attempts.wait_after(response)
            await asyncio.sleep(wait)

    create_stream = _answered(routes.create_stream)
    stream = _answered(routes.stream)
    archive = _answered(routes.archive)
    close_batch = _answered(routes.close_batch)
    abandon_overdue = _answered(routes.abandon_overdue)
    cap = _answered(routes.cap)
    start = _answered(routes.start)
    finish = _answered(routes.finish)
    abandon = _answered(routes.abandon)
    start_many = _answered(routes.start_many)
    finish_many = _answered(routes.finish_many)
    test = _answered(routes.test)
    plan = _answered(routes.plan)
    plan_test = _answered(routes.plan_test)
    import_history = _answered(routes.import_history)
    create_token = _answered(routes.create_token)
    revoke_token = _answered(routes.revoke_token)
    set_token_expiry = _answered(routes.set_token_expiry)
    health = _answered(routes.health)
    readiness = _answered(routes.readiness)
    metrics = _answered(routes.metrics)

    streams = _paged(routes.streams)
    tests = _paged(routes.tests)
    conflicts = _paged(routes.conflicts)
    open_batches = _paged(routes.open_batches)
    teams = _paged(routes.teams)
    events = _paged(routes.events)
    tokens = _paged(routes.tokens)
    procedures = _paged(routes.procedures)

    export_lines = _downloaded(routes.export_lines)
    ledger_lines = _downloaded(routes.ledger_lines)
