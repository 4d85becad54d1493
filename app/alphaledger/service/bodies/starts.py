"""Bodies that start tests."""

from typing import TYPE_CHECKING, Any

from pydantic import (
    ConfigDict,
    create_model,
    model_validator,
)

from alphaledger.core.errors import InvalidInput
from alphaledger.core.settings import START_FIELDS
from alphaledger.core.steps import StartStep
from alphaledger.ledger.access.rights import Caller
from alphaledger.service.bodies import field_types
from alphaledger.service.bodies.base import SOME, Body

if TYPE_CHECKING:
    _WithStartFields = Body
else:
    _WithStartFields = create_model(
        "_WithStartFields", __base__=Body, **field_types.optional_fields(START_FIELDS.values())
    )


class NewTest(_WithStartFields):
    key: field_types.Key = None
    name: field_types.Name = None
    team: field_types.Team = None
    lag: field_types.Lag = None
    batch: field_types.Batch = None
    deadline: field_types.Deadline = None
    metadata: field_types.Metadata = None
    experiment: field_types.Experiment = None
    variant: field_types.Variant = None
    metric: field_types.Metric = None
    alternative: field_types.Alternative = None
    better: field_types.Better = None
    planned_n: field_types.PlannedN = None
    dataset: field_types.Dataset = None

    def step(self, caller: Caller) -> StartStep:
        return StartStep(
            row=0,
            key=self.key,
            name=self.name,
            team=caller.team if self.team is None else self.team,
            lag=self.lag,
            batch=self.batch,
            fields=self.given(START_FIELDS),
            metadata=self.metadata,
            deadline=self.deadline,
            experiment=self.experiment,
            variant=self.variant,
            metric=self.metric,
            alternative=self.alternative,
            better=self.better,
            planned_n=self.planned_n,
            dataset=self.dataset,
        )


class Start(NewTest):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"stream": "checkout", "key": "green-button"}]}
    )

    stream: field_types.StreamName


class BulkStart(Body):
    stream: field_types.StreamName
    tests: list[NewTest] = SOME
    close_batch: field_types.CloseBatch = None

    @model_validator(mode="before")
    @classmethod
    def _names_its_stream_once(cls, given: Any) -> Any:
        """A list of single starts' bodies is the likeliest first try."""
        tests = given.get("tests") if isinstance(given, dict) else None
        if (
            isinstance(tests, list)
            and tests
            and isinstance(tests[0], dict)
            and "stream" in tests[0]
        ):
            raise InvalidInput(
                "A bulk start is for one stream. Give stream once, beside tests, and not in each.",
                field="stream",
                item=0,
            )
        return given
