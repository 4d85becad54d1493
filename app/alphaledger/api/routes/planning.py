"""Sample sizes for a level. Planning spends nothing."""

from dataclasses import asdict
from typing import Annotated

from fastapi import Depends, Response

from alphaledger.api.routing import answer, router_for
from alphaledger.core.errors import NotFound, Refused
from alphaledger.core.planning.sizing import Plan, Question
from alphaledger.service.plans import plan_for_stream, plan_for_test
from alphaledger.service.web.routes import AnyRole

router = router_for("planning", NotFound, Refused)
_Asked = Annotated[Question, Depends()]


@router.get("/streams/{name}/plan", response_model=Plan)
def plan_next_test(context: AnyRole, name: str, question: _Asked) -> Response:
    """Plan for the stream's next level, which any start or finish may move."""
    return answer(asdict(plan_for_stream(context, context.stream(name), question)))


@router.get("/tests/{id}/plan", response_model=Plan)
def plan_running_test(context: AnyRole, id: str, question: _Asked) -> Response:
    """Plan for a running test's level."""
    return answer(asdict(plan_for_test(*context.test(id), question)))
