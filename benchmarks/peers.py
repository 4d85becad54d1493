"""Each procedure that online-fdr also has, beside it: the same discoveries, and how much faster."""

import gc
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any, Literal, NamedTuple

from alphaledger import Stream
from benchmarks.programme import Programme
from benchmarks.report import report

_BATCH, _WINDOW = 20, 10
_PEER_SECONDS = 8  # A slower run is cut short, and its time so far stands as a lower bound.


class Pair(NamedTuple):
    """`calls` is how the peer takes results. With `same` false, its rule differs from ours."""

    path: str
    arguments: dict[str, Any]
    procedure: str
    settings: dict[str, Any] = {}
    calls: Literal["single", "batch", "overlap", "window"] = "single"
    same: bool = True

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]


_INVESTING, _BATCHING, _ASYNC = "p_values.investing", "p_values.batching", "p_values.async_methods"
_LORD, _JM = f"{_INVESTING}.lord", {"wealth": 0.005, "reward": 0.045}
_ADDIS = {"wealth": 0.025, "lambda_": 0.25, "tau": 0.5}
_PLUS_ONE = {"plus_one": True}


def pairs(size: int) -> list[Pair]:
    bonferroni = import_module("online_fdr.p_values.spending.functions.bonferroni").Bonferroni
    return [
        Pair(f"{_ASYNC}.saffron_async.SaffronAsync", {}, "saffron", calls="overlap"),
        Pair(f"{_ASYNC}.addis_async.AddisAsync", {}, "addis", calls="overlap", same=False),
        Pair(f"{_INVESTING}.saffron.saffron.Saffron", {"wealth": 0.025, "lambda_": 0.5}, "saffron"),
        Pair(f"{_INVESTING}.addis.addis.Addis", _ADDIS, "addis"),
        Pair(f"{_INVESTING}.alpha.alpha.Gai", {"wealth": 0.025}, "alpha-investing"),
        Pair(
            f"{_INVESTING}.alpha.weighted_gai_plus_plus.WeightedGaiPlusPlus",
            {"gamma_horizon": size},
            "mem-lord",
            {"gamma": {"horizon": size}},
        ),
        Pair(f"{_LORD}.plus_plus.LordPlusPlus", {"wealth": 0.005}, "lord"),
        Pair(f"{_LORD}.discard.LordDiscard", {"wealth": 0.005, "tau": 0.5}, "lord-discard"),
        Pair(f"{_LORD}.mem_decay.LORDMemoryDecay", {}, "lord-decay"),
        Pair(f"{_LORD}.three.LordThree", _JM, "lord-3", same=False),
        Pair(f"{_LORD}.dependent.LordDependent", _JM, "lord-dependent", same=False),
        Pair(f"{_INVESTING}.lond.lond.Lond", {}, "lond", _PLUS_ONE),
        Pair(f"{_INVESTING}.lond.lond.Lond", {"dependent": True}, "lond-reshaped", _PLUS_ONE),
        Pair("e_values.sequential.ELond", {}, "e-lond", _PLUS_ONE),
        Pair(
            "p_values.spending.alpha_spending.AlphaSpending",
            {"spend_func": bonferroni(size)},
            "alpha-spending",
            {"gamma": {"kind": "uniform", "horizon": size}},
        ),
        Pair("p_values.spending.online_fallback.OnlineFallback", {}, "online-fallback"),
        Pair(f"{_BATCHING}.bh.BatchBH", {}, "batch-bh", calls="batch"),
        Pair(
            f"{_BATCHING}.bh_official.BatchBHOfficial",
            {},
            "batch-bh",
            {"gamma": {"exponent": 2}},
            calls="batch",
        ),
        Pair(
            f"{_BATCHING}.storey_bh.BatchStoreyBH",
            {"lambda_": 0.5},
            "batch-storey-bh",
            calls="batch",
        ),
        Pair(f"{_BATCHING}.prds.BatchPRDS", {}, "batch-prds", calls="batch"),
        Pair(f"{_BATCHING}.by.BatchBY", {}, "batch-by", calls="batch", same=False),
        Pair(f"{_BATCHING}.toad.Toad", {}, "toad", {"window": _WINDOW}, calls="window"),
    ]


class Race:
    """One programme, run three ways. Each gives the numbers of the tests that it discovered."""

    def __init__(self, pair: Pair, size: int) -> None:
        self.pair, self.size = pair, size
        programme = Programme(size)
        p_values = programme.p_values
        self._values = (1 / p_values if pair.procedure == "e-lond" else p_values).tolist()
        self._endings = programme.endings
        module, _, name = pair.path.rpartition(".")
        self._peer = getattr(import_module(f"online_fdr.{module}"), name)
        self.reached = 0  # How many tests the peer's latest run had time for.

    def _batches(self, count: int) -> Iterator[tuple[int, list[float]]]:
        for before in range(0, count, _BATCH):
            yield before + 1, self._values[before : before + _BATCH]

    def theirs(self, count: int) -> list[int]:
        peer, calls = self._peer(alpha=0.05, **self.pair.arguments), self.pair.calls
        deadline, found, numbers = time.process_time() + _PEER_SECONDS, [], []
        for first, some in self._batches(count):
            if calls == "single":
                found += [peer.test_one(value) for value in some]
            elif calls == "batch":
                found += peer.test_batch(some)
            elif calls == "window":
                found += [peer.add_test(p, t + _WINDOW) for t, p in enumerate(some, first)]
            else:
                for t in range(first, first + len(some)):
                    peer.start_test(t)
                    numbers += [n for n, p in self._endings[t - 1] if peer.finish_test(n, p)]
            self.reached = first + len(some) - 1
            if self.reached % 200 == 0 and time.process_time() > deadline:
                break
        if calls == "window":
            decided = peer.current_decisions | peer.final_decisions
            found = [decided[key] for key in sorted(decided)]
        return numbers or _numbers(found)

    def in_hand(self, count: int) -> list[int]:
        """With `judge` or `judge_batch`, for results that are known when their tests start."""
        stream = Stream(self.pair.procedure, **self.pair.settings)
        if self.pair.calls == "single":
            return _numbers(stream.judge(self._values[:count]))
        found = []
        for _, some in self._batches(count):
            found += stream.judge_batch(some)
        return _numbers(found)

    def live(self, count: int) -> list[int]:
        """With a start and a finish for each test."""
        stream, values = Stream(self.pair.procedure, **self.pair.settings), self._values[:count]
        start, finish, found = stream.start, stream.finish, []
        if self.pair.calls == "overlap":
            for endings in self._endings[:count]:
                start()
                found += [number for number, p in endings if finish(number, p)]
            return found
        if self.pair.calls == "batch":
            for at, p in enumerate(values):
                finish(start(batch=at // _BATCH).index, p)
            stream.close_batch((count - 1) // _BATCH)
        elif self.pair.procedure == "e-lond":
            return _numbers([finish(start().index, e_value=value) for value in values])
        else:
            found = _numbers([finish(start().index, value) for value in values])
        return [each.index for each in stream.decisions() if each.rejected] or found


def _numbers(found: list[bool]) -> list[int]:
    return [number for number, rejected in enumerate(found, 1) if rejected]


def _timed(run: Callable[[], list[int]], enough: float = 0.6) -> tuple[float, list[int]]:
    """The least CPU time of as many runs as take `enough` seconds, and the discoveries."""
    seconds: list[float] = []
    while sum(seconds) < enough and len(seconds) < 7:
        gc.collect()
        began = time.process_time()
        found = run()
        seconds.append(time.process_time() - began)
    return min(seconds), found


def beside_each_peer(size: int = 20_000) -> None:
    """A peer's cost grows if a test costs it half as much again as in a stream a tenth as long."""
    for pair in pairs(size):
        race = Race(pair, size)
        short = _timed(partial(race.theirs, size // 10), enough=0.2)[0] / race.reached
        slow, expected = _timed(partial(race.theirs, size))
        cut = race.reached < size
        grows = cut or slow / size > 1.5 * short
        figures = f"{slow / size * 1e6:,.1f} µs a test{' or more' * cut}, "
        figures += f"{'growing' if grows else 'flat'}; ours"
        ways = {"by start and finish": race.live}
        if pair.calls in ("single", "batch"):
            ways["by judge" if pair.calls == "single" else "by judge_batch"] = race.in_hand
        for way, run in ways.items():
            fast, found = _timed(partial(run, size))
            if pair.same:
                assert (run(race.reached) if cut else found) == expected, f"{pair.name} disagrees."
            figures += f" {fast / size * 1e6:.1f} µs {way} ({slow / fast:.2f} times),"
        figures += " with the same discoveries" if pair.same else " under a rule that differs"
        what = f"Times faster than {pair.name} at {size:,}, {pair.procedure}"
        report(what, figures, slow / fast, least=10 if grows else 1)
