"""Which trials get tests. Nothing here may depend on a result."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from alphaledger.core.errors import InvalidInput
from alphaledger.growthbook.answers import Experiment
from alphaledger.growthbook.trials import TrackedTest, Trial, assign_tests, trials_of
from alphaledger.growthbook.write_back import TAG

_SLACK = timedelta(days=1)  # For a start date that was set a little back.


@dataclass(frozen=True)
class Filter:
    """An experiment must be in one of the projects and have one of the tags, where any is given."""

    projects: Sequence[str] = ()
    tags: Sequence[str] = ()

    def __post_init__(self) -> None:
        if any(tag.startswith(TAG) for tag in self.tags):
            raise InvalidInput(
                f"Tags that begin with {TAG} hold verdicts, and choosing experiments by their "
                "results voids the guarantee. Filter by a project or another tag."
            )

    def takes(self, experiment: Experiment) -> bool:
        in_project = not self.projects or experiment.project in self.projects
        return in_project and (not self.tags or not set(self.tags).isdisjoint(experiment.tags))


class Selection:
    """GrowthBook's trials in order of beginning, each with the tests that the ledger has for it.

    `orphans` are the open tests, by experiment, whose trial is not there. With
    `history_goes_first`, a running trial starts after the history, however early it began.
    """

    def __init__(
        self,
        experiments: Sequence[Experiment],
        tracked: Sequence[TrackedTest],
        now: datetime,
        history_goes_first: bool,
    ) -> None:
        known: defaultdict[str, list[TrackedTest]] = defaultdict(list)
        for each in tracked:
            known[each.origin.experiment].append(each)
        self.trials: list[Trial] = []
        for experiment in experiments:
            self.trials += (trials := trials_of(experiment))
            known[experiment.id] = assign_tests(known[experiment.id], trials)
        self.trials.sort(key=lambda trial: trial.began)
        running = {id: [each for each in left if each.is_open] for id, left in known.items()}
        self.orphans = {id: tests for id, tests in running.items() if tests}

        self.history_until: datetime | None
        if tracked:
            self.history_until = tracked[0].origin.history_until
        else:  # In GrowthBook's own dates, so that its clock need not agree with the ledger's.
            ends = (trial.ended for trial in self.trials)
            self.history_until = max((end for end in ends if end and end <= now), default=None)
        # A mistyped date far ahead must not make every later trial seem late.
        starts = (
            min(each.origin.began, each.test.started_at)
            for each in tracked
            if not (history_goes_first and each.was_imported)
        )
        self._latest = max(starts, default=None)

    def untested(self) -> Iterator[Trial]:
        """The trials that have been launched, and have no tests yet."""
        launched = ("running", "stopped")
        return (t for t in self.trials if not t.tests and t.experiment.status in launched)

    def is_history(self, trial: Trial) -> bool:
        return bool(trial.ended and self.history_until and trial.ended <= self.history_until)

    def came_late(self, trial: Trial) -> bool:
        """Whether a later trial has tests, so this one qualified late, perhaps for its results."""
        return bool(self._latest and trial.began + _SLACK < self._latest)
