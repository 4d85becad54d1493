"""What the rules of a test's life keep: of a test, of its looks, and of its stream.

The ledger's rows extend these classes, so every member is a plain value that a column can hold.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from alphaledger.core.fields import Design, design_of
from alphaledger.core.inference.doubts import Doubts
from alphaledger.core.inference.sequential import sequential_test
from alphaledger.core.results import Result

Json = dict[str, Any]
Ends = list[float | None]  # Of an interval. None is an open end.
# The one spelling of JSON in events and rows. Changing it would break every receipt.
canonical = json.JSONEncoder(
    sort_keys=True, separators=(",", ":"), allow_nan=False, check_circular=False
).encode
# An outcome has these only where they are set, since corrections stored without them must verify.
_RARER_MEMBERS = ("given_p_value", "alarm", "ignore_split", "rule")


@dataclass(slots=True)
class TestState:
    """`number` is the test's index. Its outcome is the corrected one.

    `result`, `corrections` and `warnings` are JSON text. `result` holds the totals that the p-value
    was computed from, and `rule` says which rule judged them: None is the first.

    Only a procedure that decides later sets `decision_level`, `threshold` (what the p-value was
    compared with) and `final`.
    """

    __test__ = False  # For pytest.

    number: int
    status: str
    alpha_t: float
    stake: float = 0.0
    started_at: str = ""
    # As the start gave them: `fields.DESCRIPTION`.
    experiment: str | None = None
    variant: str | None = None
    metric: str | None = None
    alternative: str | None = None
    better: str | None = None
    planned_n: int | None = None
    planned_end_n: int | None = None
    planned_end_at: str | None = None
    split: float | None = None
    # The result, or the latest look.
    result: str | None = None
    rule: int | None = None
    ignore_split: bool | None = None
    n: int | None = None
    estimate: float | None = None
    standard_error: float | None = None
    interval_low: float | None = None
    interval_high: float | None = None
    alarm: bool | None = None
    warnings: str | None = None
    looks: int | None = None
    sequential_p_value: float | None = None
    # Under a planned end: the units it is tuned to, and whether its totals are those at the end.
    planned_size: int | None = None
    at_planned_end: bool | None = None
    # The outcome.
    p_value: float | None = None
    given_p_value: float | None = None
    e_value: float | None = None
    rejected: bool | None = None
    verdict: str | None = None
    reason: str | None = None
    corrections: str | None = None
    decision_level: float | None = None
    threshold: float | None = None
    final: bool | None = None
    # If it is a variant's test in an experiment: the number of that experiment.
    experiment_number: int | None = None

    @property
    def design(self) -> Design:
        return design_of(self)

    @property
    def takes_looks(self) -> bool:
        return sequential_test(self.design) is not None

    @property
    def evidence(self) -> float | None:
        """The p-value or e-value that it finished with."""
        return self.e_value if self.p_value is None else self.p_value

    @property
    def level_to_beat(self) -> float | None:
        """The level that its result is judged against. None while its batch is undecided."""
        return self.alpha_t if self.final is None else self.threshold

    @property
    def interval(self) -> Ends | None:
        """There is one where the service computed the p-value, and has a level to judge it by."""
        if self.interval_low is None and self.interval_high is None:
            return None
        return [self.interval_low, self.interval_high]

    @property
    def totals(self) -> Result | None:
        return None if self.result is None else Result.from_json(self.result)

    @property
    def doubts(self) -> Doubts:
        return {} if self.warnings is None else dict(json.loads(self.warnings))

    @property
    def corrections_made(self) -> list[Json]:
        return [] if self.corrections is None else list(json.loads(self.corrections))

    def outcome(self) -> Json:
        """How it stands, as `contract.Outcome` describes."""
        totals = {} if self.result is None else json.loads(self.result)
        outcome = {
            "status": self.status,
            "p_value": self.p_value,
            "e_value": self.e_value,
            "rejected": self.rejected,
            "verdict": self.verdict,
            "estimate": self.estimate,
            "standard_error": self.standard_error,
            "interval": self.interval,
            "n": self.n,
            "control": totals.get("control"),
            "treatment": totals.get("treatment"),
            "reason": self.reason,
        }
        for name in _RARER_MEMBERS:
            if (value := getattr(self, name)) is not None:
                outcome[name] = value
        return outcome

    @property
    def budgeted(self) -> tuple[float | None, bool]:
        """The p-value or e-value that the budget keeps, and whether it counted as a discovery."""
        for correction in self.corrections_made:
            if not correction["exact"]:
                kept = correction["previous"]
                value = kept["e_value"] if kept["p_value"] is None else kept["p_value"]
                return value, bool(kept["rejected"])
        return self.evidence, bool(self.rejected)


@dataclass(slots=True)
class LookState:
    """Look number `look` at test `number`. `result` is its totals, as JSON text.

    With `replace`, it takes the place of the look before it, which stays on record.
    """

    number: int
    look: int
    n: int
    result: str
    estimate: float
    z: float
    sequential_p_value: float
    final: bool
    e_value: float | None
    boundary: float | None
    interval_low: float | None
    interval_high: float | None
    as_of: str | None
    replace: bool | None
    ignore_split: bool | None
    rule: int | None

    @property
    def totals(self) -> Json:
        return dict(json.loads(self.result))


L = TypeVar("L", bound=LookState)


def standing_looks(looks: Iterable[L]) -> list[L]:
    """The looks that no later one has replaced."""
    standing: list[L] = []
    for look in looks:
        if look.replace:
            standing.pop()
        standing.append(look)
    return standing


@dataclass(slots=True)
class Tally:
    """A stream's counts of tests, and whatever its guarantee must disclose."""

    started: int = 0
    finished: int = 0
    abandoned: int = 0
    abstained: int = 0
    discoveries: int = 0
    wins: int = 0
    losses: int = 0
    undecided: int = 0
    corrected: int = 0
    overpaid_corrections: int = 0
    # What the budget keeps of results that were corrected too late, less what they now earn.
    unearned_discoveries: int = 0
    unearned_refunds: float = 0.0
    ignored_splits: int = 0  # Tests whose result was let in though it failed the split check.
    sorted_history: bool | None = None  # It imported one whose order follows its results.
    asserted_ends: bool | None = None  # An importer asserted that each test ran to its planned end.

    @property
    def running(self) -> int:
        return self.started - self.finished - self.abandoned - self.abstained


def as_given(outcome: Mapping[str, Any]) -> Json:
    """The members of an outcome that its call gave, without those computed from them."""
    if "given_p_value" in outcome:
        outcome = {**outcome, "p_value": outcome["given_p_value"]}
    names: tuple[str, ...] = ("p_value", "e_value", "estimate")
    if outcome["control"] is not None:
        names = ("control", "treatment")
    elif outcome["standard_error"] is not None:
        names = ("estimate", "standard_error", "n")
    return {name: outcome[name] for name in names if outcome[name] is not None}
