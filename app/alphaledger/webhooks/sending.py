"""Posting signed messages to one receiver, as Standard Webhooks lays down."""

import asyncio
import math
import os
import ssl
from concurrent.futures import Executor
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from typing import NamedTuple

import httpx
from standardwebhooks import Webhook

from alphaledger import __version__
from alphaledger.core.errors import InvalidInput
from alphaledger.webhooks.addresses import Address, AddressGuard, parse_url
from alphaledger.webhooks.records import DeliveryRecord, WebhookRecord

TIMEOUT_SECONDS = 20.0
_MOST_READ = 64 * 1024


class Attempt(NamedTuple):
    """`error` is None if it arrived. It is in our words, and holds nothing of the receiver's."""

    error: str | None
    status: int | None = None
    retry_after: int = 0


@cache
def authorities() -> ssl.SSLContext:
    """The public certificate authorities, and also those in SSL_CERT_FILE and SSL_CERT_DIR."""
    context = httpx.create_ssl_context(trust_env=False)
    if file := os.environ.get("SSL_CERT_FILE"):
        try:
            context.load_verify_locations(cafile=file)
        except OSError as error:
            cause = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
            raise InvalidInput(
                f"SSL_CERT_FILE names {file}, which cannot be used ({cause}). Mend or unset it."
            ) from None
    if folder := os.environ.get("SSL_CERT_DIR"):
        context.load_verify_locations(capath=folder)
    return context


def _seconds_to_wait(retry_after: str) -> int:
    """The header is a number of seconds, or a date. Anything else counts as 0."""
    if retry_after.isdecimal():
        return int(retry_after) if len(retry_after) < 10 else 0
    try:
        until = parsedate_to_datetime(retry_after)
        left = until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)
    except (ValueError, OverflowError):
        return 0
    return max(math.ceil(left.total_seconds()), 0)


def _judged(response: httpx.Response) -> Attempt:
    status, wait = response.status_code, response.headers.get("retry-after", "")
    if response.is_success:
        return Attempt(None, status)
    remark = " Redirects are not followed." if response.is_redirect else ""
    return Attempt(f"The receiver answered {status}.{remark}", status, _seconds_to_wait(wait))


def _cause(error: BaseException, proxied: bool) -> str:
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, ssl.SSLCertVerificationError):
            return "The receiver's certificate is not trusted, or is for another name."
        link = link.__cause__ or link.__context__
    if isinstance(error, httpx.ProxyError):
        return "The proxy would not connect to the receiver."
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
        return f"No connection could be made to the {'proxy' if proxied else 'receiver'}."
    return "The receiver broke off, or did not answer in HTTP."


class Sender:
    """One round's connection. A bare transport follows no redirect, and no proxy but ours."""

    def __init__(self, webhook: WebhookRecord, guard: AddressGuard, threads: Executor) -> None:
        self._webhook, self._guard, self._threads = webhook, guard, threads
        self._transport: httpx.AsyncHTTPTransport | None = None
        self._addresses: list[Address] | None = []  # None if it goes by way of the proxy.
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
        except (httpx.HTTPError, OSError) as error:
            if self._transport is None:
                return Attempt("The host's name was not found.")
            return Attempt(_cause(error, proxied=self._addresses is None))
        return attempt

    async def _opened(self, url: httpx.URL) -> httpx.AsyncHTTPTransport:
        async with self._opening:
            if self._transport is None:
                run = asyncio.get_running_loop().run_in_executor
                self._addresses = await run(self._threads, self._guard.direct_addresses, url)
                verify = await run(self._threads, authorities)
                proxy = None
                if self._guard.proxy and self._addresses is None:
                    is_tls = self._guard.proxy.startswith("https:")
                    proxy = httpx.Proxy(self._guard.proxy, ssl_context=verify if is_tls else None)
                self._transport = httpx.AsyncHTTPTransport(verify=verify, proxy=proxy)
            return self._transport

    async def _post(self, delivery: DeliveryRecord) -> httpx.Response:
        url = parse_url(self._webhook.url)
        transport = await self._opened(url)
        now, content = datetime.now(UTC), delivery.body.encode()
        secrets = (self._webhook.secret, *self._webhook.overlapping_secrets())
        signatures = (Webhook(secret).sign(delivery.id, now, delivery.body) for secret in secrets)
        headers = {
            "host": url.netloc.decode(),
            "content-type": "application/json",
            "user-agent": f"alphaledger/{__version__}",
            "webhook-id": delivery.id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(signatures),
        }
        if self._addresses is None:
            request = httpx.Request("POST", url, headers=headers, content=content)
            return await transport.handle_async_request(request)
        while True:
            address, *others = self._addresses
            request = httpx.Request(
                "POST",
                url.copy_with(host=str(address)),
                headers=headers,
                content=content,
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
