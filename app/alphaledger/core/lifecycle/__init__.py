"""The life of a test or an experiment, as pure rules: start, look, end, correct and decide.

The ledger, replays, previews and simulations all call these, and differ only in their `Keeper`.
A rule makes all of its checks before it changes anything, so a refused call leaves no trace.
"""

from alphaledger.core.errors import InvalidInput
from alphaledger.core.lifecycle import corrections, endings, experiment_looks, experiments, looks
from alphaledger.core.lifecycle.keeper import Keeper, T
from alphaledger.core.steps import (
    CorrectStep,
    EndStep,
    ExperimentLookStep,
    ExperimentStep,
    LookStep,
    StopStep,
)

TestStep = EndStep | LookStep | CorrectStep
ExperimentChange = ExperimentLookStep | StopStep


def take(keeper: Keeper[T], test: T, step: TestStep) -> None:
    """End a running test, look at it, or correct an ended one."""
    if isinstance(step, LookStep):
        if test.experiment_number is not None:
            raise InvalidInput(
                f"Test {test.number} belongs to an experiment, and takes looks only through it. "
                "Send every arm's totals to /experiments/{id}/looks, with its experiment_id."
            )
        return looks.look(keeper, test, step)
    if isinstance(step, EndStep):
        endings.end(keeper, test, step)
    else:
        corrections.correct(keeper, test, step)
    if test.experiment_number is not None:
        at = step.finished_at if isinstance(step, EndStep) else step.corrected_at
        experiments.redecide_after_test(keeper, test.experiment_number, at)
    return None


def change_experiment(keeper: Keeper[T], step: ExperimentChange) -> None:
    """Look at an experiment, or stop it."""
    if isinstance(step, StopStep):
        experiments.stop(keeper, keeper.experiment(step.number), step)
    else:
        experiment_looks.look(keeper, keeper.experiment(step.number), step)


def take_from_history(
    keeper: Keeper[T], step: TestStep | ExperimentStep | ExperimentChange
) -> None:
    """The same for a history, whose levels may differ from those that it had.

    So a test may have abstained, or stopped sooner. Its later steps are then passed over, as are
    the looks that an export lists for a test whose experiment makes them.
    """
    if isinstance(step, (EndStep, LookStep)):
        test = keeper.running(step.number)
        if test and not (test.experiment_number and isinstance(step, LookStep)):
            take(keeper, test, step)
    elif isinstance(step, CorrectStep):
        [test] = keeper.numbered([step.number])
        if test.status != "abstained":
            take(keeper, test, step)
    elif isinstance(step, ExperimentStep):
        experiments.start(keeper, step)
    else:
        change_experiment(keeper, step)
