"""Looks at our experiments: one for each fresh analysis, and a last one that a rule picks."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from alphaledger.core.errors import InvalidInput, LimitReached
from alphaledger.core.inference.sequential.planned_end import GRACE_SECONDS
from alphaledger.growthbook.analyses import Analyses, Analysis, Need, NoAnalysis
from alphaledger.growthbook.comparisons import Unusable, compare
from alphaledger.growthbook.endings import Judge, abandoned, cause_of
from alphaledger.growthbook.pass_log import PassLog
from alphaledger.growthbook.recording import Recorder
from alphaledger.growthbook.trials import TrackedExperiment, Trial

_STOPPED_EARLY = "it was stopped before its planned end"
_GRACE = timedelta(seconds=GRACE_SECONDS)
_BACKDATED = timedelta(hours=1)  # A stop may be dated this far back by a slow hand on the form.


@dataclass
class _LookRows:
    """An analysis as a look's rows. `unusable` says why a test has none, by the test's id."""

    rows: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)  # By arm and metric.
    unusable: dict[str, str] = field(default_factory=dict)
    has_shrunk: bool = False


@dataclass
class LookSender:
    recorder: Recorder
    judge: Judge
    analyses: Analyses
    log: PassLog

    def follow(self, trial: Trial, last: Analysis | NoAnalysis, need: Need, now: datetime) -> None:
        """End its experiment by the `last` analysis. Until there is one, look at the newest."""
        if isinstance(last, Analysis):
            self._last(trial, last, need, now)
            return
        if now >= need.end:
            self.log.wait(trial, last)
        newest = self.analyses.stored(trial)
        if isinstance(newest, Analysis) and newest.data_end < need.end:
            self._interim(trial, newest)
        # Its users end now, perhaps for its results, though its stop was given a later date.
        if trial.ended and now < _experiment_of(trial).origin.planned_end_at <= trial.ended:
            self.recorder.stop(trial.tests, _STOPPED_EARLY)

    def _interim(self, trial: Trial, analysis: Analysis) -> None:
        """Look at an analysis whose data ends before the trial does, unless that has been done."""
        seen = _experiment_of(trial).info.as_of
        if seen and analysis.data_end <= seen:
            return
        totals = self._totals(trial, analysis)
        for reason in dict.fromkeys(totals.unusable.values()):
            self.log.warn(f"{trial.title} cannot be judged as yet: {reason}.")
        if refusal := self._send(trial, totals, analysis.data_end):
            self.log.warn(f"{trial.title} gets no look this time: {refusal}.")

    def _last(self, trial: Trial, analysis: Analysis, need: Need, now: datetime) -> None:
        """End an experiment by the first analysis that meets its need."""
        if gaps := analysis.gaps(need):
            self.log.wait(trial, gaps)
            return
        planned_end = _experiment_of(trial).origin.planned_end_at
        totals = self._totals(trial, analysis)
        # A running trial has users from during the delay, but its data is complete only before it.
        complete = min(analysis.data_end, analysis.made - need.delay, trial.ended or now)
        as_of = max(need.end, complete)
        is_late = as_of > planned_end + _GRACE
        # Once abandoned, a test can get only the early test. So leave time to mend the cause.
        may_mend = planned_end <= as_of and not is_late and now < need.due + _GRACE
        if is_late:
            self.log.warn(
                f"{trial.title} was not analysed within 36 hours of its planned end, so it gets "
                "only the stricter test for stopping early."
            )
        for tracked in trial.running:
            if not may_mend and (reason := totals.unusable.get(tracked.test.id)):
                self.recorder.end(tracked, abandoned(reason))
        refusal = self._send(trial, totals, as_of, final=is_late)
        if as_of < planned_end:
            self.recorder.stop(trial.tests, _STOPPED_EARLY)
        elif not self.log.dry_run:
            self._close(trial, totals, refusal, may_mend)

    def _close(self, trial: Trial, totals: _LookRows, refusal: str | None, may_mend: bool) -> None:
        """See to the tests that the look at the planned end could not judge."""
        otherwise = refusal or "the sample ratio check failed, or there is too little data"
        for tracked in trial.running:
            reason = totals.unusable.get(tracked.test.id, otherwise)
            if may_mend:
                advice = f"{reason}. Mend that within 36 hours, and refresh its results"
                self.log.wait(trial, NoAnalysis(advice, needs_person=True))
                return
            self.recorder.end(tracked, abandoned(reason))
        if refusal or not totals.rows:
            self.recorder.stop(trial.tests, otherwise)

    def warn_if_backdated(self, trial: Trial) -> None:
        """Only a person can tell whether the data after a backdated stop was sound."""
        if trial.ended is None:
            return
        end = trial.ended + _BACKDATED
        for tracked in trial.tests:
            stands = tracked.test.verdict == "win" and not tracked.test.corrections
            if stands and (self.recorder.last_look_time(tracked) or end) > end:
                self.log.warn(
                    f"{tracked.title} won on data from after the date of its stop. Correct its "
                    f"test, {tracked.test.id}, with the right totals, or withdraw it."
                )

    def _send(
        self, trial: Trial, totals: _LookRows, as_of: datetime, final: bool = False
    ) -> str | None:
        """Return why the service refused the look, if it did."""
        rows = [{"arm": arm, "metric": name, **row} for (arm, name), row in totals.rows.items()]
        try:
            if rows:
                self.recorder.look(trial, rows, as_of, final=final, replace=totals.has_shrunk)
        except (InvalidInput, LimitReached) as refusal:
            return cause_of(refusal)
        return None

    def _totals(self, trial: Trial, analysis: Analysis) -> _LookRows:
        info, origin, totals = _experiment_of(trial).info, _experiment_of(trial).origin, _LookRows()
        for tracked, variant in zip(trial.tests, info.variants, strict=True):
            baseline, own_id = trial.id_now(origin.baseline), trial.id_now(tracked.origin.variation)
            found = {}
            for place, id in enumerate(origin.metrics[1:], 1):
                with suppress(Unusable):  # The service warns of each row that is missing.
                    metric = self.judge.catalog.metric(trial.experiment, id)
                    found[place] = compare(analysis, metric, baseline, own_id)
            try:
                found[0] = self.judge.comparison(trial, tracked.origin, analysis)
            except Unusable as fault:
                totals.unusable[tracked.test.id] = str(fault)
            for place, comparison in found.items():
                seen, own = variant.metrics[place], comparison.treatment
                if comparison.estimate:
                    own = {"n": own["n"], "mean": own["mean"], **comparison.estimate}
                totals.rows[info.control, seen.name] = comparison.control
                totals.rows[variant.name, seen.name] = own
                # GrowthBook drops users who have seen two variations, so an arm can shrink.
                totals.has_shrunk |= own["n"] < (seen.treatment_n or 0)
                totals.has_shrunk |= comparison.control["n"] < (seen.control_n or 0)
        return totals


def _experiment_of(trial: Trial) -> TrackedExperiment:
    assert trial.our_experiment is not None
    return trial.our_experiment
