"""A caller retries on each of many streams while no commit can reach a standby."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from benchmarks.wire import Wire

STREAMS = [f"crowd-{number}" for number in range(120)]


class WithoutStandby(NamedTuple):
    most_connections: int  # As PostgreSQL counts them.
    reads: int  # All were answered.
    slowest_read: float  # Seconds.


async def _until_answered(wire: Wire, path: str, body: dict[str, Any]) -> Any:
    while True:
        status, answer = await wire.send(path, body)
        if status != 503:
            assert status in (200, 201), answer
            wire.close()
            return answer
        await asyncio.sleep(0.2)


async def retry_without_standby(
    port: int, lost: AbstractContextManager[None], connections: Callable[[], int], seconds: float
) -> WithoutStandby:
    """No start may be answered meanwhile, and afterwards each must have been made once."""

    def on_each_stream(path: str, member: str, **body: str) -> list[asyncio.Task[Any]]:
        calls = (_until_answered(Wire(port), path, {member: name, **body}) for name in STREAMS)
        return list(map(asyncio.create_task, calls))

    before = await asyncio.gather(*on_each_stream("/streams", "name"))
    async with Wire(port) as reader:
        with lost:
            starts = on_each_stream("/tests/start", "stream", key=str(time.time()))
            most, until = 0, time.monotonic() + seconds
            while time.monotonic() < until:
                for path in ("/readyz", f"/streams/{STREAMS[0]}", f"/streams/{STREAMS[1]}/tests"):
                    await reader.call(path)
                most = max(most, await asyncio.to_thread(connections))
                await asyncio.sleep(0.1)
            assert not any(start.done() for start in starts)
        tests = await asyncio.wait_for(asyncio.gather(*starts), 300)
    assert [test["index"] for test in tests] == [s["counts"]["started"] + 1 for s in before]
    return WithoutStandby(most, len(reader.latencies), round(max(reader.latencies), 1))
