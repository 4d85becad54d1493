"""The tests of a trial: one for each variation and goal metric, as they stand when first seen."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from alphaledger.core.limits import MAX_NAME, MAX_UNITS
from alphaledger.growthbook.answers import Experiment
from alphaledger.growthbook.catalog import Catalog
from alphaledger.growthbook.trials import TestOrigin, Trial

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class NewTest(NamedTuple):
    origin: TestOrigin
    keywords: dict[str, Any]  # Of the client's `start`.

    @property
    def title(self) -> str:
        return "{experiment} / {variant} / {metric}".format_map(self.keywords)


class Starts:
    """Works out starts from settings alone. It never reads a result."""

    def __init__(
        self,
        catalog: Catalog,
        experiments: Sequence[Experiment],
        warn: Callable[[str], None],
        *,
        team: str | None,
        planned_n: int | None,
        history_until: datetime | None,
    ) -> None:
        self._catalog = catalog
        self._warn, self._team, self._planned_n = warn, team, planned_n
        self._history_until = history_until
        self._first_named = {e.title: e.id for e in reversed(experiments)}

    def starts(self, trial: Trial) -> list[NewTest]:
        experiment, starts = trial.experiment, []
        if len(experiment.variations) < 2:
            return []
        baseline, *others = experiment.variations
        names = Counter(variation.name for variation in others)
        # Pages group tests by this label, so experiments that share a name get their id too.
        unique = self._first_named[experiment.title] == experiment.id
        title = trial.title if unique else f"{trial.title} ({experiment.id})"
        for metric_id in self._goals(trial):
            if (metric := self._catalog.metric(experiment, metric_id)).kind is None:
                self._warn(
                    f"{trial.title}: the metric {metric_id} cannot be read, so nor can which way "
                    "is better. A discovery in it will be called neither a win nor a loss."
                )
            for variation in others:
                origin = TestOrigin(
                    experiment=experiment.id,
                    seed=trial.seed,
                    began=trial.began,
                    arms=trial.arms,
                    baseline=baseline.variation_id,
                    variation=variation.variation_id,
                    metric=metric_id,
                    metric_kind=metric.kind,
                    planned_n=self._size(experiment),
                    history_until=self._history_until,
                )
                named = names[variation.name] == 1 and variation.name
                keywords = {
                    "key": _key(origin),
                    "team": self._team,
                    "experiment": _label(title),
                    "variant": _label(named or variation.key or variation.variation_id),
                    "metric": _label(metric.name),
                    "better": "lower" if metric.lower_is_better else None,
                    "planned_n": origin.planned_n if origin.judged_by_service else None,
                    "metadata": origin.as_metadata(),
                }
                starts.append(NewTest(origin, keywords))
        return starts

    def _goals(self, trial: Trial) -> list[str]:
        ids: list[str] = []
        for goal in (goal.metric_id for goal in trial.experiment.settings.goals):
            if (members := self._catalog.members(goal)) is None:
                self._warn(f"{trial.title}: the group {goal} cannot be read, and gets no tests.")
            ids += members or []
        return list(dict.fromkeys(ids))

    def _size(self, experiment: Experiment) -> int | None:
        """GrowthBook's flag can be on while its analysis is of fixed size. So it is taken to mean
        only that the team will stop when it likes, and the sequential test is ours."""
        settings = experiment.settings
        if self._planned_n is not None or not settings.sequential_testing_enabled:
            return self._planned_n
        return round(min(MAX_UNITS, max(1, settings.sequential_testing_tuning_parameter)))


def batch_of(trial: Trial) -> str:
    return _shortened(f"growthbook:{trial.experiment.id}:{_digest(trial.seed)}")


def _key(origin: TestOrigin) -> str:
    parts = (origin.experiment, _digest(origin.seed), origin.variation, origin.metric)
    return _shortened(":".join(("growthbook", *parts)))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


def _shortened(text: str) -> str:
    return text if len(text) <= MAX_NAME else f"{text[: MAX_NAME - 13]}~{_digest(text)}"


def _label(text: str) -> str:
    return _shortened(_UNSTORABLE.sub("\ufffd", text))
