"""A finish while 2,000 old tests await release, beside a usual one. Each is one durable change."""

import random
import statistics
import time
from contextlib import closing

from alphaledger.core.steps import EndStep, StartStep, Step
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes.imports import import_history
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.changes.operations import ChangeTest, StartTest
from alphaledger.ledger.storage.migrations import open_database
from benchmarks.programme import Programme
from benchmarks.report import report
from benchmarks.throughput import databases

_TIMED = 200


def _stream(ledger: Ledger, name: str, procedure: str, steps: list[Step]) -> int:
    ledger.create_stream(OWNER, name, {"procedure": procedure})
    import_history(ledger, OWNER, name, steps)
    return ledger.stream_id(OWNER, name)


def _finish(ledger: Ledger, stream: int, number: int) -> float:
    """Its p-value earns a refund, which is the costly case."""
    began = time.perf_counter()
    ledger.run(stream, ChangeTest(OWNER, EndStep(0, number, 0.2)))
    return time.perf_counter() - began


def finish_with_a_backlog(waiting: int = 2000) -> None:
    """Every twentieth test is left running, and then those finish with no start between them."""
    steps: list[Step] = []
    size = 20 * (waiting + _TIMED)
    for number, p_value in enumerate(Programme(size).p_values.tolist(), 1):
        steps += [StartStep(0), EndStep(0, number, p_value)] if number % 20 else [StartStep(0)]
    old = random.Random(0).sample(range(20, size + 1, 20), size // 20)
    for kind, new in databases():
        for procedure in ("saffron", "saffron-steady"):
            with closing(open_database(new())) as database:
                ledger = Ledger(database)
                calm = _stream(ledger, "calm", procedure, steps[:38])
                finished = [EndStep(0, number, 0.2) for number in old[_TIMED:]]
                behind = _stream(ledger, "behind", procedure, [*steps, *finished])
                usual, late = [], []
                for number in old[:_TIMED]:
                    latest = ledger.run(calm, StartTest(OWNER, StartStep(0))).test.number
                    usual.append(_finish(ledger, calm, latest))
                    late.append(_finish(ledger, behind, number))
            fast, slow = statistics.median(usual), statistics.median(late)
            figures = f"{slow * 1e3:.2f} ms against {fast * 1e3:.2f} ms; longest {max(late):.2f} s"
            what = f"A finish with {waiting:,} old tests awaiting release over a usual one"
            report(f"{what}, {procedure}, {kind}", figures, slow / fast, most=3)
