"""Where the rules keep their tests. The ledger keeps them in rows, and a replay in memory."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import Generic, NamedTuple, TypeVar

from alphaledger.core.experiments.state import ExperimentState
from alphaledger.core.lifecycle.state import Ends, Json, LookState, Tally, TestState
from alphaledger.core.results import Result
from alphaledger.core.stream import Stream

T = TypeVar("T", bound=TestState)
V = TypeVar("V")


class Pending(NamedTuple):
    """Work that follows the latest event. It makes one event of `kind`, unless that is None."""

    kind: str | None
    enter: Callable[[], None]


class Keeper(ABC, Generic[T]):
    """The rules change a test in place, and then `record` what happened to it."""

    def __init__(self, core: Stream, tally: Tally) -> None:
        self.core, self.tally = core, tally
        self.wins_only: bool = core.settings.get("wins_only", False)
        self.pending: deque[Pending] = deque()

    @abstractmethod
    def numbered(self, numbers: Collection[int]) -> list[T]: ...

    @abstractmethod
    def running(self, number: int) -> T | None:
        """The test, unless it has ended."""

    @abstractmethod
    def looks(self, test: T) -> Sequence[LookState]:
        """All of a test's looks, in order."""

    @abstractmethod
    def record_look(
        self, test: T, look: LookState, totals: Result, interval: Ends | None, at: str | None
    ) -> None:
        """Keep a look, and the test that it has changed."""

    def latest_totals(self, test: T) -> Result | None:
        """Those of a running test's latest look."""
        return test.totals

    @abstractmethod
    def record(self, kind: str, test: T, facts: Json) -> None:
        """Keep a test that an event has changed. `facts` are that event's data."""

    @abstractmethod
    def experiment(self, number: int) -> ExperimentState:
        """The experiment whose first test has this number. It raises NotFound if there is none."""

    @abstractmethod
    def add_experiment(self, experiment: ExperimentState) -> ExperimentState:
        """Keep a new experiment, and return what is kept."""

    def record_experiment(
        self, kind: str, experiment: ExperimentState, call: Json, at: str | None = None
    ) -> None:
        """Keep a call on an experiment, as it was said."""

    def record_decision(self, experiment: ExperimentState, test: T, facts: Json) -> None:
        """Keep the news that the decision of this test's variant has changed."""

    def mark_experiment_changed(self, experiment: ExperimentState) -> None:
        """Keep an experiment that has changed."""

    def mark_changed(self, test: T) -> None:
        """Keep a test whose change follows from earlier events, and needs none of its own."""

    def latest_event_stamp(self, at: str | None) -> Json:
        """When and by whom the latest event was entered, for a correction to show."""
        return {}

    def credit_team(self, test: T, discoveries: int = 0, refunds: int = 0) -> None:
        """Count discoveries and refunded stakes toward the test's team."""

    def time_of_call(self) -> str | None:
        """None in a history, whose steps give their own times or have none."""
        return None

    def stored_or_computed(self, name: str, computed: V) -> V:
        """A computed figure. Once an event holds it that value stands, since CPUs round apart."""
        return computed

    def queue_first(self, *work: Pending) -> None:
        """Put work first in line, to be done in this order."""
        self.pending.extendleft(reversed(work))

    def run_pending(self) -> None:
        """Do the pending work."""
        while self.pending:
            self.pending.popleft().enter()

    def add_to_tally(self, test: T, sign: int) -> None:
        """Add an ended test to the counts, or with -1 take it out before it changes."""
        tally = self.tally
        if test.status == "abandoned":
            tally.abandoned += sign
            return
        tally.finished += sign
        if test.rejected is None:
            tally.undecided += sign
        elif test.rejected:
            tally.discoveries += sign
            tally.wins += sign * (test.verdict == "win")
            tally.losses += sign * (test.verdict == "loss")
            self.credit_team(test, discoveries=sign)
