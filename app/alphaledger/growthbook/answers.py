"""The parts of GrowthBook's answers that the connector reads."""

from datetime import UTC, datetime
from typing import Annotated, Any, Self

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

_HOURS = {"minutes": 1 / 60, "hours": 1, "days": 24, "weeks": 168}


class GrowthBookModel(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        """GrowthBook writes "" or null for what is missing, a date included."""
        if not isinstance(given, dict):
            return given
        return {name: value for name, value in given.items() if value not in ("", None)}


class Variation(GrowthBookModel):
    variation_id: str
    key: str = ""
    name: str = ""


class Share(GrowthBookModel):
    variation_id: str
    weight: float = 0


class Phase(GrowthBookModel):
    date_started: Time
    date_ended: Time | None = None
    seed: str = ""
    traffic_split: list[Share] = []


class MetricUse(GrowthBookModel):
    """A metric, or a group of them, that an experiment lists."""

    metric_id: str


class MetricOverride(GrowthBookModel):
    """An experiment's own settings for one metric."""

    id: str = ""
    window_type: str | None = None
    window_hours: float | None = None
    delay_hours: float | None = None
    proper_prior_override: bool = False
    proper_prior_enabled: bool | None = None
    proper_prior_mean: float | None = None


class Settings(GrowthBookModel):
    goals: list[MetricUse] = []
    secondary_metrics: list[MetricUse] = []
    guardrails: list[MetricUse] = []
    metric_overrides: list[MetricOverride] = []
    sequential_testing_enabled: bool = False
    sequential_testing_tuning_parameter: float = 5000


class Experiment(GrowthBookModel):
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


class ExperimentPage(GrowthBookModel):
    experiments: list[Experiment]
    has_more: bool = False
    next_offset: int | None = None
    total: int | None = None


class Window(GrowthBookModel):
    """When a user's events count, from their first exposure."""

    type: str = "none"
    window_value: float = 0
    window_unit: str = "hours"
    delay_value: float = 0
    delay_unit: str = "hours"

    @property
    def hours(self) -> float:
        return self.window_value * _HOURS.get(self.window_unit, 1)

    @property
    def delay_hours(self) -> float:
        return self.delay_value * _HOURS.get(self.delay_unit, 1)


class PriorSettings(GrowthBookModel):
    """What the Bayesian engine expects of a lift. One that is not `proper` has no effect."""

    override: bool = False
    proper: bool = False
    mean: float = 0


class MetricDefinition(GrowthBookModel):
    """A fact metric, or a legacy one, which names these things otherwise and hides its prior."""

    name: str = ""
    kind: str = Field("", validation_alias=AliasChoices("metricType", "type"))
    inverse: bool = False
    goal: str = Field("increase", validation_alias=AliasPath("behavior", "goal"))
    window: Window = Field(
        Window(),
        validation_alias=AliasChoices("windowSettings", AliasPath("behavior", "windowSettings")),
    )
    prior_settings: PriorSettings | None = None
    denominator_id: str | None = Field(
        None, validation_alias=AliasPath("sql", "denominatorMetricId")
    )


class Organisation(GrowthBookModel):
    """The settings that hold for all experiments."""

    srm_threshold: float = 0.001
    prior: PriorSettings = Field(
        default=PriorSettings(), validation_alias=AliasPath("metricDefaults", "priorSettings")
    )


class MetricGroup(GrowthBookModel):
    metrics: list[str] = []


class Figures(GrowthBookModel):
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


class VariationResults(GrowthBookModel):
    variation_id: str = ""
    users: float = 0
    analyses: list[Figures] = []

    @property
    def figures(self) -> Figures:
        return self.analyses[0] if self.analyses else Figures()

    @property
    def has_data(self) -> bool:
        return bool(self.users and (self.figures.mean or self.figures.stddev))


class MetricResults(GrowthBookModel):
    metric_id: str
    variations: list[VariationResults] = []


class DimensionResults(GrowthBookModel):
    """The results for all users, or for one value of a dimension."""

    dimension: str = ""
    srm: float | None = Field(default=None, validation_alias=AliasPath("checks", "srm"))
    metrics: list[MetricResults] = []


class Results(GrowthBookModel):
    id: str = ""
    date_updated: Time
    date_start: Time | None = None
    query_ids: list[str] = []
    open_windows: str | None = Field(
        None, validation_alias=AliasPath("settings", "inProgressConversions")
    )
    results: list[DimensionResults] = []

    def labelled(self, ids: list[str]) -> Self:
        """A copy whose figures belong to these variations, by position."""
        copy = self.model_copy(deep=True)
        for metric in (metric for part in copy.results for metric in part.metrics):
            arms = zip(metric.variations, ids, strict=False)
            metric.variations[:] = [arm.model_copy(update={"variation_id": id}) for arm, id in arms]
        return copy


class ResultsAnswer(GrowthBookModel):
    result: Results
    experiment: Experiment | None = None


class AnalysisRun(GrowthBookModel):
    id: str
    status: str = "running"


class Query(GrowthBookModel):
    """One of an analysis's warehouse queries. If it came from the cache, it started earlier."""

    sql: str = Field("", validation_alias="query")
    started_at: Time | None = None
