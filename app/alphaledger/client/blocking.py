"""The blocking client."""

import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import closing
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
    def method(self: "Client", /, *args: Any, **kwargs: Any) -> Any:
        return self._ask(route(self, *args, **kwargs))

    return method


def _paged(route: Route) -> Callable[..., Any]:
    def method(self: "Client", /, *args: Any, **kwargs: Any) -> Iterator[Any]:
        call: ServiceCall[Page[Any]] | None = route(self, *args, **kwargs)
        while call:
            page = self._ask(call)
            yield from page.items
            call = next_page(call, page)

    return method


def _downloaded(route: Route) -> Callable[..., Any]:
    def method(self: "Client", /, *args: Any, **kwargs: Any) -> Iterator[str]:
        attempts, response = self._send(route(self, *args, **kwargs), stream=True)
        lines = Lines()
        try:
            with closing(response):
                for chunk in response.iter_bytes():
                    yield from lines.feed(chunk)
            lines.end()
        except httpx.RequestError as error:
            raise attempts.no_answer("the download was cut off") from error

    return method


def _read(call: ServiceCall[Any], response: httpx.Response) -> httpx.Response:
    with closing(response):
        if (lines := call.progress_in(response)) is None:
            response.read()
            return response
        for chunk in response.iter_bytes():
            lines.feed(chunk)
        return lines.outcome()


@with_methods(answered=_answered, paged=_paged, downloaded=_downloaded)
class Client(Routes):
    """A connection to the service, which threads may share. Use it in a `with` block.

    Besides the errors that it lists, any method may raise `Unauthenticated` or `Forbidden` if the
    token does not allow the call, `InvalidInput` for a bad argument, and `NoAnswer`. Only after
    `NoAnswer` may the call have taken effect. A method that yields fetches pages as you go, and
    sends nothing until its first item is asked for.

    Args:
        url: The server's address.
        token: Your token, if the server has any.
        timeout: The seconds of silence that end an attempt. An import waits as long as it takes.
        retries: How many more times to try a call that gets no answer.
        backoff: The longest first wait between tries, in seconds. Later waits double.
        verify: The certificates to trust, as httpx takes them.
        transport: An httpx transport to use in place of the network.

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
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        place = client_keywords(url, token)
        if transport is None:
            transport = httpx.HTTPTransport(**transport_keywords(place["base_url"], verify))
        self._http = httpx.Client(**place, timeout=timeout, transport=transport)
        self._retries, self._backoff = retries, backoff

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def _ask(self, call: ServiceCall[T]) -> T:
        attempts, response = self._send(call)
        return attempts.result(response)

    def _send(
        self, call: ServiceCall[T], stream: bool = False
    ) -> tuple[Attempts[T], httpx.Response]:
        attempts = Attempts(call, self._http.base_url, self._retries, self._backoff)
        while True:
            request = call.request(self._http, call.chunks())
            try:
                response = self._http.send(request, stream=True)
                if not (stream and response.is_success):
                    response = _read(call, response)
                if response.is_success:
                    return attempts, response
            except httpx.RequestError as error:
                wait = attempts.wait_after(error)
            else:
                wait = attempts.wait_after(response)
            time.sleep(wait)
