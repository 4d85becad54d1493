"""A test's life, as pure rules: start, look, finish, abandon, correct and decide.

The ledger, replays, previews and simulations all call these, and differ only in their `Keeper`.
A rule makes all of its checks before it changes anything, so a refused call leaves no trace.
"""

from alphaledger.core.lifecycle import corrections, endings, looks
from alphaledger.core.lifecycle.keeper import Keeper, T
from alphaledger.core.steps import CorrectStep, EndStep, LookStep

TestStep = EndStep | LookStep | CorrectStep


def take(keeper: Keeper[T], test: T, step: TestStep) -> None:
    """End a running test, look at it, or correct an ended one."""
    if isinstance(step, EndStep):
        endings.end(keeper, test, step)
    elif isinstance(step, LookStep):
        looks.check_own_looks(test)
        looks.look(keeper, test, step)
    else:
        corrections.correct(keeper, test, step)


def take_from_history(keeper: Keeper[T], step: TestStep) -> None:
    """The same for a history, whose levels may differ from those that it had.

    So a test may have abstained, or stopped sooner. Its later steps are then passed over.
    """
    if isinstance(step, CorrectStep):
        [test] = keeper.numbered([step.number])
        if test.status != "abstained":
            take(keeper, test, step)
    elif running := keeper.running(step.number):
        take(keeper, running, step)
