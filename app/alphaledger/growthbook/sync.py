"""One pass: read the ledger and GrowthBook, and make the calls that the ledger lacks.

Every call is safe to repeat, and calls are made in the order that things happened. So a pass may
be killed at any moment, or race another, and the ledger is as if the calls had been made in time.
"""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from alphaledger.client import Client
from alphaledger.core import errors
from alphaledger.growthbook.analyses import Analyses, Analysis, Need, NoAnalysis
from alphaledger.growthbook.api import Declined, GrowthBook
from alphaledger.growthbook.catalog import Catalog
from alphaledger.growthbook.endings import REASON_PREFIX, Ending, abandoned, ending
from alphaledger.growthbook.pass_log import PassLog
from alphaledger.growthbook.recording import Overtaken, PastTrial, Recorder
from alphaledger.growthbook.selection import Filter, Selection
from alphaledger.growthbook.starts import NewTest, Starts
from alphaledger.growthbook.trials import TestOrigin, TrackedTest, Trial
from alphaledger.growthbook.write_back import write_back

_TRIES = 5
_OLD = timedelta(days=1)


@dataclass(frozen=True)
class Options:
    """The command's flags. `wait` is in seconds, and `delay` in hours."""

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


class _Event(NamedTuple):
    """Of two events at one moment, the older trial's sorts first."""

    time: datetime
    trial_number: int
    is_end: bool


class _Pass:
    def __init__(
        self, ledger: Recorder, growthbook: GrowthBook, options: Options, log: PassLog
    ) -> None:
        self._ledger, self._growthbook = ledger, growthbook
        self._options, self._log = options, log
        self._catalog = Catalog(growthbook)
        self._analyses = Analyses(growthbook, None if log.dry_run else options.wait)
        # The ledger first: a test that is newer than the list would seem to have lost its trial.
        self._tracked = ledger.tracked()
        self._experiments = growthbook.experiments()
        self._selection = Selection(self._experiments, self._tracked, growthbook.now)

    def run(self) -> bool:
        """False if it has imported the history, and the ledger must be read again."""
        self._end_orphans()
        if self._options.judge_again:
            self._judge_again()
        new = self._new_trials()
        if any(map(self._selection.is_history, new)):
            if not self._import(new):
                return True
            if not self._log.dry_run:
                return False
        self._check_running()
        self._catch_up(new)
        if self._options.write_back:
            write_back(self._growthbook, self._experiments, self._ledger.tracked(), self._log)
        return True

    def _new_trials(self) -> dict[Trial, list[NewTest]]:
        selection, options, warn = self._selection, self._options, self._log.warn
        planned = Starts(
            self._catalog,
            self._experiments,
            warn,
            team=options.team,
            planned_n=options.planned_n,
            history_until=selection.history_until,
        )
        new, left_out = {}, []
        for trial in selection.untested():
            if not options.filter.takes(trial.experiment):
                left_out.append("by the filter")
            elif trial.experiment.type != "standard":
                left_out.append("as bandits or holdouts")
            elif selection.is_history(trial) and (self._tracked or not options.history):
                left_out.append("as history")
            elif trial.ended and selection.came_late(trial):
                left_out.append("as added late")
            elif starts := planned.starts(trial):
                new[trial] = starts
                if selection.came_late(trial):
                    warn(f"{trial.title} was added late. If for its results, abandon its tests.")
            else:
                left_out.append("for want of a goal or a variation")
                if not trial.ended:
                    warn(f"{trial.title} has no goal metric or no variation, and so no test yet.")
        for why, count in Counter(left_out).items():  # Not added: a pass may come here twice.
            self._log.trials[f"left out {why}"] = count
        return new

    def _import(self, new: dict[Trial, list[NewTest]]) -> bool:
        """Take the history out of `new` and import it. False if it must wait for a later pass."""
        self._ledger.check_empty()
        past = {trial: starts for trial, starts in new.items() if self._selection.is_history(trial)}
        found = self._final({t: [s.origin for s in starts] for t, starts in past.items()})
        awaited = set()
        for trial, analysis in found.items():
            if why := self._worth_waiting(trial, analysis, (s.origin for s in past[trial])):
                awaited.add(trial)
                self._wait(trial, why)
        if awaited:
            self._log.warn("The history goes in whole, so nothing starts until that is done.")
            if self._options.refresh_history:
                self._log.warn("Without --refresh-history, it goes in on its stored results.")
            if not self._log.dry_run:
                return False
            self._log.say("Would wait for those analyses. Their tests count as running below.")
        history, until = [], self._selection.history_until
        for trial in [trial for trial in new if until and trial.began <= until]:
            starts, endings = new.pop(trial), []
            if trial in found and trial not in awaited:
                endings = [self._ending(trial, start.origin, found[trial]) for start in starts]
                self._warn_if_old(trial, found[trial])
            history.append(PastTrial(trial, starts, endings))
        self._ledger.load(history)
        return True

    def _warn_if_old(self, trial: Trial, analysis: Analysis | NoAnalysis) -> None:
        if (
            isinstance(analysis, Analysis)
            and trial.ended
            and trial.ended - analysis.data_end > _OLD
        ):
            self._log.trials["judged on old results"] += 1
            self._log.warn(
                f"{trial.title} ended on {trial.ended:%F}, but is judged on its stored results of "
                f"{analysis.data_end:%F}."
            )

    def _judge_again(self) -> None:
        """Take every test that the connector abandoned, so that none is chosen for its result."""
        lost = {trial: tests for trial in self._selection.trials if (tests := _lost_tests(trial))}
        found = self._final({t: [each.origin for each in tests] for t, tests in lost.items()})
        for trial, tests in lost.items():
            for tracked in tests:
                self._ledger.judge_again(tracked, self._ending(trial, tracked.origin, found[trial]))

    def _check_running(self) -> None:
        for trial in self._selection.trials:
            if trial.running and trial.experiment.type != "standard":
                self._abandon(trial.running, "the experiment is a bandit or a holdout")
            elif trial.running and trial.experiment.status == "draft":
                self._log.warn(
                    f"{trial.title} is a draft again, but its tests are running. Stop it, or "
                    "abandon them."
                )
            elif trial.tests and not trial.running and not trial.ended:
                self._log.warn(
                    f"{trial.title} is running, but its tests have ended. For new ones, start a "
                    "phase that re-randomises its users."
                )
            for metric in dict.fromkeys(each.origin.metric for each in trial.running):
                if not trial.ended and self._catalog.was_removed(trial.experiment, metric):
                    self._log.warn(
                        f"{trial.title} no longer lists {metric}, whose tests are running. Add it "
                        "back, if only as a secondary metric, or they will have no result."
                    )

    def _catch_up(self, new: dict[Trial, list[NewTest]]) -> None:
        trials = self._selection.trials
        origins = {t: [each.origin for each in new.get(t) or t.running] for t in trials if t.ended}
        needs = {trial: self._need(trial, tests) for trial, tests in origins.items() if tests}
        found = self._analyses.meeting(needs)
        events = [_Event(t.began, at, False) for at, t in enumerate(trials) if t in new]
        events += [_Event(needs[t].end, at, True) for at, t in enumerate(trials) if t in needs]
        starting = True
        for event in sorted(events):
            trial = trials[event.trial_number]
            if event.is_end:
                self._end(trial, found[trial], needs[trial])
            elif starting:  # If one is refused the rest wait, so that they keep their order.
                starting = self._ledger.start(trial, new[trial])

    def _need(self, trial: Trial, origins: Iterable[TestOrigin]) -> Need:
        """The final analysis of an ended trial, once its metrics' conversion windows close."""
        metrics = {origin.metric for origin in origins}
        listed = {id for id in metrics if not self._catalog.was_removed(trial.experiment, id)}
        windows = [self._catalog.metric(trial.experiment, id).window for id in listed]
        delay = max([timedelta(hours=self._options.delay), *windows])
        return Need(trial.ended or trial.began, delay, listed)

    def _is_protected(self, trial: Trial) -> bool:
        """Whether its results must stay as they are: the raw data may be gone by now."""
        imported = any(each.origin.is_history(each.test.finished_at) for each in trial.tests)
        return (imported or self._selection.is_history(trial)) and not self._options.refresh_history

    def _final(self, origins: dict[Trial, list[TestOrigin]]) -> dict[Trial, Analysis | NoAnalysis]:
        stored = {t: self._analyses.stored(t) for t in origins if self._is_protected(t)}
        needs = {t: self._need(t, tests) for t, tests in origins.items() if t not in stored}
        return stored | self._analyses.meeting(needs)

    def _worth_waiting(
        self, trial: Trial, analysis: Analysis | NoAnalysis, origins: Iterable[TestOrigin]
    ) -> NoAnalysis | None:
        """Why a past trial's results may be better on a later pass, if they may."""
        if isinstance(analysis, NoAnalysis):
            return None if analysis.renewable and self._is_protected(trial) else analysis
        if self._is_protected(trial):
            return None
        need = self._need(trial, origins)
        gaps = (analysis.gap(metric, need.due) for metric in need.metrics)
        return next((NoAnalysis(gap, needs_person=True) for gap in gaps if gap), None)

    def _ending(self, trial: Trial, origin: TestOrigin, analysis: Analysis | NoAnalysis) -> Ending:
        if isinstance(analysis, NoAnalysis):
            remedy = ", and only --refresh-history asks for more" * self._is_protected(trial)
            return abandoned(analysis.reason + remedy)
        return ending(trial, origin, analysis, self._catalog, self._ledger.procedure.evidence.name)

    def _end(self, trial: Trial, analysis: Analysis | NoAnalysis, need: Need) -> None:
        if isinstance(analysis, NoAnalysis):
            self._wait(trial, analysis)
            return
        if self._log.dry_run and not trial.tests:
            self._log.say(f"Would end the tests of {trial.title}, which has stopped.")
        gaps = {metric: gap for metric in need.metrics if (gap := analysis.gap(metric, need.due))}
        for tracked in trial.running:
            if tracked.origin.metric not in gaps:
                self._ledger.end(tracked, self._ending(trial, tracked.origin, analysis))
        if gaps:
            self._wait(trial, NoAnalysis(", and ".join(sorted(gaps.values())), needs_person=True))

    def _wait(self, trial: Trial, why: NoAnalysis) -> None:
        self._log.trials["awaiting results"] += 1
        tell = self._log.problem if why.needs_person else self._log.warn
        tell(f"{trial.title} has stopped, but {why.reason}.")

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
                if refusal.for_rights:
                    self._log.problem(f"The key may no longer read {id} ({refusal}).")
                else:
                    self._abandon(tests, "the experiment was deleted")

    def _abandon(self, tests: list[TrackedTest], reason: str) -> None:
        for tracked in tests:
            self._ledger.end(tracked, abandoned(reason))


def _lost_tests(trial: Trial) -> list[TrackedTest]:
    """Those that the connector abandoned, unless the trial has since been given more users."""
    if trial.ended is None or trial.experiment.type != "standard":
        return []
    return [
        each
        for each in trial.tests
        if each.test.status == "abandoned"
        and (each.test.reason or "").startswith(REASON_PREFIX)
        and not each.test.corrections
        and (trial.end_is_guessed or trial.ended <= (each.test.finished_at or trial.ended))
    ]
