"""A history as a sequence of calls. Files are read into steps; replays and imports take them.

`row` is where in its file a step came from, for messages. Times are UTC, as
`2026-01-31T09:30:00.000000Z`. `rule` is which of `core.results`' rules judges a step's totals.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from alphaledger.core.results import RULE

# One arm's summary: `n` with `successes`, or with `mean` and `variance`.
ArmTotals = dict[str, float]
_SUMMARIES = ("estimate", "standard_error", "control", "treatment")


class StartStep(NamedTuple):
    """The next test starts. `fields` holds a procedure's own fields.

    With `own_batch`, a batch that it opens does not close its team's previous one.
    """

    row: int
    key: str | None = None
    name: str | None = None
    team: str = ""
    lag: int | None = None
    batch: str | None = None
    fields: dict[str, float] | None = None
    metadata: dict[str, Any] | None = None
    started_at: str | None = None
    deadline: str | None = None
    experiment: str | None = None
    variant: str | None = None
    metric: str | None = None
    alternative: str | None = None
    better: str | None = None
    planned_n: int | None = None
    dataset: str | None = None
    own_batch: bool = False
    planned_end_n: int | None = None
    planned_end_at: str | None = None
    split: float | None = None


class EndStep(NamedTuple):
    """Test `number` ends, abandoned if it has no result. An abstained test ignores this."""

    row: int
    number: int
    p_value: float | None = None
    e_value: float | None = None
    reason: str | None = None
    finished_at: str | None = None
    estimate: float | None = None
    standard_error: float | None = None
    control: ArmTotals | None = None
    treatment: ArmTotals | None = None
    ignore_split: bool = False
    rule: int = RULE

    @property
    def has_summaries(self) -> bool:
        """Whether it has a standard error or an arm's totals. An estimate alone does not count."""
        return not (self.standard_error is None and self.control is None and self.treatment is None)

    def result(self) -> dict[str, Any]:
        """The members of its result that are given, by name."""
        return _given(self, "p_value", "e_value", *_SUMMARIES)


class LookStep(NamedTuple):
    """The totals so far of sequential test `number`. In a history, an ended test ignores this."""

    row: int
    number: int
    estimate: float | None = None
    standard_error: float | None = None
    n: int | None = None
    control: ArmTotals | None = None
    treatment: ArmTotals | None = None
    final: bool = False
    looked_at: str | None = None
    as_of: str | None = None
    replace: bool = False
    ignore_split: bool = False
    rule: int = RULE

    def result(self) -> dict[str, Any]:
        """The members of its result that are given, by name."""
        return _given(self, "n", *_SUMMARIES)


class CorrectStep(NamedTuple):
    """Test `number`, which has ended, gets another result, or with `withdraw` none."""

    row: int
    number: int
    reason: str
    p_value: float | None = None
    e_value: float | None = None
    estimate: float | None = None
    standard_error: float | None = None
    n: int | None = None
    control: ArmTotals | None = None
    treatment: ArmTotals | None = None
    withdraw: bool = False
    corrected_at: str | None = None
    ignore_split: bool = False
    rule: int = RULE

    def result(self) -> dict[str, Any]:
        """The members of its result that are given, by name."""
        return _given(self, "p_value", "e_value", "n", *_SUMMARIES)


class CloseStep(NamedTuple):
    """A batch closes. One that is closed already stays so."""

    row: int
    batch: str
    team: str = ""


class CloseDatasetStep(NamedTuple):
    """A dataset closes. One that is closed already stays so."""

    row: int
    dataset: str


class ExperimentStep(NamedTuple):
    """The tests from `number` on, which have just started, become an experiment's variants."""

    row: int
    number: int
    plan: dict[str, Any]
    key: str | None = None
    name: str | None = None


class ExperimentLookStep(NamedTuple):
    """The totals so far of the experiment whose first test is `number`."""

    row: int
    number: int
    totals: list[dict[str, Any]]
    as_of: str | None = None
    final: bool = False
    replace: bool = False
    ignore_split: bool = False
    looked_at: str | None = None
    rule: int = RULE


class StopStep(NamedTuple):
    """One variant of an experiment stops, or all of them."""

    row: int
    number: int
    reason: str
    variant: str | None = None
    stopped_at: str | None = None


CallStep = EndStep | LookStep | CorrectStep | ExperimentStep | ExperimentLookStep | StopStep
Step = StartStep | CloseStep | CloseDatasetStep | CallStep
CALLS: dict[str, type[CallStep]] = {
    "look": LookStep,
    "end": EndStep,
    "correction": CorrectStep,
    "experiment-started": ExperimentStep,
    "experiment-looked": ExperimentLookStep,
    "experiment-stopped": StopStep,
}


def step_of(row: int, number: int, call: Mapping[str, Any]) -> CallStep:
    """Read one of an exported test's `calls`. Its values are not checked here.

    Args:
        row: Where the test is in its file.
        number: The test's number.
        call: The call. One that names no rule was made when there was only the first.

    Returns:
        The call as a step.
    """
    kind, said = CALLS[call["type"]], {"rule": 1, **call, "row": row, "number": number}
    return kind(**{name: said[name] for name in kind._fields if name in said})


def _given(step: tuple[Any, ...], *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(step, name)) is not None}
