"""Decisions that come later than a test's finish: for a whole batch, or while a window is open.

The core says what has changed. A change to a test's decision, or to whether that is final, is an
event. A level that merely rises changes only the test: it follows from the events before it.
"""

from functools import partial

from alphaledger.core.inference.findings import Finding
from alphaledger.core.lifecycle import judging
from alphaledger.core.lifecycle.keeper import Keeper, Pending, T
from alphaledger.core.lifecycle.state import Json
from alphaledger.core.procedures.deciding_later import Decision


def record_new(keeper: Keeper[T]) -> None:
    """Enter the decisions that a start, or the close of a batch, has brought."""
    _queue(keeper, keeper.core.decisions())
    keeper.run_pending()


def apply_own(keeper: Keeper[T], test: T) -> Json:
    """Show how a test stands with its new outcome, and return that for its own event to hold.

    Other tests' decisions are left pending, for the caller to settle after that event.
    """
    changed = keeper.core.decisions()
    _queue(keeper, [decision for decision in changed if decision.index != test.number])
    for decision in changed:
        if decision.index == test.number:
            return _apply(keeper, test, decision)
    judging.set_verdict(keeper, test, None)
    judging.set_interval(keeper, test, None)
    return {"final": test.final}


def _queue(keeper: Keeper[T], changed: list[Decision]) -> None:
    tests, work = keeper.numbered([decision.index for decision in changed]), []
    for test, decision in zip(tests, changed, strict=True):
        if (test.rejected, test.final) != (decision.rejected, decision.final):
            work.append(Pending("decided", partial(_decide, keeper, test, decision)))
        else:
            test.decision_level, test.threshold = decision.decision_level, decision.threshold
            keeper.mark_changed(test)
    keeper.queue_first(*work)


def _decide(keeper: Keeper[T], test: T, decision: Decision) -> None:
    discovery = bool(decision.rejected and not test.rejected)
    keeper.add_to_tally(test, -1)
    facts = _apply(keeper, test, decision)
    keeper.add_to_tally(test, +1)
    keeper.record("decided", test, {**facts, "discovery": discovery or None})


def _apply(keeper: Keeper[T], test: T, decision: Decision) -> Json:
    test.decision_level = keeper.stored_or_computed("decision_level", decision.decision_level)
    test.threshold = keeper.stored_or_computed("threshold", decision.threshold)
    test.final = decision.final
    interval = judging.set_interval(keeper, test, _judged_again(keeper, test))
    judging.set_verdict(keeper, test, decision.rejected)
    return {
        "rejected": test.rejected,
        "decision_level": test.decision_level,
        "threshold": test.threshold,
        "final": test.final,
        "interval": interval,
    }


def _judged_again(keeper: Keeper[T], test: T) -> Finding | None:
    """The finding of a test's totals at its present threshold, if it has both."""
    totals, rule = test.totals, test.rule or 1
    if totals is None or test.level_to_beat is None:
        return None
    if not test.takes_looks:
        return judging.judge_result(keeper, test, totals, rule)
    p_so_far = test.sequential_p_value
    return judging.judge_totals(keeper, test, totals, rule, previous_p=p_so_far).finding
