"""The parts of GrowthBook's answers that the connector reads."""

from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    AliasChoices,
    AliasPath,
    BaseModel,
    ConfigDict,
    Field,
    model_validator,
)
from pydantic.alias_generators import to_camel

Time = Annotated[datetime, AfterValidator(lambda time: time.replace(tzinfo=time.tzinfo or UTC))]


class Answer(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        """GrowthBook writes "" or null for what is missing, a date included."""
        if not isinstance(given, dict):
            return given
        return {name: value for name, value in given.items() if value not in ("", None)}


class Variation(Answer):
    variation_id: str
    key: str = ""
    name: str = ""


class Phase(Answer):
    date_started: Time
    date_ended: Time | None = None
    seed: str = ""


class Goal(Answer):
    metric_id: str


class Settings(Answer):
    goals: list[Goal] = []
    regression_adjustment_enabled: bool = False
    sequential_testing_enabled: bool = False
    sequential_testing_tuning_parameter: float = 5000


class Experiment(Answer):
    id: str
    status: str
    name: str = ""
    type: str = "standard"
    project: str = ""
    archived: bool = False
    tags: list[str] = []
    description: str = ""
    date_updated: Time | None = None
    variations: list[Variation] = []
    phases: list[Phase] = []
    settings: Settings = Settings()

    @property
    def title(self) -> str:
        return self.name or self.id


class ExperimentPage(Answer):
    experiments: list[Experiment]
    has_more: bool = False
    next_offset: int | None = None
    total: int | None = None


class Metric(Answer):
    """A fact metric, or one of the older kind, which names these things otherwise."""

    name: str = ""
    kind: str = Field("", validation_alias=AliasChoices("metricType", "type"))
    inverse: bool = False
    goal: str = Field("increase", validation_alias=AliasPath("behavior", "goal"))


class MetricGroup(Answer):
    metrics: list[str] = []


class Figures(Answer):
    """One variation's figures for one metric. GrowthBook writes 0 for any that it lacks."""

    engine: str = "bayesian"
    numerator: float = 0
    denominator: float = 0
    mean: float = 0
    stddev: float = 0
    percent_change: float = 0
    ci_low: float = 0
    ci_high: float = 0
    p_value: float = 0
    chance_to_beat_control: float = 0


class Arm(Answer):
    variation_id: str
    users: float = 0
    analyses: list[Figures] = []


class MetricResults(Answer):
    metric_id: str
    variations: list[Arm] = []


class Overall(Answer):
    """The results for all users, or for one value of a dimension."""

    dimension: str = ""
    srm: float | None = Field(None, validation_alias=AliasPath("checks", "srm"))
    metrics: list[MetricResults] = []


class Results(Answer):
    id: str = ""
    date_updated: Time
    date_start: Time | None = None
    results: list[Overall] = []


class ResultsAnswer(Answer):
    result: Results
    experiment: Experiment | None = None


class Snapshot(Answer):
    id: str
    status: str = "running"
