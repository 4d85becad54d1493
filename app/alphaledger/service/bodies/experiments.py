"""Bodies that start experiments, look at them and stop them."""

from typing import TYPE_CHECKING, Any

from pydantic import ConfigDict

from alphaledger.core.experiments.plan import METRIC_PARTS, PLAN_OPTIONS, SHARED, ExperimentPlan
from alphaledger.core.experiments.totals import ROW_PARTS
from alphaledger.core.limits import MAX_METRICS, MAX_VARIANTS
from alphaledger.core.options import Option
from alphaledger.core.settings import START_FIELDS
from alphaledger.core.steps import ExperimentLookStep, StopStep
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.changes.operations import StartExperiment
from alphaledger.service.bodies import field_types
from alphaledger.service.bodies.base import Body, with_options
from alphaledger.service.bodies.field_types import AS_OF, FINAL, IGNORE_SPLIT, REPLACE, list_of
from alphaledger.service.bodies.starts import start_step

_METRIC = Option("metric", "A metric. Exactly one is primary.", "object", parts=METRIC_PARTS)
_ROW = Option("row", "One arm's totals so far, for one metric.", "object", parts=ROW_PARTS)
_SPLIT = {
    "type": ["object", "null"],
    "additionalProperties": {"type": "number", "exclusiveMinimum": 0},
    "description": "Each arm's share of the units, by its name. Equal by default.",
}

if TYPE_CHECKING:
    _Start = Body
    _Look = Body
    _Stop = Body
    _Variants = Any
    _Metrics = Any
    _Split = Any
    _Totals = Any
else:
    _Start = with_options(*PLAN_OPTIONS, *SHARED, *START_FIELDS.values())
    _Look = with_options(AS_OF, FINAL, REPLACE, IGNORE_SPLIT)
    _Stop = with_options(Option("variant", "The variant to stop. All by default.", "label"))
    _Variants = list_of(Option("variant", "An arm that changes something.", "label"), MAX_VARIANTS)
    _Metrics = list_of(_METRIC, MAX_METRICS)
    _Totals = list_of(_ROW, (MAX_VARIANTS + 1) * MAX_METRICS)
    _Split = field_types.checked_later(_SPLIT)


class NewExperiment(_Start):
    """Give `days` or `n_per_arm`. The stream must be for wins only."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "stream": "shop",
                    "key": "checkout",
                    "variants": ["one-page"],
                    "days": 14,
                    "metrics": [{"name": "orders"}],
                }
            ]
        }
    )

    stream: field_types.StreamName
    variants: _Variants
    metrics: _Metrics
    split: _Split = None

    def call(self, caller: Caller) -> StartExperiment:
        shared = self.given(self.model_fields_set - {"stream", *ExperimentPlan._fields})
        return StartExperiment(
            caller, self.given(ExperimentPlan._fields), start_step(shared, caller)
        )


class ExperimentLook(_Look):
    """Every arm's totals since the experiment began, with a row for each arm and metric."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "totals": [
                        {"arm": "control", "metric": "orders", "n": 9000, "successes": 900},
                        {"arm": "one-page", "metric": "orders", "n": 9012, "successes": 1030},
                    ]
                }
            ]
        }
    )

    totals: _Totals

    def step(self, number: int) -> ExperimentLookStep:
        return ExperimentLookStep(
            0, number, self.totals, **self.given(self.model_fields_set - {"totals"})
        )


class ExperimentStop(_Stop):
    """Each test that is stopped ends on its latest look, or is abandoned if it had none."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"reason": "It broke the page"}]})

    reason: field_types.Why

    def step(self, number: int) -> StopStep:
        return StopStep(0, number, **self.given(self.model_fields_set))
