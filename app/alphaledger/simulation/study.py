"""Runs every method of every case on the same seeded trials, over several processes."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import Option
from alphaledger.simulation.methods import Method
from alphaledger.simulation.metrics import Estimate, estimates, score
from alphaledger.simulation.programme import Programme

TRIALS = Option("trials", "Trials of each case.", "integer", ge=2, le=1_000_000)
SEED = Option("seed", "The same seed gives the same results.", "integer", ge=0, le=2**32)
PROCESSES = Option("processes", "Processes to use; all cores by default.", "integer", ge=1, le=1024)

# Small enough for a smooth progress bar and a prompt Ctrl-C.
_TESTS_PER_JOB = 20_000


@dataclass(frozen=True)
class Case:
    """Methods compared on one programme. `panel` and `x` place it in a table or a plot.

    With `checkpoints`, it is scored after each of those numbers of tests, which stand in for `x`.
    A case whose rates are noisy takes `repeats` times the study's trials.
    """

    programme: Programme
    methods: Sequence[Method]
    panel: str = ""
    x: float | None = None
    checkpoints: Sequence[int] = ()
    repeats: int = 1

    def __post_init__(self) -> None:
        labels = [method.label for method in self.methods]
        for method in self.methods:
            method.check(self.programme)
            if labels.count(method.label) > 1:
                raise InvalidInput(f"{method.label} is listed twice. Give it once.")

    def yardsticks(self, method: Method) -> tuple[float | None, float | None, int]:
        """The tolerance and decay that it is scored by, and the discovery that FDX counts from.

        A method that has no such setting takes that of the first method that has.
        """
        tolerance, decay, first = None, None, 1
        for each in reversed((method, *self.methods)):
            decay = each.settings.get("decay", decay)
            if "tolerance" in each.settings:
                tolerance, first = each.settings["tolerance"], each.claims[0].from_discovery or 1
        return tolerance, decay, first


@dataclass(frozen=True)
class Study:
    """`rates` are those to show; `x_label` says what the cases' `x` is."""

    title: str
    cases: Sequence[Case]
    trials: int
    x_label: str = ""
    rates: Sequence[str] = ("power", "FDR")

    @property
    def trial_counts(self) -> list[int]:
        return [self.trials * case.repeats for case in self.cases]

    @property
    def trials_in_words(self) -> str:
        fewest, most = min(self.trial_counts), max(self.trial_counts)
        return f"{fewest:,} trials" if fewest == most else f"{fewest:,} to {most:,} trials"


class MethodRates(NamedTuple):
    """What one method achieved in one case. `promised` names the rates that it should keep."""

    panel: str
    x: float | None
    method: str
    alpha: float
    promised: tuple[str, ...]
    bound: float
    rates: dict[str, Estimate]
    trials: int


class _Job(NamedTuple):
    case: Case
    seed: int
    trials: range


def run(
    study: Study,
    seed: int = 0,
    processes: int | None = None,
    advance: Callable[[int], object] = lambda trials: None,
) -> list[MethodRates]:
    """`advance` hears of trials as they end, until it has heard of all `study.trial_counts`."""
    count, seed = TRIALS.check(study.trials), SEED.check(seed)
    plan = []
    for case in study.cases:
        trials = range(count * case.repeats)
        size = max(_TESTS_PER_JOB // (case.programme.tests * len(case.methods)), 1)
        plan.append([_Job(case, seed, trials[first : first + size]) for first in trials[::size]])
    workers = _cores() if processes is None else PROCESSES.check(processes)
    results: list[MethodRates] = []
    with closing(_play_all([job for jobs in plan for job in jobs], workers)) as outputs:
        for case, jobs in zip(study.cases, plan, strict=True):
            parts = []
            for part in islice(outputs, len(jobs)):
                parts.append(part)
                advance(len(part))
            results += _results(case, np.concatenate(parts))
    return results


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _play_all(jobs: list[_Job], workers: int) -> Generator[Floats, None, None]:
    if min(workers, len(jobs)) == 1:
        yield from map(_play, jobs)
        return
    # Forking is not safe beside the progress bar's thread. Ctrl-C is left to the parent.
    pool = ProcessPoolExecutor(
        workers,
        multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield from pool.map(_play, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _play(job: _Job) -> Floats:
    """Tallies by trial, method and checkpoint."""
    case, tallies = job.case, []
    yardsticks = [case.yardsticks(method) for method in case.methods]
    for number in job.trials:
        # A generator for each trial, so the split into jobs changes nothing.
        trial = case.programme.draw(np.random.default_rng([job.seed, number]))
        for method, scored_by in zip(case.methods, yardsticks, strict=True):
            outcome = method.outcome(case.programme, trial)
            for count in case.checkpoints or [outcome.found.size]:
                tallies.append(score(trial, outcome, count, *scored_by))
    return np.reshape(tallies, (len(job.trials), len(case.methods), len(case.checkpoints) or 1, -1))


def _results(case: Case, tallies: Floats) -> Iterator[MethodRates]:
    places: Sequence[float | None] = case.checkpoints or [case.x]
    for column, x in enumerate(places):
        for row, method in enumerate(case.methods):
            alpha, promised = method.settings["alpha"], method.promised(case.programme)
            rates = estimates(tallies[:, row, column], method.smoothing)
            yield MethodRates(
                case.panel, x, method.label, alpha, promised, method.bound, rates, len(tallies)
            )
