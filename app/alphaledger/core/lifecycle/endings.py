"""Ending a test: with a result, or with none."""

from alphaledger.core.errors import InvalidInput
from alphaledger.core.lifecycle import judging, later_decisions
from alphaledger.core.lifecycle.keeper import Keeper, T
from alphaledger.core.lifecycle.state import Json, TestState
from alphaledger.core.procedures.base import Procedure
from alphaledger.core.results import ESTIMATE, Result, parse_result
from alphaledger.core.steps import EndStep


def must_end_by_look_error(test: TestState) -> InvalidInput:
    field = next(
        (name for name in ("planned_end_n", "planned_end_at") if getattr(test, name)), "planned_n"
    )
    return InvalidInput(
        f"Test {test.number} has a {field}, so it is sequential and ends by a look. Send its "
        "totals to /tests/{id}/looks, with final: true if they are the last.",
        field=field,
    )


def end(keeper: Keeper[T], test: T, step: EndStep) -> None:
    """Finish a running test with the step's result, or abandon it if the step has none."""
    facts: Json = {"finished_at": step.finished_at}
    has_evidence = step.p_value is not None or step.e_value is not None
    if has_evidence and not (step.has_summaries or keeper.wins_only):
        if step.estimate is not None:
            keeper.core.evidence(step.p_value, step.e_value)  # Refuse it before the test changes.
            facts["estimate"] = ESTIMATE.check(step.estimate)
            if test.looks:
                judging.clear_result(test)
            test.estimate = facts["estimate"]
        finish(keeper, test, step.p_value, step.e_value, facts)
    elif given := step.result():
        _finish_judged(keeper, test, parse_result(given), step, facts)
    else:
        keeper.core.abandon(test.number)
        test.status, test.reason = "abandoned", step.reason
        if test.looks:
            judging.clear_result(test)
        facts["reason"] = step.reason
        if test.final is not None:
            facts |= later_decisions.apply_own(keeper, test)
        _record(keeper, test, facts)


def _finish_judged(keeper: Keeper[T], test: T, result: Result, step: EndStep, facts: Json) -> None:
    if result.kind != "given" and test.takes_looks:
        raise must_end_by_look_error(test)
    ignored = judging.check_split(test, result, step.ignore_split)
    finding = judging.judge_result(keeper, test, result, step.rule)
    p_value, e_value = judging.evidence_of(keeper, finding)
    judging.note_ignored_split(keeper, test, ignored)
    judging.set_result(keeper, test, result, finding, step.rule, bool(ignored))
    facts |= judging.result_facts(test, result)
    if test.final is None:
        facts["interval"] = judging.set_interval(keeper, test, finding)
    finish(keeper, test, p_value, e_value, facts)


def finish(
    keeper: Keeper[T], test: T, p_value: float | None, e_value: float | None, facts: Json
) -> None:
    """Give the budget a test's evidence. Whatever else it reported is on the test already."""
    core = keeper.core
    rejected = core.finish(test.number, p_value, e_value=e_value)
    test.status, test.p_value, test.e_value = "finished", p_value, e_value
    if test.final is None:
        judging.set_verdict(keeper, test, rejected)
    else:
        facts |= later_decisions.apply_own(keeper, test)
    if is_refunded(core.procedure, test.evidence, test.rejected):
        keeper.credit_team(test, refunds=1)
    facts["p_value"], facts["e_value"], facts["rejected"] = p_value, e_value, test.rejected
    _record(keeper, test, facts)


def is_refunded(procedure: Procedure, value: float | None, rejected: bool | None) -> bool:
    return value is not None and procedure.refunds(value, bool(rejected))


def _record(keeper: Keeper[T], test: T, facts: Json) -> None:
    keeper.add_to_tally(test, +1)
    keeper.record(test.status, test, facts)
    keeper.run_pending()
