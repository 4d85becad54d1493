"""Sample sizes for a level. Planning spends nothing."""

from dataclasses import asdict
from typing import Annotated

from fastapi import Depends, Response

from alphaledger.api.routing import AnyRole, answer, router_for
from alphaledger.core.errors import AlreadyEnded, NotFound, Refused
from alphaledger.core.planning import Plan, Question, plan

router = router_for("planning", NotFound, Refused)
_Asked = Annotated[Question, Depends()]


@router.get("/streams/{name}/plan", response_model=Plan)
def plan_next_test(context: AnyRole, name: str, question: _Asked) -> Response:
    """Plan for the stream's next level, which any start or finish may move."""
    head = context.stream(name).head
    if head.next_alpha_t is None:
        raise Refused(f"The stream has no next level to plan for. {head.refusal}")
    return answer(asdict(plan(head.next_alpha_t, question)))


@router.get("/tests/{id}/plan", response_model=Plan)
def plan_running_test(context: AnyRole, id: str, question: _Asked) -> Response:
    """Plan for a running test's level."""
    _, test = context.test(id)
    if test.status != "running":
        raise AlreadyEnded(f"Test {test.number} has ended. Plan for its stream's next level.")
    return answer(asdict(plan(test.alpha_t, question)))
