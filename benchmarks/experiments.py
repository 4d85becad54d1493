"""One look at an experiment of 4 arms and 10 metrics, beside a single finish. Both go over HTTP."""

import asyncio
import random
import statistics
from typing import Any

from benchmarks.report import report
from benchmarks.throughput import databases, service
from benchmarks.wire import Wire

_ARMS = ("control", "a", "b", "c")
# Every metric has an alarm, which is the costly case. Half are rates, and half are means.
_METRICS = [
    {"name": f"m{n}", "kind": "guardrail" if n else "primary", "better": "higher"}
    for n in range(10)
]
_EXPERIMENTS, _DAYS, _DAILY = 10, 14, 5000


def _totals(n: int, rng: random.Random) -> list[dict[str, Any]]:
    def figures(is_rate: bool) -> dict[str, float]:
        if is_rate:
            return {"successes": round(rng.gauss(0.1 * n, 0.3 * n**0.5))}
        return {"mean": rng.gauss(5, 20 / n**0.5), "variance": 400}

    return [
        {"arm": arm, "metric": metric["name"], "n": n, **figures(place % 2 == 0)}
        for arm in _ARMS
        for place, metric in enumerate(_METRICS)
    ]


async def _seconds(port: int) -> dict[str, float]:
    """The median of each call. They alternate, so a slow spell of the machine falls on all."""
    rng = random.Random(0)
    taken: dict[str, list[float]] = {"look": [], "a p-value": [], "both arms' counts": []}
    plan = {"variants": _ARMS[1:], "metrics": _METRICS, "n_per_arm": _DAYS * _DAILY}
    async with Wire(port) as wire:
        await wire.call("/streams", {"name": "s", "wins_only": True})
        for _ in range(_EXPERIMENTS):
            experiment = await wire.call("/experiments/start", {"stream": "s", **plan})
            for day in range(1, _DAYS + 1):
                totals = _totals(day * _DAILY, rng)
                await wire.call(f"/experiments/{experiment['id']}/looks", {"totals": totals})
                taken["look"].append(wire.latencies[-1])
                counts = {
                    arm: {"n": _DAILY, "successes": rng.randint(470, 530)}
                    for arm in ("control", "treatment")
                }
                given = {"p_value": rng.random(), "estimate": 1}
                for kind, result in (("a p-value", given), ("both arms' counts", counts)):
                    test = await wire.call("/tests/start", {"stream": "s"})
                    await wire.call(f"/tests/{test['id']}/finish", result)
                    taken[kind].append(wire.latencies[-1])
    return {kind: statistics.median(times) for kind, times in taken.items()}


def look_beside_finishes() -> None:
    for database, new in databases():
        with service(new()) as server:
            seconds = asyncio.run(_seconds(server.port))
        look = seconds.pop("look")
        for kind, finish in seconds.items():
            what = f"A look at 4 arms and 10 metrics over a finish with {kind}, {database}"
            figures = f"{look * 1e3:.1f} ms against {finish * 1e3:.1f} ms"
            report(what, figures, look / finish, most=5)
