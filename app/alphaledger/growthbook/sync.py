"""One pass: read the ledger and GrowthBook, and make the calls that the ledger lacks.

Every call is safe to repeat, and calls are made in the order that things happened. So a pass may
be killed at any moment, or race another, and the ledger is as if the calls had been made in time.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from alphaledger.client import Client
from alphaledger.client.network import web_address
from alphaledger.core import errors
from alphaledger.growthbook.analyses import Analyses, Analysis, Need, NoAnalysis
from alphaledger.growthbook.api import Declined, GrowthBook
from alphaledger.growthbook.catalog import Catalog
from alphaledger.growthbook.endings import Judge, abandoned
from alphaledger.growthbook.history import PastTrials
from alphaledger.growthbook.looks import LookSender
from alphaledger.growthbook.pass_log import PassLog
from alphaledger.growthbook.recording import Overtaken, Recorder
from alphaledger.growthbook.selection import Filter, Selection
from alphaledger.growthbook.starts import CannotStart, ExperimentToStart, Starts, TestToStart
from alphaledger.growthbook.trials import TrackedTest, Trial
from alphaledger.growthbook.write_back import write_back

_TRIES = 5
_GUARDRAIL_RETRIES = timedelta(hours=6)  # One that stays broken must not cost the planned end.


@dataclass(frozen=True)
class Options:
    """The command's flags. `wait` is in seconds, `delay` in hours, and links begin `public_url`."""

    stream: str
    filter: Filter = field(default_factory=Filter)
    team: str | None = None
    planned_n: int | None = None
    history: bool = True
    write_back: bool = False
    wait: float = 60
    delay: float = 0
    refresh_history: bool = False
    judge_again: bool = False
    days: float | None = None
    public_url: str = "http://127.0.0.1:8000"

    def __post_init__(self) -> None:
        if web_address(self.public_url) is None:
            raise errors.InvalidInput(
                "--public-url must look like https://HOST or https://HOST/PATH."
            )


def sync(client: Client, growthbook: GrowthBook, options: Options, log: PassLog) -> None:
    """Make one pass over the stream that `options` names, and tell `log` what was done.

    Raises:
        AlphaledgerError: If either server cannot be used, or the stream does not suit the options.
    """
    for _ in range(_TRIES):
        with suppress(Overtaken):
            if _Pass(Recorder(client, options.stream, log), growthbook, options, log).run():
                return
    raise errors.Refused(
        f"Tests in {options.stream} have this connector's keys, but not its metadata. Use "
        "another stream."
    )


class _StartOrEnd(NamedTuple):
    """Of two events at one moment, the older trial's sorts first."""

    time: datetime
    trial_number: int
    is_end: bool


class _Pass:
    def __init__(
        self, recorder: Recorder, growthbook: GrowthBook, options: Options, log: PassLog
    ) -> None:
        self._recorder, self._growthbook = recorder, growthbook
        self._options, self._log = options, log
        self._catalog, evidence = Catalog(growthbook), recorder.procedure.evidence.name
        self._judge = Judge(
            self._catalog, timedelta(hours=options.delay), evidence, recorder.wins_only
        )
        self._analyses = Analyses(growthbook, None if log.dry_run else options.wait)
        self._looks = LookSender(recorder, self._judge, self._analyses, log)
        if options.days and not recorder.wins_only:
            raise errors.InvalidInput(
                f"--days needs a stream for wins only, and {options.stream} is not one. Make a new "
                "stream with --wins-only, or leave out --days."
            )
        # The ledger first: a test that is newer than the list would seem to have lost its trial.
        self._tracked = recorder.tracked()
        self._experiments = growthbook.experiments()
        self._selection = Selection(
            self._experiments, self._tracked, growthbook.now, history_goes_first=bool(options.days)
        )

    def run(self) -> bool:
        """False if it has imported the history, and the ledger must be read again."""
        self._end_orphans()
        history = PastTrials(
            self._recorder,
            self._judge,
            self._analyses,
            self._selection,
            self._log,
            refresh=self._options.refresh_history,
        )
        if self._options.judge_again:
            history.judge_again()
        new, experiments = self._new_trials()
        if any(map(self._selection.is_history, new)):
            if not history.load(new):
                return True
            if not self._log.dry_run:
                return False
        for trial in self._selection.trials:
            self._check(trial)
        self._catch_up(new, experiments)
        if self._options.write_back:
            tracked, site = self._recorder.tracked(), self._options.public_url
            write_back(self._growthbook, self._experiments, tracked, site, self._log)
        return True

    def _new_trials(self) -> tuple[dict[Trial, list[TestToStart]], dict[Trial, ExperimentToStart]]:
        """Those that are to start as plain tests, and those that are to start as experiments."""
        selection, options, warn = self._selection, self._options, self._log.warn
        starts = Starts(
            self._catalog,
            self._experiments,
            warn,
            team=options.team,
            planned_n=options.planned_n,
            days=options.days,
            history_until=selection.history_until,
        )
        new, experiments, left_out = {}, {}, Counter[str]()
        for trial in selection.untested():
            if why := self._why_left_out(trial):
                left_out[why] += 1
                continue
            try:
                if options.days and not selection.is_history(trial):
                    experiments[trial] = starts.experiment(
                        trial, options.days, self._growthbook.now
                    )
                else:
                    new[trial] = starts.tests(trial)
            except CannotStart as lack:
                left_out[str(lack)] += 1
                if not trial.ended:
                    warn(f"{trial.title} is left out {lack}.")
                continue
            if selection.came_late(trial):
                warn(f"{trial.title} was added late. If for its results, abandon its tests.")
        # Assigned, not added: a pass comes here again after an import, and would count twice.
        for why, count in left_out.items():
            self._log.trials[f"left out {why}"] = count
        return new, experiments

    def _why_left_out(self, trial: Trial) -> str | None:
        if not self._options.filter.takes(trial.experiment):
            return "by the filter"
        if trial.experiment.type != "standard":
            return "as bandits or holdouts"
        if self._selection.is_history(trial) and (self._tracked or not self._options.history):
            return "as history"
        return "as added late" if trial.ended and self._selection.came_late(trial) else None

    def _check(self, trial: Trial) -> None:
        """Act on, or warn of, what has been done to a trial in GrowthBook since its start."""
        experiment, warn = trial.experiment, self._log.warn
        if trial.tests and experiment.type != "standard":
            self._abandon(trial.tests, "the experiment is a bandit or a holdout")
        elif trial.running and experiment.status == "draft":
            warn(f"{trial.title} is a draft again, but has running tests. Stop or abandon them.")
        elif trial.our_experiment:
            self._looks.warn_if_backdated(trial)
        elif trial.tests and not trial.running and not trial.ended:
            warn(
                f"{trial.title} is running, but its tests have ended. For new ones, start a phase "
                "that re-randomises its users."
            )
        for metric in dict.fromkeys(each.origin.metric for each in trial.running):
            if not trial.ended and self._catalog.was_removed(experiment, metric):
                warn(
                    f"{trial.title} no longer lists {metric}, whose tests are running. Add it "
                    "back, if only as a secondary metric, or they will have no result."
                )

    def _catch_up(
        self, new: dict[Trial, list[TestToStart]], experiments: dict[Trial, ExperimentToStart]
    ) -> None:
        trials, starts = self._selection.trials, new | experiments
        needs = {trial: need for trial in trials if (need := self._need(trial, starts.get(trial)))}
        found, events = self._analyses.find_or_request(needs), []
        for number, trial in enumerate(trials):
            if trial in starts:
                events.append(_StartOrEnd(trial.began, number, is_end=False))
            if trial in needs:
                events.append(_StartOrEnd(needs[trial].end, number, is_end=True))
        starting = True
        for event in sorted(events):
            trial = trials[event.trial_number]
            if not event.is_end:  # If one is refused the rest wait, so that they keep their order.
                starting = starting and self._recorder.start(trial, starts[trial])
            elif trial.our_experiment:
                self._looks.follow(trial, found[trial], needs[trial], self._growthbook.now)
            elif trial not in experiments:
                self._end(trial, found[trial], needs[trial])

    def _need(self, trial: Trial, new: ExperimentToStart | list[TestToStart] | None) -> Need | None:
        """The analysis that will end a trial's tests, if they are open and have an end."""
        if isinstance(new, ExperimentToStart):
            plan = new.origin
        elif trial.our_experiment and trial.our_experiment.info.status == "running":
            plan = trial.our_experiment.origin
        elif trial.ended and (tests := new or trial.running):
            return self._judge.need(trial, (each.origin.metric for each in tests), trial.ended)
        else:
            return None
        end = min(plan.planned_end_at, trial.ended or plan.planned_end_at)
        need = self._judge.need(trial, [plan.primary_metric], end)
        if not trial.our_experiment or self._growthbook.now > need.due + _GUARDRAIL_RETRIES:
            return need
        metrics = zip(plan.metrics, trial.our_experiment.info.metrics, strict=True)
        guardrails = (id for id, metric in metrics if metric.kind == "guardrail")
        listed = [id for id in guardrails if not self._catalog.was_removed(trial.experiment, id)]
        return replace(need, guardrails=listed)

    def _end(self, trial: Trial, analysis: Analysis | NoAnalysis, need: Need) -> None:
        if isinstance(analysis, NoAnalysis):
            self._log.wait(trial, analysis)
            return
        if self._log.dry_run and not trial.tests:
            self._log.say(f"Would end the tests of {trial.title}, which has stopped.")
        for tracked in trial.running:
            metric = tracked.origin.metric
            if not (metric in need.metrics and analysis.gap(metric, need.due)):
                self._recorder.end(tracked, self._judge.ending(trial, tracked.origin, analysis))
        if gaps := analysis.gaps(need):
            self._log.wait(trial, gaps)

    def _end_orphans(self) -> None:
        listed = {experiment.id for experiment in self._experiments}
        known = {each.origin.experiment for each in self._tracked}
        if self._selection.orphans and len(known) > 1 and known.isdisjoint(listed):
            raise errors.InvalidInput(
                f"GrowthBook has none of the {len(known):,} experiments in {self._options.stream}. "
                "Check its URL and key. If they were all deleted, abandon their tests by hand."
            )
        for id, tests in self._selection.orphans.items():
            if id in listed:
                self._abandon(tests, "its phase was deleted")
                continue
            try:
                self._growthbook.experiment(id)
            except Declined as refusal:
                if refusal.is_missing:
                    self._abandon(tests, "the experiment was deleted")
                else:
                    self._log.problem(f"{id} can no longer be read ({refusal}).")

    def _abandon(self, tests: list[TrackedTest], reason: str) -> None:
        for tracked in tests:
            if tracked.test.status == "running":
                self._recorder.end(tracked, abandoned(reason))
        for tracked in tests:
            self._recorder.stop([tracked], reason)
