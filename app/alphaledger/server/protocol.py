"""uvicorn's fast HTTP protocol, with limits on headers, and with upgrades declined.

uvicorn has no public way to set these limits on this parser. This file alone uses its internals.
"""

import asyncio
import json

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from alphaledger.core.errors import InvalidInput
from alphaledger.service.web import problems, receiving

MAX_HEADER_BYTES = 64 * 1024
_TOO_LONG = "The request's line and headers are over 64 KiB. Shorten them."


class BoundedHttp(HttpToolsProtocol):
    _unparsed = 0  # Bytes since the last piece of a body. The parser holds a line until it ends.
    _head_size = 0
    _in_head = False
    _declining = False
    _silence: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_request()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_waiting()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        self._unparsed += len(data)
        try:
            while data:
                data = self._parse(data)
        except httptools.HttpParserError:
            too_long = self._head_size > MAX_HEADER_BYTES
            self._refuse(_TOO_LONG if too_long else "The request is not valid HTTP/1.1.")
            return
        if self._unparsed > MAX_HEADER_BYTES:
            self._refuse(_TOO_LONG)
        elif self.cycle is None or self.cycle.response_complete:
            self._await_request()

    def _parse(self, data: bytes) -> bytes:
        """Returns what is left to parse.

        Java's client and `curl --http2` offer an upgrade to HTTP/2, and the parser then skips the
        body. So the request is parsed again, as if it had made no offer.
        """
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as upgrade:
            self._declining = False
            version = self.parser.get_http_version().encode()
            lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
            lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
            self.parser = httptools.HttpRequestParser(self)
            return b"\r\n".join([*lines, b"", data[upgrade.args[0] :]])
        return b""

    def on_message_begin(self) -> None:
        self._head_size, self._in_head = 0, True
        super().on_message_begin()

    def on_url(self, url: bytes) -> None:
        self._count(len(url))
        super().on_url(url)

    def on_header(self, name: bytes, value: bytes) -> None:
        self._count(len(name) + len(value) + len(": \r\n"))
        if self._in_head:  # A trailer must not join headers that the guard has already judged.
            super().on_header(name, value)

    def _count(self, size: int) -> None:
        self._head_size += size
        if self._head_size > MAX_HEADER_BYTES:
            raise OverflowError  # The parser stops, and raises an error of its own.

    def on_headers_complete(self) -> None:
        self._in_head, self._unparsed = False, 0
        if self.parser.get_method() == b"CONNECT":
            raise ValueError("This is no proxy.")
        self._declining = self.parser.should_upgrade()
        if not self._declining:
            self._stop_waiting()
            super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._unparsed = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._unparsed = 0
        if not self._declining:
            super().on_message_complete()

    def _await_request(self) -> None:
        """uvicorn would wait for ever for a request's headers to begin, or to end."""
        if self._silence is None:
            is_kept_alive = self.cycle is not None and not self._in_head
            seconds = self.timeout_keep_alive if is_kept_alive else receiving.IDLE_SECONDS
            self._silence = self.loop.call_later(seconds, self.transport.close)

    def _stop_waiting(self) -> None:
        if self._silence is not None:
            self._silence.cancel()
            self._silence = None

    def _refuse(self, detail: str) -> None:
        if self.transport.is_closing():
            return
        self.logger.warning(detail)
        # With an earlier request unanswered, its caller would take this for that one's refusal.
        if self.cycle is None or self.cycle.response_complete or self._is_first_and_unread():
            body = json.dumps(problems.problem_body(InvalidInput(detail)) | {"status": 400})
            self.transport.write(
                f"HTTP/1.1 400 Bad Request\r\ncontent-type: {problems.MEDIA_TYPE}\r\n"
                f"content-length: {len(body)}\r\nconnection: close\r\n\r\n{body}".encode()
            )
        self.transport.close()

    def _is_first_and_unread(self) -> bool:
        return self.cycle.more_body and not (self.pipeline or self.cycle.response_started)
