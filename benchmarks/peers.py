"""Each procedure that online-fdr also has, beside it: the same discoveries, and how much faster."""

import gc
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

from alphaledger import Stream
from benchmarks.programme import Programme
from benchmarks.report import report

_BATCH, _WINDOW = 20, 10
_PEER_SECONDS = 60  # A slower run is cut short, and its time so far stands as a lower bound.


class Pair(NamedTuple):
    path: str
    arguments: dict[str, Any]
    procedure: str
    settings: dict[str, Any] = {}

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]


_INVESTING = "p_values.investing"
PAIRS = [
    Pair(f"{_INVESTING}.saffron.saffron.Saffron", {"wealth": 0.025, "lambda_": 0.5}, "saffron"),
    Pair(f"{_INVESTING}.lord.plus_plus.LordPlusPlus", {"wealth": 0.005}, "lord"),
    Pair(f"{_INVESTING}.alpha.alpha.Gai", {"wealth": 0.025}, "alpha-investing"),
    Pair(
        f"{_INVESTING}.addis.addis.Addis", {"wealth": 0.025, "lambda_": 0.25, "tau": 0.5}, "addis"
    ),
    Pair(f"{_INVESTING}.lond.lond.Lond", {}, "lond", {"plus_one": True}),
    Pair(f"{_INVESTING}.lond.lond.Lond", {"dependent": True}, "lond-reshaped", {"plus_one": True}),
    Pair("e_values.sequential.ELond", {}, "e-lond", {"plus_one": True}),
    Pair(f"{_INVESTING}.lord.discard.LordDiscard", {"wealth": 0.005, "tau": 0.5}, "lord-discard"),
    Pair(f"{_INVESTING}.lord.mem_decay.LORDMemoryDecay", {}, "lord-decay"),
    Pair("p_values.spending.online_fallback.OnlineFallback", {}, "online-fallback"),
    Pair("p_values.batching.bh.BatchBH", {}, "batch-bh"),
    Pair("p_values.batching.storey_bh.BatchStoreyBH", {"lambda_": 0.5}, "batch-storey-bh"),
    Pair("p_values.batching.prds.BatchPRDS", {}, "batch-prds"),
    Pair("p_values.batching.toad.Toad", {}, "toad", {"window": _WINDOW}),
]


def values_for(pair: Pair, size: int) -> list[float]:
    p_values = Programme(size).p_values
    return list((1 / p_values if pair.procedure == "e-lond" else p_values).tolist())


def theirs(pair: Pair, values: list[float]) -> list[bool]:
    """The decisions, which are fewer than the values if time ran out."""
    module, _, name = pair.path.rpartition(".")
    peer = getattr(import_module(f"online_fdr.{module}"), name)(alpha=0.05, **pair.arguments)
    deadline, found = time.process_time() + _PEER_SECONDS, []
    for first in range(0, len(values), _BATCH):
        some = values[first : first + _BATCH]
        if hasattr(peer, "test_batch"):
            found += peer.test_batch(some)
        elif pair.procedure == "toad":
            found += [peer.add_test(p, t + _WINDOW) for t, p in enumerate(some, first + 1)]
        else:
            found += map(peer.test_one, some)
        if time.process_time() > deadline:
            break
    if pair.procedure == "toad":
        found = list((peer.current_decisions | peer.final_decisions).values())
    return found


def ours(pair: Pair, values: list[float]) -> list[bool]:
    stream = Stream(pair.procedure, **pair.settings)
    start, finish = stream.start, stream.finish
    if stream.procedure.needs_batch:
        found = [finish(start(batch=at // _BATCH).index, p) for at, p in enumerate(values)]
        stream.close_batch((len(values) - 1) // _BATCH)
    elif pair.procedure == "e-lond":
        found = [finish(start().index, e_value=value) for value in values]
    else:
        found = [finish(start().index, value) for value in values]
    for decision in stream.decisions():
        found[decision.index - 1] = bool(decision.rejected)
    return found


def _timed(run: Callable[[], list[bool]]) -> tuple[float, list[bool]]:
    gc.collect()
    began = time.process_time()
    found = run()
    return time.process_time() - began, found


def beside_each_peer(size: int = 20_000) -> None:
    for pair in PAIRS:
        values = values_for(pair, size)
        theirs(pair, values[:_BATCH])  # Its imports are not part of its cost.
        short, _ = _timed(partial(theirs, pair, values[: size // 10]))
        slow, expected = _timed(partial(theirs, pair, values))
        fast = min(_timed(partial(ours, pair, values))[0] for _ in range(3))
        assert ours(pair, values[: len(expected)]) == expected, f"{pair.name} disagrees."
        grows = slow > 20 * short or len(expected) < size
        figures = (
            f"{slow / size * 1e6:,.1f} µs a test{' or more' * (len(expected) < size)} against "
            f"{fast / size * 1e6:.1f} µs; its cost {'grows' if grows else 'is flat'}"
        )
        what = f"Times faster than {pair.name} at {size:,}, {pair.procedure}"
        report(what, figures, slow / fast, least=10 if grows else 1)
