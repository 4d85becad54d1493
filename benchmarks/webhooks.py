"""What a webhook's receiver costs the calls, when it is down and when it is well."""

import asyncio
import itertools
import socket
import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from benchmarks.report import report
from benchmarks.throughput import databases, service
from benchmarks.wire import Wire
from tests.servers import Server
from tests.webhooks.receiver import Receiver

ROUNDS, SECONDS, CLIENTS = 6, 1.5, 8
_names = map(str, itertools.count())


@contextmanager
def _receivers() -> Iterator[dict[str, str]]:
    with (
        socket.socket() as closed,
        socket.create_server(("127.0.0.1", 0)) as silent,
        Receiver() as well,
    ):
        closed.bind(("127.0.0.1", 0))
        yield {
            "refuses connections": f"http://127.0.0.1:{closed.getsockname()[1]}",
            "never answers": f"http://127.0.0.1:{silent.getsockname()[1]}",
            "takes every message": well.url,
        }


async def _starts_a_second(server: Server, receiver: str | None) -> float:
    """On a new stream. Its webhook is new too, so it is timed while it retries most often."""
    stream = next(_names)

    async def client() -> int:
        async with Wire(server.port) as wire:
            while time.perf_counter() < began + SECONDS:
                await wire.call("/tests/start", {"stream": stream, "key": next(_names)})
        return len(wire.latencies)

    async with Wire(server.port) as admin:
        await admin.call("/streams", {"name": stream})
        hooks = f"/streams/{stream}/webhooks"
        hook = receiver and await admin.call(hooks, {"url": receiver})
    began = time.perf_counter()
    done = sum(await asyncio.gather(*(client() for _ in range(CLIENTS))))
    rate = done / (time.perf_counter() - began)
    if hook:
        async with Wire(server.port) as admin:
            assert (await admin.call(f"{hooks}/{hook['id']}/deliveries?limit=1"))["items"]
            await admin.call(f"{hooks}/{hook['id']}/disable", {})
        await asyncio.sleep(0.5)
    return rate


def dead_receiver() -> None:
    """Each round's trials are set against those with no webhook just before and after it."""
    for name, new in databases():
        with ExitStack() as stack:
            receivers = stack.enter_context(_receivers())
            server = stack.enter_context(service(new(), "--allow-private-webhooks"))
            # A process's first message loads libraries and certificates, which no later one does.
            asyncio.run(_starts_a_second(server, receivers["refuses connections"]))
            plain = [asyncio.run(_starts_a_second(server, None))]
            ratios: dict[str, list[float]] = {kind: [] for kind in receivers}
            for turn in range(ROUNDS):
                first = turn % len(receivers)  # Each kind takes each place in a round equally.
                kinds = [*receivers][first:] + [*receivers][:first]
                rates = [asyncio.run(_starts_a_second(server, receivers[kind])) for kind in kinds]
                plain.append(asyncio.run(_starts_a_second(server, None)))
                for kind, rate in zip(kinds, rates, strict=True):
                    ratios[kind].append(rate / statistics.mean(plain[-2:]))
        for kind, found in ratios.items():
            report(
                f"Starts with a receiver that {kind}, over those with no webhook, {name}",
                f"{min(found):.2f} to {max(found):.2f}; {statistics.median(plain):,.0f}/s without",
                statistics.median(found),
                least=None if kind == "takes every message" else 0.9,
            )
