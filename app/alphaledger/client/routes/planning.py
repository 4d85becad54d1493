"""Sample sizes for a level."""

from dataclasses import asdict

from pydantic import TypeAdapter

from alphaledger.client.calls import Call, path
from alphaledger.client.methods import answered
from alphaledger.core.planning.sizing import Plan, Question

_PLAN = TypeAdapter(Plan).validate_json


class PlanningRoutes:
    @answered
    def plan(self, stream: str, question: Question) -> Call[Plan]:
        """Plan for the stream's next level, which any start or finish may move. Spends nothing."""
        return Call("GET", path("/streams/{}/plan", stream), _PLAN, asdict(question))

    @answered
    def plan_test(self, test_id: str, question: Question) -> Call[Plan]:
        """Plan for a running test's level."""
        return Call("GET", path("/tests/{}/plan", test_id), _PLAN, asdict(question))
