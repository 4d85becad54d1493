"""Makes a history's calls on a stream, and keeps what became of each test in memory."""

import pickle
from collections.abc import Collection, Iterator, Sequence
from dataclasses import fields
from operator import attrgetter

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
_values_of = attrgetter(*(field.name for field in fields(TestState)))


class Player(Keeper[TestState]):
    """Keeps tests in memory. Those that have ended are packed, so that millions fit."""

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream, Tally())
        self._unpacked: dict[int, TestState] = {}
        self._packed: list[bytes] = []  # By number. Where a test is unpacked too, that one holds.
        self._pack_at = _PACK_EVERY
        self.experiments: dict[int, ExperimentState] = {}
        self._looks: dict[int, list[LookState]] = {}
        self._latest: dict[int, Result] = {}  # So that no look reads the last one's back from text.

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
        return self._unpacked.get(number) or TestState(*pickle.loads(self._packed[number - 1]))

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
        if len(self._unpacked) > self._pack_at:
            self._pack()
        test = TestState(new.index, new.status, new.alpha_t, new.stake, **description)
        if test.planned_end_at:
            test.started_at = step.started_at or ""
        self._unpacked[new.index] = test
        return test

    def _pack(self) -> None:
        self._packed += [b""] * (self.tally.started - len(self._packed))
        for test in [test for test in self._unpacked.values() if test.status != "running"]:
            self._packed[test.number - 1] = pickle.dumps(_values_of(test))
            del self._unpacked[test.number]
        self._pack_at = _PACK_EVERY + 2 * len(self._unpacked)
