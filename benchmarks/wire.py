"""A minimal HTTP client. The load shares the machine with the server, so it must cost little."""

import asyncio
import json
import re
import time
from typing import Any

TOKEN = "a-token-for-the-benchmarks"


class Wire:
    """One keep-alive connection to loopback. `latencies` holds each call's seconds."""

    def __init__(self, port: int) -> None:
        self.port = port
        self.latencies: list[float] = []

    async def __aenter__(self) -> "Wire":
        self._reader, self._writer = await asyncio.open_connection("127.0.0.1", self.port)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer.close()

    async def call(self, path: str, body: Any = None) -> Any:
        """GET, or POST if there is a body."""
        payload = b"" if body is None else json.dumps(body).encode()
        request = (
            f"{'GET' if body is None else 'POST'} {path} HTTP/1.1\r\nHost: localhost\r\n"
            f"Authorization: Bearer {TOKEN}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(payload)}\r\n\r\n"
        )
        began = time.perf_counter()
        self._writer.write(request.encode() + payload)
        head = await self._reader.readuntil(b"\r\n\r\n")
        length = re.search(rb"content-length: (\d+)", head)
        answer = await self._reader.readexactly(int(length[1]) if length else 0)
        self.latencies.append(time.perf_counter() - began)
        assert head[9:10] == b"2", head + answer
        return json.loads(answer)
