"""Getting results that cover the whole of an ended trial.

Stopping an experiment does not refresh its results, so the newest may be hours or weeks old.
"""

from collections.abc import Iterable
from datetime import timedelta
from typing import NamedTuple

from alphaledger.growthbook.answers import Results
from alphaledger.growthbook.api import Declined, GrowthBook
from alphaledger.growthbook.trials import Trial, trials_of

_LONGEST_PAUSE = 10  # Seconds between polls, which count towards the rate limit.
_OWN_EDIT = timedelta(minutes=1)  # An analysis edits its experiment, just after its own date.


class NoAnalysis(NamedTuple):
    """Why a trial has no final results."""

    reason: str
    failed: bool = False  # Its analysis did, and a history need not wait for another.
    for_good: bool = False  # No other can be asked for.
    forbidden: bool = False  # The key may not ask for one.


_CHANGED = NoAnalysis("it was edited while its results were read")
_STALE = NoAnalysis("its results are older than its end, and need a new analysis")
_UNDER_WAY = NoAnalysis("its final analysis is still running")
_REPLACED = NoAnalysis("a new split replaced it before any final analysis", True, for_good=True)


def final_results(
    growthbook: GrowthBook, trials: Iterable[Trial], wait: float | None
) -> dict[Trial, Results | NoAnalysis]:
    """Ask for the analyses that are needed, and `wait` some seconds for them. None asks for none.

    One that is still running then is found by a later pass.
    """
    found: dict[Trial, Results | NoAnalysis] = {}
    asked: dict[Trial, str] = {}
    for trial in trials:
        found[trial] = _newest(growthbook, trial)
        if found[trial] is _STALE and trial.replaced:  # Only a last phase can be analysed again.
            found[trial] = _REPLACED
        elif found[trial] is _STALE and wait is not None:
            try:
                asked[trial] = growthbook.analyse(trial.experiment.id).id
            except Declined as refusal:
                found[trial] = _refused(refusal)
    left, pause = wait or 0, 0.5
    while True:
        for trial, snapshot in list(asked.items()):
            found[trial] = _polled(growthbook, trial, snapshot)
            if found[trial] is not _UNDER_WAY:
                del asked[trial]
        if not asked or left <= 0:
            return found
        growthbook.pause(min(pause, left))
        left, pause = left - pause, min(2 * pause, _LONGEST_PAUSE)


def _polled(growthbook: GrowthBook, trial: Trial, snapshot: str) -> Results | NoAnalysis:
    try:
        status = growthbook.snapshot(snapshot).status
    except Declined as refusal:
        return _refused(refusal)
    if status == "error":
        return NoAnalysis("its final analysis failed in GrowthBook", failed=True)
    if status != "success":
        return _UNDER_WAY
    newest = _newest(growthbook, trial, snapshot)
    return NoAnalysis("its final analysis gave no results", True) if newest is _STALE else newest


def _newest(growthbook: GrowthBook, trial: Trial, asked: str | None = None) -> Results | NoAnalysis:
    try:
        answer = growthbook.results(trial.experiment.id, trial.phase)
    except Declined as refusal:
        return _refused(refusal)
    if answer is None:
        return _STALE
    results, phase = answer.result, trial.experiment.phases[trial.phase]
    if results.date_start not in (None, phase.date_started):
        return _CHANGED
    now = trials_of(answer.experiment) if answer.experiment else []
    if now and _identity(trial) not in map(_identity, now):
        return _CHANGED
    # Their `dateEnd` is no guide: it copies the phase's, however old they are.
    made = results.date_updated + _OWN_EDIT * trial.end_is_guessed
    fresh = trial.ended is not None and made >= trial.ended
    return results if fresh or results.id == asked else _STALE


def _identity(trial: Trial) -> tuple[object, ...]:
    return trial.seed, trial.phase, trial.end_is_guessed or trial.ended


def _refused(refusal: Declined) -> NoAnalysis:
    if refusal.for_rights:  # That is no fault of the experiment's, so it must not end it.
        advice = f"the key may not analyse it ({refusal}). Refresh its results by hand"
        return NoAnalysis(advice, forbidden=True)
    return NoAnalysis(f"it cannot be analysed ({refusal})", failed=True)
