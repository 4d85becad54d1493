"""The client for asyncio."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import aclosing
from typing import Any, Self, TypeVar

import httpx

from alphaledger.client.attempts import Attempts
from alphaledger.client.calls import Lines, ServiceCall, next_page
from alphaledger.client.methods import Route, with_methods
from alphaledger.client.network import DEFAULT_URL, client_keywords, transport_keywords
from alphaledger.client.routes import Routes
from alphaledger.contract import Page

T = TypeVar("T")


def _answered(route: Route) -> Callable[..., Any]:
    async def method(self: "AsyncClient", /, *args: Any, **kwargs: Any) -> Any:
        return await self._ask(route(self, *args, **kwargs))

    return method


def _paged(route: Route) -> Callable[..., Any]:
    async def method(self: "AsyncClient", /, *args: Any, **kwargs: Any) -> AsyncIterator[Any]:
        call: ServiceCall[Page[Any]] | None = route(self, *args, **kwargs)
        while call:
            page = await self._ask(call)
            for item in page.items:
                yield item
            call = next_page(call, page)

    return method


def _downloaded(route: Route) -> Callable[..., Any]:
    async def method(self: "AsyncClient", /, *args: Any, **kwargs: Any) -> AsyncIterator[str]:
        attempts, response = await self._send(route(self, *args, **kwargs), stream=True)
        lines = Lines()
        try:
            async with aclosing(response):
                async for chunk in response.aiter_bytes():
                    for line in lines.feed(chunk):
                        yield line
            lines.end()
        except httpx.RequestError as error:
            raise attempts.no_answer("the download was cut off") from error

    return method


async def _off_the_loop(chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
    while chunk := await asyncio.to_thread(next, chunks, b""):
        yield chunk


async def _read(call: ServiceCall[Any], response: httpx.Response) -> httpx.Response:
    async with aclosing(response):
        if (lines := call.progress_in(response)) is None:
            await response.aread()
            return response
        async for chunk in response.aiter_bytes():
            lines.feed(chunk)
        return lines.outcome()


@with_methods(answered=_answered, paged=_paged, downloaded=_downloaded)
class AsyncClient(Routes):
    """`Client` for asyncio, with the same methods and errors. Use it with `async with`.

    Await a method that returns one answer, and use `async for` on one that yields.

    Args:
        url, token, timeout, retries, backoff, verify, transport: As for `Client`.

    Raises:
        InvalidInput: The URL, the token or the environment's proxy is malformed.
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
        place = client_keywords(url, token)
        if transport is None:
            transport = httpx.AsyncHTTPTransport(**transport_keywords(place["base_url"], verify))
        self._http = httpx.AsyncClient(**place, timeout=timeout, transport=transport)
        self._retries, self._backoff = retries, backoff

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        """Close the connections."""
        await self._http.aclose()

    async def _ask(self, call: ServiceCall[T]) -> T:
        attempts, response = await self._send(call)
        return attempts.result(response)

    async def _send(
        self, call: ServiceCall[T], stream: bool = False
    ) -> tuple[Attempts[T], httpx.Response]:
        attempts = Attempts(call, self._http.base_url, self._retries, self._backoff)
        while True:
            request = call.request(self._http, _off_the_loop(call.chunks()))
            try:
                response = await self._http.send(request, stream=True)
                if not (stream and response.is_success):
                    response = await _read(call, response)
                if response.is_success:
                    return attempts, response
            except httpx.RequestError as error:
                wait = attempts.wait_after(error)
            else:
                wait = attempts.wait_after(response)
            await asyncio.sleep(wait)
