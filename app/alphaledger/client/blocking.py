"""The blocking client."""

import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Concatenate, ParamSpec, Self, TypeVar

import httpx

from alphaledger.client import routes
from alphaledger.client.attempts import Attempts, Lines
from alphaledger.client.calls import DEFAULT_URL, Call, connection, described_as, next_page
from alphaledger.contract import Page

P = ParamSpec("P")
T = TypeVar("T")


def _answered(route: Callable[P, Call[T]]) -> Callable[Concatenate["Client", P], T]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self._ask(route(*args, **kwargs))

    return described_as(route, method)


def _paged(route: Callable[P, Call[Page[T]]]) -> Callable[Concatenate["Client", P], Iterator[T]]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> Iterator[T]:
        call: Call[Page[T]] | None = route(*args, **kwargs)
        while call:
            page = self._ask(call)
            yield from page.items
            call = next_page(call, page)

    return described_as(route, method)


def _downloaded(route: Callable[P, Call[str]]) -> Callable[Concatenate["Client", P], Iterator[str]]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> Iterator[str]:
        attempts, response = self._send(route(*args, **kwargs), stream=True)
        lines = Lines()
        try:
            with closing(response):
                for chunk in response.iter_bytes():
                    yield from lines.feed(chunk)
            lines.end()
        except httpx.RequestError as error:
            raise attempts.no_answer("the download was cut off") from error

    return described_as(route, method)


class Client:
    """A connection to the service, which threads may share. Use it in a `with` block.

    `timeout` is the seconds of silence that end an attempt. A call that gets no answer is tried
    up to `retries` more times, after waits that start at about `backoff` seconds and double.
    `verify` and `transport` are httpx's.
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
        place = connection(url, token)
        self._http = httpx.Client(**place, timeout=timeout, verify=verify, transport=transport)
        self._retries, self._backoff = retries, backoff

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def _ask(self, call: Call[T]) -> T:
        attempts, response = self._send(call)
        return attempts.result(response)

    def _send(self, call: Call[T], stream: bool = False) -> tuple[Attempts[T], httpx.Response]:
        attempts = Attempts(call, self._http.base_url, self._retries, self._backoff)
        while True:
            try:
                response = self._http.send(call.request(self._http, call.chunks()), stream=stream)
                if response.is_success:
                    return attempts, response
                response.read()
            except httpx.RequestError as error:
                wait = attempts.wait_after(error)
            else:
                wait = attempts.wait_after(response)
            time.sleep(wait)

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
