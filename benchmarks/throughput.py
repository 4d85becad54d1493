"""Calls a second over HTTP, with a token and the request log on, as in production."""

import asyncio
import itertools
import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from benchmarks.report import report
from benchmarks.wire import TOKEN, Wire
from tests.postgres import Postgres
from tests.servers import Server

ROUNDS, SECONDS = 3, 2
_keys = map(str, itertools.count())
_rng = random.Random(0)
Turn = Callable[[Wire, str], Awaitable[int]]


class Rate(NamedTuple):
    per_second: float
    p50: float
    p99: float

    def __str__(self) -> str:
        return f"{self.per_second:,.0f}/s, p50 {self.p50 * 1e3:.1f} ms, p99 {self.p99 * 1e3:.1f} ms"


def databases() -> Iterator[tuple[str, Callable[[], str]]]:
    """Each kind of database, with a way to make a new one."""
    with tempfile.TemporaryDirectory() as folder:
        yield "SQLite", lambda: f"sqlite:///{folder}/{next(_keys)}.db"
    with Postgres(fsync=True) as postgres:
        yield "PostgreSQL", postgres.new_database


def service(url: str, *flags: str) -> Server:
    return Server(url, *flags, ALPHALEDGER_ADMIN_TOKEN=TOKEN)


def _p_value() -> float:
    return _rng.random() ** (20 if _rng.random() < 0.1 else 1)


async def start_and_finish(wire: Wire, stream: str) -> int:
    test = await wire.call("/tests/start", {"stream": stream, "key": next(_keys)})
    await wire.call(f"/tests/{test['id']}/finish", {"p_value": _p_value()})
    return 2


async def _in_bulk(wire: Wire, stream: str) -> int:
    tests = [{"key": next(_keys)} for _ in range(1000)]
    started = await wire.call("/tests/bulk-start", {"stream": stream, "tests": tests})
    outcomes = [{"id": test["id"], "p_value": _p_value()} for test in started["items"]]
    await wire.call("/tests/bulk-finish", {"tests": outcomes})
    return 2000


async def _insert(wire: Wire, _: str) -> int:
    await wire.call("/notes", {"key": next(_keys)})
    return 1


async def _drive(servers: Sequence[Server], turn: Turn, clients: int, streams: int) -> Rate:
    latencies: list[float] = []

    async def client(number: int) -> int:
        stream, done = f"s{number % streams}", 0
        async with Wire(servers[number % len(servers)].port) as wire:
            if turn is not _insert:
                await wire.call("/streams", {"name": stream})
            while time.perf_counter() < began + SECONDS:
                done += await turn(wire, stream)
        latencies.extend(wire.latencies[1:])
        return done

    began = time.perf_counter()
    done = sum(await asyncio.gather(*map(client, range(clients))))
    cuts = statistics.quantiles(latencies, n=100)
    return Rate(done / (time.perf_counter() - began), cuts[49], cuts[98])


def _measure(servers: Sequence[Server], turn: Turn, clients: int = 8, streams: int = 1) -> Rate:
    return asyncio.run(_drive(servers, turn, clients, streams))


def _medians(trials: Sequence[tuple[Server, Turn, int, int]]) -> list[Rate]:
    """The rounds alternate, so that a slow spell of the machine falls on every trial."""
    rounds = [[_measure([s], turn, n, m) for s, turn, n, m in trials] for _ in range(ROUNDS)]
    return [sorted(rates)[ROUNDS // 2] for rates in zip(*rounds, strict=True)]


def _bare(url: str) -> Server:
    return Server(
        url, command=(sys.executable, "-m", "benchmarks.bare"), PYTHONPATH=os.pathsep.join(sys.path)
    )


def beside_bare_route() -> None:
    """Each of the sixteen streams has one client, so no two calls on a stream share a commit."""
    for name, new in databases():
        with _bare(new()) as bare, service(new()) as ours:
            trials = [
                (bare, _insert, 8, 1),
                (bare, _insert, 16, 1),
                (ours, start_and_finish, 8, 1),
                (ours, start_and_finish, 16, 16),
                (ours, _in_bulk, 2, 1),
            ]
            plain, crowded, single, spread, bulk = _medians(trials)
        ratio = single.per_second / plain.per_second
        report(f"Rate over the bare route's, {name}", f"{single}; bare {plain}", ratio, least=0.7)
        best = max(plain, crowded)
        figures = f"{spread}; bare, at its best of 8 and 16 clients, {best}"
        ratio = spread.per_second / best.per_second
        report(f"Sixteen streams over the bare route, {name}", figures, ratio, least=0.8)
        ratio = bulk.per_second / single.per_second
        report(f"Bulk rate over single calls', {name}", str(bulk), ratio, least=10)


def scaling() -> None:
    loads = [(1, 16), (16, 16)]  # Streams and clients.
    for name, new in databases():
        first = None
        for processes, workers, more in ((1, 1, [(1, 1)]), (1, 2, []), (2, 1, [])):
            with ExitStack() as stack:
                url, flags = new(), ("--workers", str(workers))
                servers = [stack.enter_context(service(url, *flags)) for _ in range(processes)]
                for streams, clients in loads + more:
                    rates = (
                        _measure(servers, start_and_finish, clients, streams) for _ in range(ROUNDS)
                    )
                    rate = sorted(rates)[ROUNDS // 2]
                    first = first or rate
                    shape = f"replicas {processes}, workers {workers}, streams {streams}"
                    ratio = rate.per_second / first.per_second
                    report(f"Relative rate, {name}, {shape}, clients {clients}", str(rate), ratio)
