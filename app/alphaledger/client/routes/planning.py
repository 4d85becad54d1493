"""Sample sizes for a level."""

from dataclasses import asdict

from pydantic import TypeAdapter

from alphaledger.client.calls import ServiceCall, path
from alphaledger.client.methods import answered
from alphaledger.core.planning.experiments import ExperimentQuestion, ExperimentSizing
from alphaledger.core.planning.sizing import Plan, Question

_PLAN = TypeAdapter(Plan).validate_json
_SIZING = TypeAdapter(ExperimentSizing).validate_json


class PlanningRoutes:
    @answered
    def plan(self, stream: str, question: Question) -> ServiceCall[Plan]:
        """Plan for the stream's next level, which any start or finish may move. Spends nothing.

        Args:
            stream: The stream's name.
            question: The metric, and an effect, a size or both.

        Returns:
            The size that the effect needs, what the size can detect, and any `warnings`.

        Raises:
            InvalidInput: The question is incomplete, or no size would do.
            NotFound: There is no such stream.
            Refused: The stream has no next level.
        """
        return ServiceCall("GET", path("/streams/{}/plan", stream), _PLAN, asdict(question))

    @answered
    def plan_test(self, test_id: str, question: Question) -> ServiceCall[Plan]:
        """Plan for a running test's level. Its own `alternative` and looks override the question.

        Args:
            test_id: The test's `id`.
            question: The metric, and an effect, a size or both.

        Returns:
            The size that the effect needs, what the size can detect, and any `warnings`.

        Raises:
            AlreadyEnded: The test has ended.
            InvalidInput: The question is incomplete, or the test does not look for such an effect.
            NotFound: There is no such test.
        """
        return ServiceCall("GET", path("/tests/{}/plan", test_id), _PLAN, asdict(question))

    @answered
    def plan_experiment(
        self, stream: str, question: ExperimentQuestion
    ) -> ServiceCall[ExperimentSizing]:
        """Plan an experiment, at the levels that its variants would get now. Spends nothing.

        Args:
            stream: The name of a stream for wins only.
            question: The variants, the primary metric, an effect, and the traffic.

        Returns:
            Its `days` and `n_per_arm`, each variant's level and power, and any `warnings`.

        Raises:
            InvalidInput: The question is incomplete, or the stream is not for wins only.
            NotFound: There is no such stream.
            Refused: The stream has no room for so many tests.
        """
        where = path("/streams/{}/experiments/plan", stream)
        return ServiceCall("GET", where, _SIZING, asdict(question))
