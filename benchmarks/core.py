"""The core alone: as a stream grows, against the formula, in memory, and on a large batch."""

import gc
import statistics
import time
import tracemalloc
from collections.abc import Callable
from itertools import repeat

import numpy as np
from scipy.special import zeta

from alphaledger import Stream
from alphaledger.core.budget.exponentials import Floats
from benchmarks.programme import Programme
from benchmarks.report import report

PROCEDURES = ("lord", "saffron", "saffron-recycle", "saffron-steady")
_CHECKED = 40  # Levels, evenly spread over the stream.


def _weights(size: int) -> Floats:
    """Too many kinds for any cache to help."""
    return np.random.default_rng(0).uniform(0.01, 4, size)


def _play(procedure: str, programme: Programme, levels: Floats | None = None) -> float:
    """Seconds of CPU. A cap would hide errors in the levels, so no stream has one."""
    stream, weighted = Stream(procedure, max_level=1), procedure == "saffron-steady"
    weights = _weights(programme.size).data if weighted else repeat(None)
    gc.collect()
    gc.freeze()  # Searching the programme's million lists for garbage is not the stream's cost.
    began = time.process_time()
    for at, (endings, weight) in enumerate(zip(programme.endings, weights, strict=False)):
        test = stream.start(weight=weight) if weighted else stream.start()
        if levels is not None:
            levels[at] = test.alpha_t
        for number, p_value in endings:
            stream.finish(number, p_value)
    seconds = time.process_time() - began
    gc.unfreeze()
    return seconds


def growth(size: int = 1_000_000, durations: tuple[int, ...] = (50, 5000)) -> None:
    """Each long stream is timed, and its levels are then checked."""
    for duration in durations:
        short, long = (Programme(count, duration, stuck=True) for count in (10_000, size))
        shape, levels = f"{duration:,} running and one that never ends", np.zeros(size)
        for procedure in PROCEDURES:
            times = [_play(procedure, short, levels) for _ in range(3)]
            large = _play(procedure, long, levels) / size
            times += [_play(procedure, short, levels.copy()) for _ in range(3)]
            small = statistics.median(times) / short.size
            figures = f"{large * 1e6:.1f} µs a test against {small * 1e6:.1f} µs"
            what = f"Cost at {size:,} over 10,000, {procedure}, {shape}"
            report(what, figures, large / small, most=2)

            direct = _direct_sum(procedure, long, levels)
            places = np.linspace(1000, size, _CHECKED).astype(int).tolist()
            error = max(abs(levels[t - 1] / direct(t) - 1) for t in places)
            figures = f"The worst of {_CHECKED} levels in {size:,}"
            report(f"Relative error, {procedure}, {shape}", figures, error, most=1e-10)


def memory(size: int = 200_000) -> None:
    """With many tests running, which is the harder case: a stream holds only those."""
    programme = Programme(size, 5000, stuck=True)
    for procedure in PROCEDURES:
        tracemalloc.start()
        _play(procedure, programme)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        what = f"Peak bytes a test, {procedure}, 5,000 running"
        report(what, f"{peak / 1e6:.1f} MB for {size:,}", peak / size, most=100)


def _direct_sum(procedure: str, programme: Programme, levels: Floats) -> Callable[[int], float]:
    """The level of any test, with every pot summed by the formula."""
    if procedure == "saffron-steady":
        return _direct_steady_sum(programme, levels)
    assert levels.max() < 0.5, "λ capped a level, and the formula below has no pots for that."
    ends, w0 = programme.decision_times, 0.005 if procedure == "lord" else 0.025
    candidate, found = programme.p_values <= 0.5, programme.p_values <= levels

    def level(t: int) -> float:
        released = ends < t
        positions = np.append(0, np.sort(ends[released & found]))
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
        return float((amounts * gamma).sum())

    return level


def _direct_steady_sum(programme: Programme, levels: Floats) -> Callable[[int], float]:
    assert levels.max() < 0.2, "λ capped a level, and the formula below has no pots for that."
    ends, weights = programme.decision_times, _weights(programme.size)
    found = programme.p_values <= levels
    amounts = 0.05 * found + levels / 0.8 * (programme.p_values <= 0.2)
    amounts[np.where(found, ends, np.inf).argmin()] -= 0.0375
    pots = np.bincount(ends, amounts)
    pots[0] = 0.0375

    def level(t: int) -> float:
        # Summing back from the test keeps the ages of recent pots exact.
        ages, weight = np.append(0, np.cumsum(weights[: t - 1][::-1]))[::-1], weights[t - 1]
        return 0.8 * float(pots[:t] @ (15 * weight / ((ages + 15) * (ages + weight + 15))))

    return level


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
