"""Tests as people read them. The verdict leads, since a discovery may be for the worse."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from alphaledger.cli.answers import print_answer, print_answers, print_warnings
from alphaledger.cli.terminal import in_words, print_facts, print_table

if TYPE_CHECKING:
    from alphaledger.contract import Correction, Outcome, TestInfo

_MEANINGS = {
    "win": "a discovery, for the better",
    "loss": "a discovery, for the worse",
    "discovery": "its direction was not given, so it may be for the worse",
    "inconclusive": "not a discovery",
}
_LEADING = (
    "id",
    "stream",
    "index",
    "alpha_t",
    "status",
    "verdict",
    "alarm",
    "estimate",
    "interval",
)
_USUAL = {"alternative": "two-sided", "better": "higher", "looks": 0, "weight": 1, "alarm": False}
_ALWAYS_LISTED = ("id", "status", "alpha_t", "verdict")
_LISTED_IF_ANY = (
    *("alarm", "estimate", "p_value", "e_value", "decision_level", "rejected", "looks", "weight"),
    *("team", "experiment", "variant", "metric", "key", "name", "warnings"),
)


def print_test(test: "TestInfo", as_json: bool, leave_out: Sequence[str] = ()) -> None:
    if as_json:
        print_answer(test, as_json)
        return
    facts = dict.fromkeys(_LEADING) | test.model_dump(
        exclude={"corrections", "warnings", *leave_out}
    )
    facts = {name: value for name, value in facts.items() if _USUAL.get(name) != value}
    verdict = _verdict(test)
    if test.verdict is not None:
        verdict = f"{verdict}: {_MEANINGS[test.verdict]}"
    if test.verdict == "win" and test.at_planned_end is False:
        verdict = f"{verdict}. It came before the planned end, and an early win can fade"
    if test.alarm:
        facts["alarm"] = "YES: the metric looks worse"
    facts |= {"verdict": verdict, "interval": interval_in_words(test.interval)}
    if test.decision_level is None and (test.final or test.status == "running"):
        del facts["final"]
    if test.alpha_t == 0 and test.batch is not None and test.final is False:
        facts["alpha_t"] = "0 (a procedure that judges whole batches gives no level at the start)"
    for number, correction in enumerate(test.corrections, 1):
        facts[f"correction {number}"] = _corrected(correction)
    print_facts(facts)
    print_warnings(test.warnings)


def print_tests(tests: Sequence["TestInfo"], as_json: bool) -> None:
    """A table with only the columns that say something of these tests."""
    if as_json:
        print_answers(tests, as_json)
        return
    rows = [
        dict(test)
        | {"verdict": _verdict(test), "looks": test.looks or None}
        | {"warnings": [warning.code for warning in test.warnings] or None}
        for test in tests
    ]
    used = [
        name
        for name in _LISTED_IF_ANY
        if any(row.get(name) != _USUAL.get(name) for row in rows if row.get(name) is not None)
    ]
    columns = [*_ALWAYS_LISTED, *used]
    print_table(columns, ([in_words(row[name]) for name in columns] for row in rows))


def interval_in_words(
    interval: Sequence[float | None] | None, worded: Callable[[Any], str] = in_words
) -> str | None:
    match interval:
        case [None, None]:
            return "any value"
        case [low, None]:
            return f"{worded(low)} or more"
        case [None, high]:
            return f"{worded(high)} or less"
        case [low, high]:
            return f"{worded(low)} to {worded(high)}"
    return None


def _verdict(test: "TestInfo") -> str | None:
    if test.verdict is None:
        return "undecided" if test.status == "finished" and test.rejected is None else None
    so_far = " so far" if test.final is False else ""
    return "LOSS" if test.verdict == "loss" else test.verdict + so_far


def _corrected(correction: "Correction") -> str:
    budget = "The budget took the correction."
    if not correction.exact:
        budget = f"The budget keeps the original{', and is overpaid' * correction.overpaid}."
    change = f"From {_outcome(correction.previous)} to {_outcome(correction)}."
    return f"{change} {budget} Reason: {correction.reason}"


def _outcome(outcome: "Outcome") -> str:
    evidence: dict[str, Any] = outcome.model_dump(include={"p_value", "e_value"}, exclude_none=True)
    return f"{outcome.verdict or outcome.status}" + (f" ({in_words(evidence)})" if evidence else "")
