"""Starting a test."""

from collections.abc import Callable
from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import check_design, design_of, given_description
from alphaledger.core.inference.wins_only import check_direction
from alphaledger.core.lifecycle import later_decisions
from alphaledger.core.lifecycle.keeper import Keeper, T
from alphaledger.core.lifecycle.state import Json
from alphaledger.core.settings import check_takes_any_valid_p_value
from alphaledger.core.steps import StartStep
from alphaledger.core.stream import StartedTest


def start(
    keeper: Keeper[T],
    step: StartStep,
    keep: Callable[[StartStep, StartedTest, Json], T],
    issued: float | None = None,
) -> T:
    """Give a test its level. `keep` makes and keeps the test, from the start's description.

    `issued` is the level of a start that is entered again from a ledger.
    """
    core = keeper.core
    if description := given_description(step):
        _check_design(keeper, step, description)
    if step.dataset is not None and step.batch is not None:
        raise InvalidInput(
            "A test has a batch or a dataset, not both. A dataset already holds its tests "
            "together, so leave out the batch.",
            field="dataset",
        )
    new = core.start(
        lag=step.lag,
        batch=step.batch,
        team=step.team,
        dataset=step.dataset,
        own_batch=step.own_batch,
        issued=issued,
        **(step.fields or {}),
    )
    keeper.tally.started = new.index
    keeper.tally.abstained += new.status == "abstained"
    test = keep(step, new, description)
    if core.procedure.decides_later:
        test.final = False
        if not core.procedure.needs_batch:
            test.decision_level = test.threshold = test.alpha_t
        later_decisions.record_new(keeper)  # The start may have closed a batch, or a window.
    return test


def _check_design(keeper: Keeper[Any], step: StartStep, description: Json) -> None:
    for name in check_design(description).keys() & {"planned_end_n", "planned_end_at"}:
        check_takes_any_valid_p_value(keeper.core.settings, name)
    if keeper.wins_only:
        check_direction(design_of(step))
