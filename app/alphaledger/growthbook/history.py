"""Past trials: importing those from before the first pass, and judging abandoned tests again."""

import io
import json
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from alphaledger.core.results import RULE
from alphaledger.growthbook.analyses import Analyses, Analysis, Need, NoAnalysis
from alphaledger.growthbook.endings import REASON_PREFIX, EndCall, Judge, abandoned
from alphaledger.growthbook.pass_log import PassLog
from alphaledger.growthbook.recording import Recorder
from alphaledger.growthbook.selection import Selection
from alphaledger.growthbook.starts import TestToStart, key_of
from alphaledger.growthbook.trials import TestOrigin, TrackedTest, Trial

_OLD = timedelta(days=1)  # GrowthBook refreshes a running experiment more often than this.


class PastTrial(NamedTuple):
    """A trial's tests, with an ending for each, or no endings if it is still running."""

    trial: Trial
    starts: list[TestToStart]
    endings: list[EndCall]


@dataclass
class PastTrials:
    """A trial that stopped before the first pass is judged on its stored results.

    A new analysis would replace those in GrowthBook, with nothing if the raw data is gone by now.
    Only `refresh` allows that.
    """

    recorder: Recorder
    judge: Judge
    analyses: Analyses
    selection: Selection
    log: PassLog
    refresh: bool

    def load(self, new: dict[Trial, list[TestToStart]]) -> bool:
        """Take the history out of `new` and import it. False if it must wait for a later pass."""
        self.recorder.check_empty()
        past = {trial: starts for trial, starts in new.items() if self.selection.is_history(trial)}
        found = self._final(past)
        if awaited := [t for t in past if self._must_wait(t, found[t], past[t])]:
            self.log.warn("The history goes in whole, so nothing starts until that is done.")
            if self.refresh:
                self.log.warn("Without --refresh-history, it goes in on its stored results.")
            if not self.log.dry_run:
                return False
            self.log.say("Would wait for those analyses. Their tests count as running below.")
        history, until = [], self.selection.history_until
        for trial in [trial for trial in new if until and trial.began <= until]:
            starts, endings = new.pop(trial), []
            if trial in past and trial not in awaited:
                endings = [self._ending(trial, start.origin, found[trial]) for start in starts]
            history.append(PastTrial(trial, starts, endings))
        self.recorder.load(_as_export(history, self.recorder.procedure.takes_batches))
        for each in history:
            self._tell_of_losses(each, found.get(each.trial))
        return True

    def judge_again(self) -> None:
        """Correct all the tests that the connector abandoned: none is chosen for its result."""
        lost = {trial: tests for trial in self.selection.trials if (tests := _lost_tests(trial))}
        found = self._final(lost)
        for trial, tests in lost.items():
            for tracked in tests:
                self.recorder.judge_again(
                    tracked, self._ending(trial, tracked.origin, found[trial])
                )

    def _is_protected(self, trial: Trial) -> bool:
        past = self.selection.is_history(trial) or any(each.was_imported for each in trial.tests)
        return past and not self.refresh

    def _need(self, trial: Trial, tests: Sequence[TestToStart | TrackedTest]) -> Need:
        metrics = (each.origin.metric for each in tests)
        return self.judge.need(trial, metrics, trial.ended or trial.began)

    def _final(
        self, tests: Mapping[Trial, Sequence[TestToStart | TrackedTest]]
    ) -> dict[Trial, Analysis | NoAnalysis]:
        stored = {t: self.analyses.stored(t) for t in tests if self._is_protected(t)}
        needs = {t: self._need(t, tests[t]) for t in tests if t not in stored}
        return stored | self.analyses.find_or_request(needs)

    def _must_wait(
        self, trial: Trial, found: Analysis | NoAnalysis, tests: list[TestToStart]
    ) -> bool:
        """Whether a later pass may find better results. If so, it says why."""
        if isinstance(found, NoAnalysis):
            why = None if found.renewable and self._is_protected(trial) else found
        else:
            why = None if self._is_protected(trial) else found.gaps(self._need(trial, tests))
        if why:
            self.log.wait(trial, why)
        return why is not None

    def _ending(self, trial: Trial, origin: TestOrigin, found: Analysis | NoAnalysis) -> EndCall:
        if isinstance(found, Analysis):
            return self.judge.ending(trial, origin, found)
        remedy = ", and only --refresh-history asks for more" if self._is_protected(trial) else ""
        return abandoned(found.reason + remedy)

    def _tell_of_losses(self, past: PastTrial, found: Analysis | NoAnalysis | None) -> None:
        ended = past.trial.ended
        if isinstance(found, Analysis) and ended and ended - found.data_end > _OLD:
            self.log.trials["judged on old results"] += 1
            self.log.warn(
                f"{past.trial.title} ended on {ended:%F}, but is judged on its stored results of "
                f"{found.data_end:%F}."
            )
        for start, ending in zip(past.starts, past.endings, strict=False):
            if ending.method == "abandon":
                self.log.count_abandoned(ending.keywords["reason"])
                self.log.problem(f"{start.title} has no result. {ending.keywords['reason']}")


def _lost_tests(trial: Trial) -> list[TrackedTest]:
    """Those that the connector abandoned, unless the trial has since been given more users.

    That does not matter to an experiment's test, which then gets only the early test.
    """
    if (ended := trial.ended) is None or trial.experiment.type != "standard":
        return []
    any_time = trial.our_experiment or trial.end_is_guessed
    return [
        each
        for each in trial.tests
        if each.test.status == "abandoned"
        and (each.test.reason or "").startswith(REASON_PREFIX)
        and not each.test.corrections
        and (any_time or ended <= (each.test.finished_at or ended))
    ]


def _as_export(history: Sequence[PastTrial], in_batches: bool) -> io.BytesIO:
    """JSON Lines in the form of an export, with starts and ends in the order that they happened.

    `history` is in order of beginning. Of two events at one moment, the older trial's is first.
    """
    moments = [(past.trial.began, at) for at, past in enumerate(history) for _ in past.starts]
    ends = sorted((p.trial.ended, at) for at, p in enumerate(history) if p.trial.ended)
    turns = {at: turn for turn, (_, at) in enumerate(ends)}
    rows: list[dict[str, Any]] = []
    for at, past in enumerate(history):
        trial, starts, endings = past.trial, past.starts, past.endings
        batch: dict[str, Any] = {"batch_closed_after": None}
        if in_batches:
            closed_after = len(rows) + len(starts)
            batch = {
                "batch": key_of(trial),
                "own_batch": True,
                "batch_closed_after": closed_after,
            }
        for place, start in enumerate(starts):
            row = {"index": len(rows) + 1, "alpha_t": None, "decision_time": None, **batch}
            row |= start.keywords | {"status": "running", "p_value": None, "calls": None}
            row["started_at"] = trial.began.isoformat()
            if trial.ended and endings:
                after = bisect_right(moments, (trial.ended, at))
                call = _call(endings[place], trial.ended) | {"after": after, "seq": turns[at]}
                row["calls"] = [call]
            rows.append(row)
    return io.BytesIO("".join(json.dumps(row) + "\n" for row in rows).encode())


def _call(ending: EndCall, time: datetime) -> dict[str, Any]:
    kind, when = ("look", "looked_at") if ending.method == "look" else ("end", "finished_at")
    # An export that names no rule is judged by the first release's.
    return {"type": kind, when: time.isoformat(), "rule": RULE, **ending.keywords}
