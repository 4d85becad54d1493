"""A stream of a million tests beside one of a thousand, and ten thousand streams."""

import asyncio
import random
import re
import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from shutil import which

import httpx
from playwright.sync_api import sync_playwright

from benchmarks.programme import Programme
from benchmarks.report import report
from benchmarks.throughput import databases, service, start_and_finish
from benchmarks.wire import TOKEN, Wire
from tests.servers import Server

_HEADERS = {"Authorization": f"Bearer {TOKEN}"}
_PAGES = (
    "",
    "?show=loss&team=team-3",
    "?sort=evidence",
    "?sort=ended",
    "?since=2000-01-01&until=2000-12-31",
    "?q=absent",
    "/budget",
    "/experiment?label=e249999&team=team-1",
    "/report",
    "/report?since=2000-01-01",
    "/report?since=2000-01-01&team=team-3",
)


def _history(size: int) -> bytes:
    programme, rng = Programme(size), random.Random(0)
    pairs = zip(programme.p_values.tolist(), programme.decision_times.tolist(), strict=True)
    rows = (
        f"test-{n},e{n // 4},v{n % 4},team-{n // 4 % 7},{p_value!r},{rng.gauss():.3f},{time}\n"
        for n, (p_value, time) in enumerate(pairs)
    )
    return ("id,experiment,variant,team,p_value,estimate,decision_time\n" + "".join(rows)).encode()


def _client(server: Server) -> httpx.Client:
    return httpx.Client(base_url=server.url, headers=_HEADERS, timeout=600)


def _seconds(api: httpx.Client, path: str, **request: object) -> float:
    began = time.perf_counter()
    api.post(path, **request).raise_for_status()  # type: ignore[arg-type]
    return time.perf_counter() - began


@contextmanager
def _bystander(server: Server) -> Iterator[list[float]]:
    """Starts tests on another stream meanwhile, and gives the time that each took."""
    waits: list[float] = []
    done = threading.Event()

    def knock() -> None:
        while not waits or not done.wait(0.05):
            waits.append(_seconds(api, "/tests/start", json={"stream": "bystander"}))

    with _client(server) as api, ThreadPoolExecutor() as pool:
        knocking = pool.submit(knock)
        try:
            yield waits
        finally:
            done.set()
            knocking.result()


def _waits(waits: list[float]) -> str:
    median, longest = statistics.median(waits) * 1e3, max(waits) * 1e3
    return (
        f"Starts on another stream: {len(waits)}, median {median:.0f} ms, longest {longest:.0f} ms"
    )


async def _latencies(port: int) -> dict[str, dict[str, float]]:
    """Medians by stream and call. The streams alternate."""
    calls = ("start", "finish", "summary", "page")
    async with Wire(port) as small, Wire(port) as large:
        wires = {"small": small, "large": large}
        for _ in range(300):
            for (stream, wire), middle in zip(wires.items(), (500, 500_000), strict=True):
                await start_and_finish(wire, stream)
                await wire.call(f"/streams/{stream}")
                await wire.call(f"/streams/{stream}/tests?cursor={middle}")
    return {
        stream: {call: statistics.median(wire.latencies[at::4]) for at, call in enumerate(calls)}
        for stream, wire in wires.items()
    }


def _pages(server: Server) -> Iterator[tuple[str, float]]:
    """The seconds until a first visit to each page has loaded, and drawn a frame."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=which("chromium"))
        page = browser.new_page(extra_http_headers=_HEADERS)
        for address in _PAGES:
            began = time.perf_counter()
            response = page.goto(f"{server.url}/ui/streams/large{address}")
            page.evaluate("new Promise(requestAnimationFrame)")
            assert response is not None
            assert response.ok
            yield address, time.perf_counter() - began


def million() -> None:
    small, large = _history(1000), _history(1_000_000)
    csv = {"Content-Type": "text/csv"}
    for name, new in databases():
        with service(new()) as server:
            with _client(server) as api:
                for stream in ("small", "large", "bystander"):
                    _seconds(api, "/streams", json={"name": stream})
                _seconds(api, "/streams/small/import", content=small, headers=csv)
                with _bystander(server) as waits:
                    seconds = _seconds(api, "/streams/large/import", content=large, headers=csv)
            report(f"Seconds to import 1,000,000 rows, {name}", _waits(waits), seconds, most=60)

            medians = asyncio.run(_latencies(server.port))
            for call, long in medians["large"].items():
                short = medians["small"][call]
                what = f"Median {call} at 1,000,000 over 1,000, {name}"
                report(
                    what, f"{long * 1e3:.2f} against {short * 1e3:.2f} ms", long / short, most=1.25
                )

            server.kill()
            server.start()
            with _client(server) as api, _bystander(server) as waits:
                seconds = _seconds(api, "/tests/start", json={"stream": "large"})
            report(
                f"Seconds for the first start after a restart, {name}",
                _waits(waits),
                seconds,
                most=2,
            )
            for address, seconds in _pages(server):
                report(f"Seconds to open large{address}, {name}", "In Chromium", seconds, most=2)


def _megabytes(server: Server) -> float:
    resident = re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())
    assert resident is not None
    return int(resident[1]) / 1000


def many_streams() -> None:
    async def fill(server: Server, first: int) -> float:
        async with Wire(server.port) as wire:
            for number in range(first, first + 5000):
                await wire.call("/streams", {"name": f"s{number}", "alpha": 0.01 + number / 1e6})
                await start_and_finish(wire, f"s{number}")
        return _megabytes(server)

    for name, new in databases():
        with service(new()) as server:
            idle = _megabytes(server)
            half, full = (asyncio.run(fill(server, first)) for first in (0, 5000))
        figures = f"{full:.0f} MB against {half:.0f} MB; {idle:.0f} MB with none"
        report(f"Memory at 10,000 streams over 5,000, {name}", figures, full / half, most=1.1)
