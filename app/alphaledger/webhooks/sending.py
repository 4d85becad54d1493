"""Posting signed messages to one receiver, as Standard Webhooks lays down."""

import asyncio
import ssl
from concurrent.futures import Executor
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import httpx
from standardwebhooks import Webhook

from alphaledger import __version__
from alphaledger.core.errors import InvalidInput
from alphaledger.webhooks.addresses import Address, AddressGuard, parse_url
from alphaledger.webhooks.records import DeliveryRecord, WebhookRecord

TIMEOUT_SECONDS = 10.0
_MOST_READ = 64 * 1024


class Attempt(NamedTuple):
    """`error` is None if it arrived. It is in our words, and holds nothing of the receiver's."""

    error: str | None
    status: int | None = None
    retry_after: int = 0


@cache
def _certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _judged(response: httpx.Response) -> Attempt:
    status, wait = response.status_code, response.headers.get("retry-after", "")
    if response.is_success:
        return Attempt(None, status)
    remark = " Redirects are not followed." if response.is_redirect else ""
    seconds = int(wait) if wait.isdecimal() and len(wait) < 10 else 0
    return Attempt(f"The receiver answered {status}.{remark}", status, seconds)


def _cause(error: BaseException) -> str:
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, ssl.SSLCertVerificationError):
            return "The receiver's certificate is not trusted, or is for another name."
        link = link.__cause__ or link.__context__
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
        return "No connection could be made to the receiver."
    return "The receiver broke off, or did not answer in HTTP."


class Sender:
    """One round's connection. A bare transport follows no redirect, and takes no proxy."""

    def __init__(self, webhook: WebhookRecord, guard: AddressGuard, threads: Executor) -> None:
        self._webhook, self._guard, self._threads = webhook, guard, threads
        self._transport: httpx.AsyncHTTPTransport | None = None
        self._addresses: list[Address] = []
        self._opening = asyncio.Lock()

    async def send(self, delivery: DeliveryRecord) -> Attempt:
        attempt = Attempt(f"The receiver did not answer within {TIMEOUT_SECONDS:g} seconds.")
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                response = await self._post(delivery)
                attempt = _judged(response)
                await _drain(response)
        except TimeoutError:
            pass
        except InvalidInput as refusal:
            return Attempt(refusal.detail)
        except httpx.HTTPError as error:
            return Attempt(_cause(error))
        except OSError as error:
            return Attempt(_cause(error) if self._addresses else "The host's name was not found.")
        return attempt

    async def _opened(self, url: httpx.URL) -> httpx.AsyncHTTPTransport:
        async with self._opening:
            if self._transport is None:
                run = asyncio.get_running_loop().run_in_executor
                self._addresses = await run(self._threads, self._guard.addresses, url)
                verify = await run(self._threads, _certificates)
                self._transport = httpx.AsyncHTTPTransport(verify=verify)
            return self._transport

    async def _post(self, delivery: DeliveryRecord) -> httpx.Response:
        url = parse_url(self._webhook.url)
        transport = await self._opened(url)
        now = datetime.now(UTC)
        headers = {
            "host": url.netloc.decode(),
            "content-type": "application/json",
            "user-agent": f"alphaledger/{__version__}",
            "webhook-id": delivery.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Webhook(self._webhook.secret).sign(
                delivery.id, now, delivery.body
            ),
        }
        while True:
            address, *others = self._addresses
            request = httpx.Request(
                "POST",
                url.copy_with(host=str(address)),
                headers=headers,
                content=delivery.body.encode(),
                extensions={
                    "sni_hostname": url.raw_host.decode().rstrip("."),
                    "timeout": {"connect": TIMEOUT_SECONDS / 4 if others else None},
                },
            )
            try:
                return await transport.handle_async_request(request)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if not others:
                    raise
                self._addresses = others

    async def aclose(self) -> None:
        if self._transport is not None:
            await self._transport.aclose()


async def _drain(response: httpx.Response) -> None:
    """Reading a short answer to its end keeps the connection. The status has decided already."""
    try:
        with suppress(httpx.HTTPError, OSError):
            async for _ in response.aiter_raw():
                if response.num_bytes_downloaded > _MOST_READ:
                    break
    finally:
        await response.aclose()
