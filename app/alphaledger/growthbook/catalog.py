"""What GrowthBook's settings say of each metric. Each is read once in a pass."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cache, cached_property
from typing import Literal, TypeVar

from alphaledger.growthbook.answers import (
    Experiment,
    MetricOverride,
    Organisation,
    PriorSettings,
    Window,
)
from alphaledger.growthbook.api import GrowthBook

T = TypeVar("T")
PriorKind = Literal["flat", "centred", "off-centre", "hidden"]

_LONGEST_WINDOW = 24 * 3650  # Hours. It keeps a mistyped one within the calendar.


@dataclass(frozen=True)
class MetricSettings:
    """A metric as one experiment uses it.

    `kind` is None if it cannot be read. `window` is how long after an exposure a conversion still
    counts, if there is a limit. A `centred` prior has a mean of 0.
    """

    id: str
    name: str
    kind: str | None = None
    lower_is_better: bool = False
    window: timedelta = timedelta(0)
    prior: PriorKind = "hidden"


class Catalog:
    def __init__(self, growthbook: GrowthBook) -> None:
        self._growthbook, self._metric = growthbook, cache(growthbook.metric)
        self._group = cache(growthbook.metric_group)

    def members(self, id: str) -> list[str] | None:
        """A group's metrics, or a metric alone. None for a group that cannot be read."""
        if not id.startswith("mg_"):
            return [id]
        return group.metrics if (group := self._group(id)) else None

    def was_removed(self, experiment: Experiment, metric: str) -> bool:
        """Whether a new analysis of the experiment is sure to leave the metric out."""
        settings = experiment.settings
        uses = (*settings.goals, *settings.secondary_metrics, *settings.guardrails)
        listed = (self.members(use.metric_id) for use in uses)
        return not any(members is None or metric in members for members in listed)

    @property
    def srm_threshold(self) -> float:
        """The p-value below which the arms' sizes are taken to differ from their shares."""
        return (self._organisation or Organisation()).srm_threshold

    @cached_property
    def _organisation(self) -> Organisation | None:
        return self._growthbook.organisation()

    def metric(self, experiment: Experiment, id: str) -> MetricSettings:
        if (metric := self._metric(id)) is None:
            return MetricSettings(id, name=id)
        overrides = (each for each in experiment.settings.metric_overrides if each.id == id)
        override = next(overrides, MetricOverride())
        # A legacy metric is a ratio if it is divided by anything but a yes or no.
        below = self._metric(metric.denominator_id) if metric.denominator_id else None
        return MetricSettings(
            id,
            name=metric.name or id,
            kind="ratio" if below and below.kind != "binomial" else metric.kind,
            lower_is_better=metric.inverse or metric.goal == "decrease",
            # A funnel's second window opens when its first step is taken.
            window=_window(metric.window, override) + _window(below.window if below else Window()),
            prior=self._prior(metric.prior_settings, override),
        )

    def _prior(self, own: PriorSettings | None, override: MetricOverride) -> PriorKind:
        """An experiment's setting comes first, then the metric's, then the organisation's."""
        usual = self._organisation.prior if self._organisation else None
        prior = own if own and own.override else usual
        proper, mean = (prior.proper, prior.mean) if prior else (None, None)
        if own is None and not (proper and mean):  # A legacy metric may have one of its own.
            proper = mean = None
        if override.proper_prior_override:
            proper = _either(override.proper_prior_enabled, proper)
            mean = _either(override.proper_prior_mean, mean)
        if proper is False:
            return "flat"
        if mean is None:
            return "hidden"
        return "off-centre" if mean else "centred"


def _window(window: Window, override: MetricOverride | None = None) -> timedelta:
    override = override or MetricOverride()
    if (override.window_type or window.type) != "conversion":
        return timedelta(0)
    hours = _either(override.window_hours, window.hours)
    hours += _either(override.delay_hours, window.delay_hours)
    return timedelta(hours=min(max(hours, 0), _LONGEST_WINDOW))


def _either(first: T | None, otherwise: T) -> T:
    return otherwise if first is None else first
