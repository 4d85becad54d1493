"""The core alone: beside online-fdr, as a stream grows, in memory, and against the formula."""

import gc
import random
import statistics
import time
import tracemalloc
from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np
from scipy.special import zeta

from alphaledger import Stream
from benchmarks.programme import Programme
from benchmarks.report import report

PROCEDURES = ("lord", "saffron", "saffron-recycle", "saffron-steady")
MILLION = 1_000_000


def _fields(procedure: str, size: int) -> Iterator[dict[str, Any]]:
    """Each start's own fields: random weights, too many kinds for any cache to help."""
    if procedure != "saffron-steady":
        return repeat({}, size)
    rng = random.Random(size)
    return ({"weight": rng.uniform(0.01, 4)} for _ in range(size))


def _play(procedure: str, programme: Programme) -> tuple[float, list[int]]:
    """Seconds of CPU, and the discoveries."""
    stream, found = Stream(procedure), []
    gc.collect()
    began = time.process_time()
    for endings, fields in zip(programme.endings, _fields(procedure, programme.size), strict=True):
        stream.start(**fields)
        for number, p_value in endings:
            if stream.finish(number, p_value):
                found.append(number)
    return time.process_time() - began, found


def beside_peer() -> None:
    from online_fdr.p_values.async_methods.saffron_async import SaffronAsync

    for size, target in ((20_000, 20), (100_000, 100)):
        programme, peer, theirs = Programme(size), SaffronAsync(), []
        began = time.process_time()
        for number, endings in enumerate(programme.endings, 1):
            peer.start_test(number)
            theirs += [ended for ended, p_value in endings if peer.finish_test(ended, p_value)]
        slow = time.process_time() - began
        runs = [_play("saffron", programme) for _ in range(3)]
        assert runs[0][1] == theirs, "The discoveries differ."
        fast = statistics.median(seconds for seconds, _ in runs)
        figures = f"{slow:.1f} s against {fast:.2f} s, with the same {len(theirs):,} discoveries"
        report(f"Times faster than online-fdr at {size:,}", figures, slow / fast, least=target)


def growth() -> None:
    for shape, duration, stuck in (
        ("50 running", 50, False),
        ("one never ends", 50, True),
        ("5,000 running", 5000, False),
    ):
        short, long = (Programme(size, duration, stuck) for size in (10_000, MILLION))
        for procedure in PROCEDURES:
            small = statistics.median(_play(procedure, short)[0] for _ in range(9)) / short.size
            large = _play(procedure, long)[0] / long.size
            figures = f"{large * 1e6:.1f} µs a test against {small * 1e6:.1f} µs"
            report(
                f"Cost at 1,000,000 over 10,000, {procedure}, {shape}",
                figures,
                large / small,
                most=2,
            )


def memory() -> None:
    for duration in (50, 5000):
        programme = Programme(200_000, duration)
        for procedure in PROCEDURES:
            tracemalloc.start()
            _play(procedure, programme)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            what = f"Peak bytes a test, {procedure}, {duration:,} running"
            report(what, f"{peak / 1e6:.1f} MB for 200,000", peak / programme.size, most=100)


def accuracy() -> None:
    for duration in (50, 5000):
        programme = Programme(MILLION, duration, stuck=True)
        for procedure in PROCEDURES:
            steady = procedure == "saffron-steady"
            error = _worst_steady_error(programme) if steady else _worst_error(procedure, programme)
            what = f"Relative error, {procedure}, {duration:,} running"
            report(what, "The worst of 100 levels in 1,000,000", error, most=1e-10)


def _worst_error(procedure: str, programme: Programme) -> float:
    """Sum every pot directly. A cap would hide errors, so saffron-recycle runs without its own."""
    stream, issued = Stream(procedure, max_level=1), []
    for endings in programme.endings:
        issued.append(stream.start().alpha_t)
        for number, p_value in endings:
            stream.finish(number, p_value)
    levels, ends, w0 = np.array(issued), programme.decision_times, stream.settings["w0"]
    assert levels.max() < 0.5, "λ capped a level, and the formula below has no pots for that."
    candidate, errors = programme.p_values <= 0.5, []
    for t in np.linspace(1000, programme.size, 100).astype(int):
        released = ends < t
        positions = np.append(0, np.sort(ends[released & (programme.p_values <= levels)]))
        amounts = np.append([w0, 0.05 - w0], np.full(len(positions), 0.05))[: len(positions)]
        j = t - positions
        if procedure == "saffron":
            charged = np.append(0, np.cumsum(~(released & candidate)[: t - 1]))
            j = 1 + charged[-1] - charged[positions]
        elif procedure == "saffron-recycle":
            j = np.append(j, t - ends[released & candidate])
            amounts = np.append(amounts, levels[released & candidate] / 0.5)
        if procedure == "lord":
            gamma = 0.07720838 * np.log(np.maximum(j, 2)) / (j * np.exp(np.sqrt(np.log(j))))
        else:
            gamma = 0.5 * j**-1.6 / zeta(1.6)
        errors.append(abs(levels[t - 1] / (amounts * gamma).sum() - 1))
    return float(max(errors))


def _worst_steady_error(programme: Programme) -> float:
    stream, issued = Stream("saffron-steady", max_level=1), []
    weights = [fields["weight"] for fields in _fields("saffron-steady", programme.size)]
    for endings, weight in zip(programme.endings, weights, strict=True):
        issued.append(stream.start(weight=weight).alpha_t)
        for number, p_value in endings:
            stream.finish(number, p_value)
    levels, ends, errors = np.array(issued), programme.decision_times, []
    assert levels.max() < 0.2, "λ capped a level, and the formula below has no pots for that."
    found = programme.p_values <= levels
    amounts = 0.05 * found + levels / 0.8 * (programme.p_values <= 0.2)
    amounts[np.where(found, ends, np.inf).argmin()] -= 0.0375
    pots = np.bincount(ends, amounts)
    pots[0] = 0.0375
    for t in np.linspace(1000, programme.size, 100).astype(int):
        # Summing back from the test keeps the ages of recent pots exact.
        ages, weight = np.cumsum([0, *weights[: t - 1][::-1]])[::-1], weights[t - 1]
        offer = pots[:t] @ (15 * weight / ((ages + 15) * (ages + weight + 15)))
        errors.append(abs(levels[t - 1] / (0.8 * offer) - 1))
    return float(max(errors))


def backlog() -> None:
    """Every twentieth of 42,000 tests is left running, and then they finish with no start."""
    for procedure in ("saffron", "saffron-steady"):
        stream, old, seconds = Stream(procedure), [], []
        for p_value in Programme(42_000).p_values.tolist():
            if (index := stream.start().index) % 20:
                stream.finish(index, p_value)
            else:
                old.append(index)
        for index in random.Random(0).sample(old, len(old)):
            began = time.perf_counter()
            stream.finish(index, 0.2)
            stream.outlook()
            seconds.append(time.perf_counter() - began)
        few, many = statistics.median(seconds[:10]), statistics.median(seconds[2000:])
        figures = f"{many * 1e6:.0f} µs against {few * 1e6:.0f} µs, with the outlook after it"
        what = (
            f"An old test's finish with 2,000 awaiting release over one with under 10, {procedure}"
        )
        report(what, figures, many / few, most=3)


def large_batch() -> None:
    def seconds_to_decide(procedure: str, size: int) -> float:
        stream = Stream(procedure)
        for p_value in Programme(size).p_values.tolist():
            stream.finish(stream.start(batch="all").index, p_value)
        gc.collect()
        began = time.process_time()
        stream.close_batch("all")
        assert len(stream.decisions()) == size
        return time.process_time() - began

    for procedure in ("batch-bh", "batch-storey-bh", "batch-prds", "batch-by"):
        small, large = (
            statistics.median(seconds_to_decide(procedure, size) for _ in range(7))
            for size in (1000, 10_000)
        )
        figures = f"{large * 1e3:.1f} ms against {small * 1e3:.2f} ms; n log n is 13.3, n² is 100"
        report(
            f"Deciding a batch of 10,000 over 1,000, {procedure}", figures, large / small, most=20
        )
