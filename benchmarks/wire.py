"""A minimal HTTP client. The load shares the machine with the server, so it must cost little."""

import asyncio
import re
import time
from typing import Any

from pydantic_core import from_json, to_json

TOKEN = "a-token-for-the-benchmarks"


class Wire:
    """One keep-alive connection to loopback. `latencies` holds each call's seconds."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.latencies: list[float] = []
        self._link: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def __aenter__(self) -> "Wire":
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """The next call connects again."""
        if self._link:
            self._link[1].close()
        self._link = None

    async def call(self, path: str, body: Any = None) -> Any:
        status, answer = await self.send(path, body)
        assert 200 <= status < 300, answer
        return answer

    async def send(self, path: str, body: Any = None) -> tuple[int, Any]:
        """GET, or POST if there is a body."""
        if self._link is None or self._link[0].at_eof():  # Servers close idle connections.
            self.close()
            self._link = await asyncio.open_connection("127.0.0.1", self.port)
        reader, writer = self._link
        payload = b"" if body is None else to_json(body)
        request = (
            f"{'GET' if body is None else 'POST'} {path} HTTP/1.1\r\nHost: localhost\r\n"
            f"Authorization: Bearer {TOKEN}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(payload)}\r\n\r\n"
        )
        began = time.perf_counter()
        writer.write(request.encode() + payload)
        head = await reader.readuntil(b"\r\n\r\n")
        length = re.search(rb"content-length: (\d+)", head)
        answer = await reader.readexactly(int(length[1]) if length else 0)
        self.latencies.append(time.perf_counter() - began)
        return int(head[9:12]), from_json(answer)
