"""A trial is one random split of an experiment's users, and has one set of tests.

GrowthBook's phases have no ids, are renumbered when one is deleted, and have dates that can be
edited. Nor need a new phase split the users afresh: if it keeps the seed, its results depend on the
last one's, and new tests would be a second try on the same luck. So a trial is all the phases with
one seed, and is judged on the last of them.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, ValidationError

from alphaledger.contract import ExperimentInfo, TestInfo
from alphaledger.growthbook.answers import Experiment, Phase, Time

_MEMBER = "growthbook"


class KeyedArm(BaseModel):
    """A variation's id, and the key by which the warehouse knows its users."""

    id: str
    key: str


class TrialOrigin(BaseModel):
    """What the connector keeps in the metadata of a start. It remembers nothing else."""

    experiment: str
    seed: str
    began: Time
    arms: list[KeyedArm] = []  # In their order at the start. Release 0.2.0 did not record them.
    baseline: str
    # Trials that ended by this time stopped before the first pass. Every start carries it.
    history_until: Time | None
    planned_end_at: Time | None = None

    def as_metadata(self) -> dict[str, Any]:
        return {_MEMBER: self.model_dump(mode="json")}

    @classmethod
    def of(cls, metadata: dict[str, Any] | None) -> Self | None:
        try:
            return cls.model_validate((metadata or {}).get(_MEMBER))
        except ValidationError:
            return None

    def is_history(self, ended: datetime | None) -> bool:
        return bool(ended and self.history_until and ended <= self.history_until)


class TestOrigin(TrialOrigin):
    __test__ = False  # For pytest.

    variation: str
    metric: str
    metric_kind: str | None  # None if the metric, and so its better direction, could not be read.
    planned_n: int | None = None

    @property
    def takes_looks(self) -> bool:
        return self.planned_n is not None or self.planned_end_at is not None

    @property
    def judged_by_service(self) -> bool:
        """False if only a p-value is sent: for an unreadable metric, or a quantile with no plan."""
        return self.metric_kind not in (None, "quantile") or self.planned_end_at is not None


class ExperimentOrigin(TrialOrigin):
    """GrowthBook's ids, in the order of our experiment's variants and metrics."""

    planned_end_at: Time
    variations: list[str]
    metrics: list[str]  # The primary one is first.
    metric_kind: str

    @property
    def primary_metric(self) -> str:
        return self.metrics[0]

    def of_test(self, variation: str) -> TestOrigin:
        shared = self.model_dump(exclude={"variations", "metrics"})
        return TestOrigin(**shared, variation=variation, metric=self.primary_metric)


@dataclass
class TrackedExperiment:
    """One of our experiments that the connector started."""

    origin: ExperimentOrigin
    info: ExperimentInfo


@dataclass
class TrackedTest:
    """A test that the connector started, alone or as part of an experiment."""

    origin: TestOrigin
    test: TestInfo
    part_of: TrackedExperiment | None = None

    @property
    def title(self) -> str:
        name = self.part_of.info.name if self.part_of else self.test.experiment
        return f"{name} / {self.test.variant} / {self.test.metric}"

    @property
    def was_imported(self) -> bool:
        """Whether it had ended before the first pass."""
        return self.origin.is_history(self.test.finished_at)

    @property
    def is_open(self) -> bool:
        """A variant that has won early goes on taking its other metrics."""
        in_running = self.part_of is not None and self.part_of.info.status == "running"
        return in_running or self.test.status == "running"


@dataclass(eq=False)
class Trial:
    """`phase` is the present number of its last phase. `ended` is None while it goes on."""

    experiment: Experiment
    number: int
    seed: str
    phase: int
    began: datetime
    ended: datetime | None
    tests: list[TrackedTest] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.experiment.title + (f" (trial {self.number})" if self.number > 1 else "")

    @property
    def last_phase(self) -> Phase:
        return self.experiment.phases[self.phase]

    @property
    def replaced(self) -> bool:
        return self.phase < len(self.experiment.phases) - 1

    @property
    def end_is_guessed(self) -> bool:
        """Whether it ended with no date, as by being archived. Its last edit then stands in."""
        ended = self.ended is not None and not self.replaced
        return ended and self.last_phase.date_ended is None

    @property
    def running(self) -> list[TrackedTest]:
        return [each for each in self.tests if each.test.status == "running"]

    @property
    def arms(self) -> list[KeyedArm]:
        """Today's variations, in the order that a new analysis has them."""
        split = self.experiment.phases[-1].traffic_split
        places = {share.variation_id: place for place, share in enumerate(split)}
        arms = [KeyedArm(id=v.variation_id, key=v.key) for v in self.experiment.variations]
        return sorted(arms, key=lambda arm: places.get(arm.id, len(places)))

    @property
    def our_experiment(self) -> TrackedExperiment | None:
        """Our experiment, if its tests are those of one."""
        return self.tests[0].part_of if self.tests else None

    def id_now(self, variation: str) -> str | None:
        """Today's id for the users whom a variation had at the start, if they still have one.

        Variations can trade keys, and the figures go with the key.
        """
        keys_then = {arm.id: arm.key for arm in self.tests[0].origin.arms} if self.tests else {}
        ids_now = {arm.key: arm.id for arm in self.arms}
        if keys_then.get(variation) in ids_now:
            return ids_now[keys_then[variation]]
        taken = {ids_now.get(key) for key in keys_then.values()}
        return None if variation in taken else variation

    def may_be_reordered(self, since: datetime) -> bool:
        """Whether the variations may have had another order when an analysis was made.

        GrowthBook lays today's variations over stored figures by position.
        """
        keys = [arm.key for arm in self.arms]
        if self.tests and (first := self.tests[0]).origin.arms:
            if keys != [arm.key for arm in first.origin.arms]:
                return True
            if since >= first.test.started_at and not first.origin.is_history(self.ended):
                return False
        return all(key.isdecimal() for key in keys) and keys != sorted(keys, key=int)


def trials_of(experiment: Experiment) -> list[Trial]:
    phases, trials = experiment.phases, []
    for number, seed in enumerate(dict.fromkeys(phase.seed for phase in phases), 1):
        own = [at for at, phase in enumerate(phases) if phase.seed == seed]
        began, last, ended = phases[own[0]].date_started, phases[own[-1]], None
        if own[-1] + 1 < len(phases):
            ended = last.date_ended or phases[own[-1] + 1].date_started
        elif experiment.status == "stopped" or experiment.archived:
            ended = last.date_ended or experiment.date_updated or began
        trials.append(Trial(experiment, number, seed, own[-1], began, ended and max(ended, began)))
    return trials


def assign_tests(tests: Iterable[TrackedTest], trials: list[Trial]) -> list[TrackedTest]:
    """Give an experiment's tests to its trials, and return those whose trial is gone.

    A seed can change with no new split, since it defaults to the experiment's key. So a trial is
    also known by when it began.
    """
    by_seed, by_time = {t.seed: t for t in trials}, {t.began: t for t in reversed(trials)}
    left: list[TrackedTest] = []
    for tracked in tests:
        trial = by_seed.get(tracked.origin.seed) or by_time.get(tracked.origin.began)
        (trial.tests if trial else left).append(tracked)
    return left
