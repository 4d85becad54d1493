"""Bodies that start tests."""

from typing import TYPE_CHECKING, Any

from pydantic import (
    ConfigDict,
    create_model,
    model_validator,
)

from alphaledger.api import fields
from alphaledger.api.bodies.base import SOME, Body
from alphaledger.core.errors import InvalidInput
from alphaledger.core.settings import START_FIELDS
from alphaledger.core.steps import StartStep
from alphaledger.ledger.access.rights import Caller

if TYPE_CHECKING:
    _WithStartFields = Body
else:
    _WithStartFields = create_model(
        "_WithStartFields", __base__=Body, **fields.optional_fields(START_FIELDS.values())
    )


class NewTest(_WithStartFields):
    key: fields.Key = None
    name: fields.Name = None
    team: fields.Team = None
    lag: fields.Lag = None
    batch: fields.Batch = None
    deadline: fields.Deadline = None
    metadata: fields.Metadata = None
    experiment: fields.Experiment = None
    variant: fields.Variant = None
    metric: fields.Metric = None
    alternative: fields.Alternative = None
    better: fields.Better = None
    planned_n: fields.PlannedN = None
    dataset: fields.Dataset = None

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

    stream: fields.StreamName


class BulkStart(Body):
    stream: fields.StreamName
    tests: list[NewTest] = SOME
    close_batch: fields.CloseBatch = None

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
