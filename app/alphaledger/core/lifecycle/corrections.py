"""Correcting an ended test. The budget takes the correction if no level has used the outcome."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from alphaledger.core.errors import InvalidInput, LimitReached, NotEnded
from alphaledger.core.inference.doubts import changed_split
from alphaledger.core.inference.findings import Finding, reaches
from alphaledger.core.inference.looks import kind_of
from alphaledger.core.inference.sequential.base import Stage
from alphaledger.core.lifecycle import judging, later_decisions
from alphaledger.core.lifecycle.endings import is_refunded
from alphaledger.core.lifecycle.keeper import Keeper, T
from alphaledger.core.lifecycle.looks import totals_of
from alphaledger.core.lifecycle.state import Json, TestState, as_given, canonical, standing_looks
from alphaledger.core.limits import MAX_CORRECTIONS
from alphaledger.core.procedures.base import Procedure
from alphaledger.core.results import Result, parse_look, parse_result
from alphaledger.core.steps import CorrectStep


class _Corrected(NamedTuple):
    """A corrected result, judged. For totals that replace a look, `earlier` has those before."""

    result: Result
    finding: Finding
    sequential_p_value: float | None
    earlier: list[Result] | None = None
    at_end: bool = False


def correct(keeper: Keeper[T], test: T, step: CorrectStep) -> None:
    made, previous, kept = test.corrections_made, test.outcome(), test.budgeted
    _check(test, step, len(made))
    new = None if step.withdraw else _judge(keeper, test, step)
    ignored = new and judging.check_split(test, new.result, step.ignore_split)
    finding = new.finding if new else None
    p_value, e_value = judging.evidence_of(keeper, finding) if finding else (None, None)
    exact = keeper.core.correct(test.number, p_value, e_value=e_value)

    keeper.add_to_tally(test, -1)
    _count_unearned(keeper, test, kept, -1)
    test.p_value, test.e_value = p_value, e_value
    facts: Json = {}
    if new is None:
        test.status, test.reason = "abandoned", step.reason
        judging.clear_result(test)
    else:
        judging.note_ignored_split(keeper, test, ignored or None)
        facts = _set_corrected(keeper, test, new, step.rule, bool(ignored))
    if exact and test.final is not None:
        facts |= later_decisions.apply_own(keeper, test)
    else:
        facts["interval"] = judging.set_interval(keeper, test, finding)
        rejected = reaches(p_value, e_value, test.level_to_beat) if new else None
        judging.set_verdict(keeper, test, rejected)
    keeper.add_to_tally(test, +1)
    overpaid = _account(keeper, test, kept, exact)
    keeper.tally.corrected += not made
    keeper.tally.overpaid_corrections += overpaid and not any(old["overpaid"] for old in made)

    said = {"reason": step.reason, "exact": exact, "overpaid": overpaid}
    facts |= {
        **said,
        "withdraw": step.withdraw or None,
        "p_value": p_value,
        "e_value": e_value,
        "sequential_p_value": test.sequential_p_value,
        "rejected": test.rejected,
        "discovery": (test.rejected and not previous["rejected"]) or None,
        "corrected_at": step.corrected_at,
    }
    keeper.record("corrected", test, facts)
    entry = keeper.latest_event_stamp(step.corrected_at)
    correction = {
        **test.outcome(),
        **said,
        **entry,
        "previous": previous,
        "withdraw": step.withdraw,
    }
    test.corrections = canonical([*made, correction])
    keeper.run_pending()


def is_retry(test: TestState, step: CorrectStep) -> bool:
    """Whether the test has had a correction with this reason and this result."""

    def repeats(made: Mapping[str, Any]) -> bool:
        given = as_given(made)
        if step.n is None:
            given.pop("n", None)
        said = (made["reason"], made["withdraw"], given)
        return said == (step.reason, step.withdraw, step.result())

    return any(map(repeats, test.corrections_made))


def result_or_withdraw_error() -> InvalidInput:
    return InvalidInput(
        "A correction gives the right result, as a finish does, or withdraw: true; and not both.",
        field="withdraw",
    )


def _check(test: TestState, step: CorrectStep, made: int) -> None:
    if test.status == "abstained":
        raise NotEnded(f"The stream abstained from test {test.number}: it has no outcome.")
    if test.status == "running":
        how = "Send its next look, or end it by one," if test.takes_looks else "Finish"
        raise NotEnded(
            f"Test {test.number} is running, so it has no outcome to correct. {how} or abandon it."
        )
    if step.withdraw == bool(step.result()):
        raise result_or_withdraw_error()
    if made >= MAX_CORRECTIONS:
        raise LimitReached(
            f"Test {test.number} has had its {MAX_CORRECTIONS} corrections, and takes no more."
        )


def _judge(keeper: Keeper[T], test: T, step: CorrectStep) -> _Corrected:
    if test.takes_looks and step.p_value is None and step.e_value is None:
        return _judge_as_last_look(keeper, test, step)
    if test.design.has_planned_end:
        raise InvalidInput(
            f"Test {test.number} has a planned end, so correct it with totals, as a look gives.",
            field="p_value",
        )
    if step.n is not None:
        raise InvalidInput("n goes only with a sequential test's estimate.", field="n")
    result = parse_result(step.result())
    finding = judging.judge_result(keeper, test, result, step.rule)
    return _Corrected(result, finding, finding.p_value if test.takes_looks else None)


def _judge_as_last_look(keeper: Keeper[T], test: T, step: CorrectStep) -> _Corrected:
    """A fixed-size p-value at a stop that the data chose would not be valid."""
    looks, given, design = standing_looks(keeper.looks(test)), step.result(), test.design
    if looks and step.standard_error is not None:
        given.setdefault("n", test.n or looks[-1].n)
    totals, earlier, kind = parse_look(given), totals_of(looks[:-1]), kind_of(design)
    # The test at the planned end applies only if both the old and the corrected totals are at that
    # end. Otherwise a correction could upgrade an early stop.
    sizes = (looks[-1].n, totals.units or 0) if looks else ()
    stages = {kind.stage(design, n, looks[-1].as_of) for n in sizes} or {"early"}
    stage: Stage = "early" if "early" in stages else "late" if "late" in stages else "end"
    judged = judging.judge_totals(
        keeper,
        test,
        totals,
        step.rule,
        previous=earlier[-1] if earlier else None,
        previous_p=looks[-2].sequential_p_value if earlier else None,
        planned_size=test.planned_size,
        stage=stage,
    )
    return _Corrected(totals, judged.finding, judged.sequential_p_value, earlier, stage == "end")


def _set_corrected(
    keeper: Keeper[T], test: T, new: _Corrected, rule: int, ignore_split: bool
) -> Json:
    test.status, test.reason = "finished", None
    test.sequential_p_value = keeper.stored_or_computed(
        "sequential_p_value", new.sequential_p_value
    )
    if test.design.has_planned_end:
        test.at_planned_end = new.at_end
    if new.earlier is not None and rule > 1:
        found = changed_split([*new.earlier, new.result])
        judging.set_doubts(test, found, instead_of=("split_changed", "successes_fell"))
    judging.set_result(keeper, test, new.result, new.finding, rule, ignore_split)
    return judging.result_facts(test, new.result)


def _account(keeper: Keeper[T], test: T, kept: tuple[float | None, bool], exact: bool) -> bool:
    """Move the team's stake after an exact correction. Say if a late one finds it overpaid."""
    if exact:
        keeper.credit_team(test, refunds=-_extra_refunds(keeper.core.procedure, test, kept))
        return False
    _count_unearned(keeper, test, kept, +1)
    levels = (test.level_to_beat or 0.0, test.decision_level or 0.0)
    return keeper.core.procedure.overpaid(kept[0], test.evidence, *levels)


def unearned(
    procedure: Procedure, test: TestState, kept: tuple[float | None, bool]
) -> tuple[int, float]:
    """The discoveries and the refund that the budget `kept`, less those that the test now earns."""
    if procedure.decides_later:  # Such a procedure has no pots to pay into.
        return 0, 0.0
    _, was_rejected = kept
    return was_rejected - bool(test.rejected), _extra_refunds(procedure, test, kept) * test.stake


def _extra_refunds(procedure: Procedure, test: TestState, kept: tuple[float | None, bool]) -> int:
    """1 if only the `kept` result earns a refund, -1 if only the test's present one does, or 0."""
    return is_refunded(procedure, *kept) - is_refunded(procedure, test.evidence, test.rejected)


def _count_unearned(keeper: Keeper[T], test: T, kept: tuple[float | None, bool], sign: int) -> None:
    discoveries, refund = unearned(keeper.core.procedure, test, kept)
    keeper.tally.unearned_discoveries += sign * discoveries
    keeper.tally.unearned_refunds += sign * refund
