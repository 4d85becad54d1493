"""Makes a history's calls on a stream, and keeps what became of each test in memory."""

import math
from array import array
from collections.abc import Collection, Iterator, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any

from alphaledger.core import lifecycle
from alphaledger.core.errors import NotFound
from alphaledger.core.experiments.state import ExperimentState
from alphaledger.core.lifecycle import later_decisions, starts
from alphaledger.core.lifecycle.keeper import Keeper
from alphaledger.core.lifecycle.state import Ends, Json, LookState, Tally, TestState
from alphaledger.core.results import Result
from alphaledger.core.steps import CloseDatasetStep, CloseStep, StartStep, Step
from alphaledger.core.stream import StartedTest, Stream

_PACK_EVERY = 50_000  # Ended tests.
# Nearly every test has its own values of these. In the rest, most tests of a long file are alike.
_FIGURES = ("alpha_t", "stake", "p_value", "given_p_value", "e_value", "estimate")
_REST = [field.name for field in fields(TestState) if field.name not in ("number", *_FIGURES)]
_figures_of, _rest_of = attrgetter(*_FIGURES), attrgetter(*_REST)


class Player(Keeper[TestState]):
    """Keeps tests in memory. Those that have ended are packed, so that millions fit."""

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream, Tally())
        self._unpacked: dict[int, TestState] = {}
        self._detailed: dict[int, TestState] = {}
        self.experiments: dict[int, ExperimentState] = {}
        self._looks: dict[int, list[LookState]] = {}
        self._latest: dict[int, Result] = {}  # So that no look reads the last one's back from text.
        # For each test: its _FIGURES, with NaN for none, and an index into _rests, which holds
        # each distinct tuple of the other fields once.
        self._figures, self._places = array("d"), array("L")
        self._place_of: dict[tuple[Any, ...], int] = {}
        self._rests: list[tuple[Any, ...]] = []

    def take(self, step: Step) -> None:
        if isinstance(step, StartStep):
            starts.start(self, step, self._keep)
        elif isinstance(step, CloseStep):
            self.core.close_batch(step.batch, team=step.team)
            later_decisions.record_new(self)
        elif isinstance(step, CloseDatasetStep):
            self.core.close_dataset(step.dataset)
            later_decisions.record_new(self)
        else:
            lifecycle.take_from_history(self, step)

    def test(self, number: int) -> TestState:
        """A test as it stands, for reading."""
        if test := self._unpacked.get(number) or self._detailed.get(number):
            return test
        test = TestState(number, "", 0.0)
        first = (number - 1) * len(_FIGURES)
        for name, value in zip(_FIGURES, self._figures[first : first + len(_FIGURES)], strict=True):
            if value == value:
                setattr(test, name, value)
        for name, value in self._rests[self._places[number - 1]]:
            setattr(test, name, value)
        return test

    def tests(self) -> Iterator[TestState]:
        return map(self.test, range(1, self.tally.started + 1))

    def numbered(self, numbers: Collection[int]) -> list[TestState]:
        return [self._unpacked.setdefault(number, self.test(number)) for number in numbers]

    def running(self, number: int) -> TestState | None:
        test = self._unpacked.get(number)
        return test if test and test.status == "running" else None

    def looks(self, test: TestState) -> Sequence[LookState]:
        return self._looks.get(test.number, ())

    def record_look(
        self,
        test: TestState,
        look: LookState,
        totals: Result,
        interval: Ends | None,
        at: str | None,
    ) -> None:
        self._looks.setdefault(test.number, []).append(look)
        self._latest[test.number] = totals

    def latest_totals(self, test: TestState) -> Result | None:
        return self._latest.get(test.number)

    def record(self, kind: str, test: TestState, facts: Json) -> None:
        """A replay keeps no events."""

    def experiment(self, number: int) -> ExperimentState:
        if number not in self.experiments:
            raise NotFound(f"No experiment begins with test {number}.")
        return self.experiments[number]

    def add_experiment(self, experiment: ExperimentState) -> ExperimentState:
        return self.experiments.setdefault(experiment.number, experiment)

    def _keep(self, step: StartStep, new: StartedTest, description: Json) -> TestState:
        if len(self._unpacked) > _PACK_EVERY + 2 * self.tally.running:
            self._pack()
        test = TestState(new.index, new.status, new.alpha_t, new.stake, **description)
        if test.planned_end_at:
            test.started_at = step.started_at or ""
        self._unpacked[new.index] = test
        return test

    def _pack(self) -> None:
        missing = self.tally.started - len(self._places)
        self._places.extend([0] * missing)
        self._figures.extend([math.nan] * (missing * len(_FIGURES)))
        for test in [test for test in self._unpacked.values() if test.status != "running"]:
            del self._unpacked[test.number]
            if test.result or test.threshold or test.number in self._detailed:
                self._detailed[test.number] = test  # It shares too little with others to gain.
                continue
            if (place := self._place_of.get(rest := _rest_of(test))) is None:
                place = self._place_of[rest] = len(self._rests)
                self._rests.append(
                    tuple(p for p in zip(_REST, rest, strict=True) if p[1] is not None)
                )
            self._places[test.number - 1] = place
            for at, value in enumerate(_figures_of(test), (test.number - 1) * len(_FIGURES)):
                self._figures[at] = math.nan if value is None else value
