"""Sample sizes for a level. Planning spends nothing."""

from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Query, Response

from alphaledger.api.routing import answer, router_for
from alphaledger.contract.base import Notice
from alphaledger.core.errors import NotFound, Refused
from alphaledger.core.planning import experiments, sizing
from alphaledger.core.planning.sizing import Question
from alphaledger.service.plans import plan_for_experiment, plan_for_stream, plan_for_test
from alphaledger.service.web.routes import AnyRole

router = router_for("planning", NotFound, Refused)
_Asked = Annotated[Question, Depends()]


# The core's notices are tuples, which the schema would show as arrays.
@dataclass(frozen=True)
class Plan(sizing.Plan):
    """The answer to a question. What the question does not settle is null."""

    warnings: list[Notice] = field(default_factory=list)  # type: ignore[assignment]


@dataclass(frozen=True)
class ExperimentSizing(experiments.ExperimentSizing):
    """An experiment's size. The variant that needs most sets it."""

    warnings: list[Notice] = field(default_factory=list)  # type: ignore[assignment]


@dataclass(frozen=True)
class _ExperimentQuery(experiments.ExperimentQuestion):
    """FastAPI looks for a list in the body, unless told otherwise."""

    split: Annotated[list[float] | None, Query(description=experiments.SPLIT.meaning)] = None


@router.get("/streams/{name}/plan", response_model=Plan)
def plan_next_test(context: AnyRole, name: str, question: _Asked) -> Response:
    """Plan for the stream's next level, which any start or finish may move."""
    return answer(plan_for_stream(context, context.stream(name), question).as_dict())


@router.get("/tests/{id}/plan", response_model=Plan)
def plan_running_test(context: AnyRole, id: str, question: _Asked) -> Response:
    """Plan for a running test, with its own level and design."""
    return answer(plan_for_test(*context.test(id), question).as_dict())


@router.get("/streams/{name}/experiments/plan", response_model=ExperimentSizing)
def plan_experiment(
    context: AnyRole, name: str, question: Annotated[_ExperimentQuery, Depends()]
) -> Response:
    """Find an experiment's size and days, at the levels that its variants would get now."""
    return answer(plan_for_experiment(context, context.stream(name), question).as_dict())
