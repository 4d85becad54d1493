"""What a trial starts as: one of our experiments, or a test for each variation and goal."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from alphaledger.core.limits import MAX_METRICS, MAX_NAME, MAX_UNITS, MAX_VARIANTS
from alphaledger.growthbook.answers import Experiment, MetricUse
from alphaledger.growthbook.catalog import Catalog, MetricSettings
from alphaledger.growthbook.trials import ExperimentOrigin, TestOrigin, Trial

DAYS_TAG = "alphaledger-days:"
MOST_DAYS = 3650
_TAG_IN_TIME = timedelta(days=1)  # A tag that is first seen later may have been set for a result.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class CannotStart(Exception):
    """A trial is left out for now. The message completes "left out"."""


class ExperimentToStart(NamedTuple):
    origin: ExperimentOrigin
    keywords: dict[str, Any]  # Of the client's `start_experiment`.

    @property
    def titles(self) -> list[str]:
        name, primary = self.keywords["name"], self.keywords["metrics"][0]["name"]
        return [f"{name} / {variant} / {primary}" for variant in self.keywords["variants"]]


class TestToStart(NamedTuple):
    origin: TestOrigin
    keywords: dict[str, Any]  # Of the client's `start`.

    @property
    def title(self) -> str:
        return "{experiment} / {variant} / {metric}".format_map(self.keywords)


@dataclass
class Starts:
    """Works out starts from settings alone, as they stand when first seen. It reads no result."""

    catalog: Catalog
    experiments: Sequence[Experiment]
    warn: Callable[[str], None]
    team: str | None
    planned_n: int | None
    days: float | None
    history_until: datetime | None

    def __post_init__(self) -> None:
        self._first_named = {each.title: each.id for each in reversed(self.experiments)}

    def tests(self, trial: Trial) -> list[TestToStart]:
        """With `days`, which only a past trial has here, they are for its first goal alone."""
        goals, names = self._goals(trial), _arm_names(trial)
        baseline, *others = names
        planned_n, planned_end = self._size(trial.experiment), None
        if self.days:
            del goals[1:]
            full_run = _end_after(trial, self.days)
            if not planned_n and trial.ended and trial.ended < full_run:
                planned_end = full_run
        starts = []
        for metric in goals:
            if metric.kind is None:
                self.warn(
                    f"{trial.title}: the metric {metric.id} cannot be read, so nor can which way "
                    "is better. It will have no win or loss."
                )
            for variation in others:
                origin = TestOrigin(
                    **self._origin(trial, baseline),
                    variation=variation,
                    metric=metric.id,
                    metric_kind=metric.kind,
                    planned_n=planned_n,
                    planned_end_at=planned_end,
                )
                keywords = {
                    "key": _shortened(f"{_whole_key(trial)}:{variation}:{metric.id}"),
                    "team": self.team,
                    "experiment": self._title(trial),
                    "variant": names[variation],
                    "metric": _label(metric.name),
                    "better": "lower" if metric.lower_is_better else None,
                    "planned_n": planned_n if origin.judged_by_service else None,
                    "planned_end_at": planned_end and planned_end.isoformat(),
                    "metadata": origin.as_metadata(),
                }
                starts.append(TestToStart(origin, keywords))
        return starts

    def experiment(self, trial: Trial, usual_days: float, now: datetime) -> ExperimentToStart:
        kinds, names = self._kinds(trial), _arm_names(trial)
        primary, days = next(iter(kinds)), self._days(trial, usual_days, now)
        if primary.kind is None:
            raise CannotStart("for an unreadable goal")
        shares = {share.variation_id: share.weight for share in trial.last_phase.traffic_split}
        split = {id: share for id in names if (share := shares.get(id, 0) if shares else 1) > 0}
        if next(iter(names)) not in split or len(split) < 2:
            raise CannotStart("for want of traffic in two arms")
        baseline, *others = split
        if len(others) > MAX_VARIANTS:
            raise CannotStart(f"for having over {MAX_VARIANTS} variations")
        origin = ExperimentOrigin(
            **self._origin(trial, baseline),
            planned_end_at=_end_after(trial, days),
            variations=others,
            metrics=[metric.id for metric in kinds],
            metric_kind=primary.kind,
        )
        labels = _distinct({metric.id: metric.name for metric in kinds})
        metrics = [
            {
                "name": labels[m.id],
                "kind": kind,
                "better": "lower" if m.lower_is_better else "higher",
            }
            for m, kind in kinds.items()
        ]
        keywords = {
            "key": key_of(trial),
            "name": self._title(trial),
            "team": self.team,
            "control": names[baseline],
            "variants": [names[id] for id in others],
            "split": {names[id]: share for id, share in split.items()},
            "metrics": metrics,
            "days": days,
            "planned_end_at": origin.planned_end_at.isoformat(),
            "metadata": origin.as_metadata(),
        }
        return ExperimentToStart(origin, keywords)

    def _origin(self, trial: Trial, baseline: str) -> dict[str, Any]:
        return {
            "experiment": trial.experiment.id,
            "seed": trial.seed,
            "began": trial.began,
            "arms": trial.arms,
            "baseline": baseline,
            "history_until": self.history_until,
        }

    def _title(self, trial: Trial) -> str:
        """Pages group tests by this label, so experiments that share a name get their id too."""
        id = trial.experiment.id
        unique = self._first_named[trial.experiment.title] == id
        return _label(trial.title if unique else f"{trial.title} ({id})")

    def _goals(self, trial: Trial) -> list[MetricSettings]:
        goals = trial.experiment.settings.goals
        if self.days and goals and self.catalog.members(goals[0].metric_id) is None:
            raise CannotStart("for an unreadable goal")
        if len(trial.arms) < 2 or not (metrics := self._metrics(trial, goals)):
            raise CannotStart("for want of a goal or a variation")
        return metrics

    def _metrics(self, trial: Trial, uses: list[MetricUse]) -> list[MetricSettings]:
        ids: list[str] = []
        for id in (use.metric_id for use in uses):
            if (members := self.catalog.members(id)) is None:
                self.warn(f"{trial.title}: the group {id} cannot be read, and is left out.")
            ids += members or []
        return [self.catalog.metric(trial.experiment, id) for id in dict.fromkeys(ids)]

    def _kinds(self, trial: Trial) -> dict[MetricSettings, str]:
        """A metric that is both a later goal and a guardrail is a guardrail."""
        primary, *other_goals = self._goals(trial)
        kinds = {primary: "primary"}
        for metric in self._metrics(trial, trial.experiment.settings.guardrails):
            if metric.kind is None:
                self.warn(
                    f"{trial.title}: the guardrail {metric.id} cannot be read: it has no alarm."
                )
            kinds.setdefault(metric, "guardrail" if metric.kind else "secondary")
        for metric in other_goals:
            kinds.setdefault(metric, "secondary")
        if len(kinds) > MAX_METRICS:
            self.warn(f"{trial.title}: only its first {MAX_METRICS} metrics are followed.")
        return dict(list(kinds.items())[:MAX_METRICS])

    def _days(self, trial: Trial, usual: float, now: datetime) -> float:
        tags = [tag for tag in trial.experiment.tags if tag.startswith(DAYS_TAG)]
        if not tags:
            return usual
        given = tags[0].removeprefix(DAYS_TAG)
        if (
            len(tags) > 1
            or not re.fullmatch("[0-9]{1,4}", given)
            or not 0 < int(given) <= MOST_DAYS
        ):
            raise CannotStart(f"for want of one tag like {DAYS_TAG}21")
        if now - trial.began > _TAG_IN_TIME:
            self.warn(
                f"{trial.title} was first seen over a day after its launch, so its tag {tags[0]} "
                f"does not count. It gets {usual:g} days."
            )
            return usual
        return int(given)

    def _size(self, experiment: Experiment) -> int | None:
        """GrowthBook's flag can be on while its analysis is of fixed size. So it is taken to mean
        only that the team will stop when it likes, and the sequential test is ours."""
        settings = experiment.settings
        if self.planned_n is not None or not settings.sequential_testing_enabled:
            return self.planned_n
        return round(min(MAX_UNITS, max(1, settings.sequential_testing_tuning_parameter)))


def _end_after(trial: Trial, days: float) -> datetime:
    """To the minute, as GrowthBook's form gives a stop, so that a stop on time is not early."""
    return (trial.began + timedelta(days=days)).replace(second=0, microsecond=0)


def _arm_names(trial: Trial) -> dict[str, str]:
    """By id, with the baseline first. One whose name is blank or shared goes by its key."""
    names = {each.variation_id: each.name for each in trial.experiment.variations}
    counts = Counter(names.values())
    return _distinct(
        {
            arm.id: (counts[names[arm.id]] == 1 and names[arm.id]) or arm.key or arm.id
            for arm in trial.arms
        }
    )


def _distinct(names: Mapping[str, str]) -> dict[str, str]:
    """Labels by id. Those that would be alike get their id too."""
    counts = Counter(map(_label, names.values()))
    return {
        id: _label(name if counts[_label(name)] == 1 else f"{name} ({id})")
        for id, name in names.items()
    }


def key_of(trial: Trial) -> str:
    return _shortened(_whole_key(trial))


def _whole_key(trial: Trial) -> str:
    return f"growthbook:{trial.experiment.id}:{_digest(trial.seed)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


def _shortened(text: str) -> str:
    return text if len(text) <= MAX_NAME else f"{text[: MAX_NAME - 13]}~{_digest(text)}"


def _label(text: str) -> str:
    return _shortened(_UNSTORABLE.sub("\ufffd", text))
