"""One pass: read the ledger and GrowthBook, and make the calls that the ledger lacks.

Every call is safe to repeat, and calls are made in the order that things happened. So a pass may
be killed at any moment, or race another, and the ledger is as if the calls had been made in time.
"""

from contextlib import suppress
from dataclasses import dataclass, field

from alphaledger.client import Client
from alphaledger.core import errors
from alphaledger.growthbook.analyses import NoAnalysis, final_results
from alphaledger.growthbook.answers import Results
from alphaledger.growthbook.api import Declined, GrowthBook
from alphaledger.growthbook.endings import Ending, abandoned, ending
from alphaledger.growthbook.pass_log import PassLog
from alphaledger.growthbook.recording import Overtaken, PastTrial, Recorder
from alphaledger.growthbook.selection import Filter, Selection
from alphaledger.growthbook.starts import NewTest, Starts
from alphaledger.growthbook.trials import TestOrigin, TrackedTest, Trial
from alphaledger.growthbook.write_back import write_back

_TRIES = 5


@dataclass(frozen=True)
class Options:
    """The command's flags. `wait` is the seconds that a pass gives to final analyses."""

    stream: str
    filter: Filter = field(default_factory=Filter)
    team: str | None = None
    planned_n: int | None = None
    history: bool = True
    write_back: bool = False
    wait: float = 60


def sync(client: Client, growthbook: GrowthBook, options: Options, log: PassLog) -> None:
    for _ in range(_TRIES):
        with suppress(Overtaken):
            if _Pass(Recorder(client, options.stream, log), growthbook, options, log).run():
                return
    raise errors.Refused(
        f"Tests in {options.stream} have this connector's keys, but not its metadata. Use "
        "another stream."
    )


class _Pass:
    def __init__(
        self, ledger: Recorder, growthbook: GrowthBook, options: Options, log: PassLog
    ) -> None:
        self._ledger, self._growthbook = ledger, growthbook
        self._options, self._log = options, log
        # The ledger first: a test that is newer than the list would seem to have lost its trial.
        self._tracked = ledger.tracked()
        self._experiments = growthbook.experiments()
        self._selection = Selection(self._experiments, self._tracked, options.filter)

    def run(self) -> bool:
        """False if it has imported the history, and the ledger must be read again."""
        self._end_orphans()
        new = self._new_trials()
        if any(map(self._selection.is_history, new)):
            if not self._import(new):
                return True
            if not self._log.dry_run:
                return False
        self._catch_up(new)
        if self._options.write_back:
            write_back(self._growthbook, self._experiments, self._ledger.tracked(), self._log)
        return True

    def _new_trials(self) -> dict[Trial, list[NewTest]]:
        selection, options, warn = self._selection, self._options, self._log.warn
        planned = Starts(
            self._growthbook,
            self._experiments,
            warn,
            team=options.team,
            planned_n=options.planned_n,
            history_until=selection.history_until,
        )
        new, left_out = {}, []
        for trial in selection.untested():
            if trial.experiment.type != "standard":
                left_out.append("bandits or holdouts")
            elif selection.is_history(trial) and (self._tracked or not options.history):
                left_out.append("history")
            elif trial.ended and selection.came_late(trial):
                left_out.append("added late")
            elif starts := planned.starts(trial):
                new[trial] = starts
                if selection.came_late(trial):
                    warn(f"{trial.title} was added late. If for its results, abandon its tests.")
            elif not trial.ended:
                warn(f"{trial.title} has no goal metric or no variation, and so no test yet.")
        self._log.trials.clear()
        self._log.trials.update(f"left out as {why}" for why in left_out)
        return new

    def _import(self, new: dict[Trial, list[NewTest]]) -> bool:
        """Take the history out of `new` and import it. False if it must wait for a later pass."""
        self._ledger.check_empty()
        found = self._results([trial for trial in new if self._selection.is_history(trial)])
        missing = {trial: why for trial, why in found.items() if isinstance(why, NoAnalysis)}
        if awaited := [trial for trial, why in missing.items() if not why.failed]:
            for trial in awaited:
                self._wait(trial, missing[trial])
            self._log.warn("The history goes in whole, so nothing starts until that is done.")
            if not self._log.dry_run:
                return False
            self._log.say("Would ask for those analyses. Their tests count as running below.")
            found = {trial: results for trial, results in found.items() if trial not in awaited}
        history, until = [], self._selection.history_until
        for trial in [trial for trial in new if until and trial.began <= until]:
            starts, results = new.pop(trial), found.get(trial)
            endings = [self._ending(trial, s.origin, results) for s in starts] if results else []
            history.append(PastTrial(trial, starts, endings))
        self._ledger.load(history)
        return True

    def _catch_up(self, new: dict[Trial, list[NewTest]]) -> None:
        trials = self._selection.trials
        for trial in trials:
            if trial.running and trial.experiment.type != "standard":
                self._abandon(trial.running, "the experiment is a bandit or a holdout")
            elif trial.tests and not trial.running and not trial.ended:
                self._log.warn(
                    f"{trial.title} is running, but its tests have ended. For new ones, start a "
                    "phase that re-randomises its users."
                )
        found = self._results([t for t in trials if t.ended and (t.running or t in new)])
        events = [
            (time, at, ends)
            for at, trial in enumerate(trials)
            for ends, time, due in ((0, trial.began, new), (1, trial.ended, found))
            if time and trial in due
        ]
        starting = True
        for _, at, ends in sorted(events):
            if ends:
                self._end(trials[at], found[trials[at]])
            elif starting:  # If one is refused the rest wait, so that they keep their order.
                starting = self._ledger.start(trials[at], new[trials[at]])

    def _results(self, trials: list[Trial]) -> dict[Trial, Results | NoAnalysis]:
        wait = None if self._log.dry_run else self._options.wait
        return final_results(self._growthbook, trials, wait)

    def _ending(self, trial: Trial, origin: TestOrigin, results: Results | NoAnalysis) -> Ending:
        if isinstance(results, NoAnalysis):
            return abandoned(results.reason)
        return ending(origin, trial.experiment, results, self._ledger.procedure.evidence.name)

    def _end(self, trial: Trial, results: Results | NoAnalysis) -> None:
        if isinstance(results, NoAnalysis) and not results.for_good:
            self._wait(trial, results)
            return
        if self._log.dry_run and not trial.tests:
            self._log.say(f"Would end the tests of {trial.title}, which has stopped.")
        for tracked in trial.running:
            self._ledger.end(tracked, self._ending(trial, tracked.origin, results))

    def _wait(self, trial: Trial, why: NoAnalysis) -> None:
        self._log.trials["awaiting results"] += 1
        tell = self._log.problem if why.failed or why.forbidden else self._log.warn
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
