"""Finding out what a stored analysis covers, and asking for a new one where that will not do.

Stopping an experiment does not refresh its results, and their dates are copied from the phase as
it is today. Only the SQL of an analysis's queries says which dates it really covers.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

from alphaledger.growthbook.answers import (
    DimensionResults,
    Query,
    Results,
    ResultsAnswer,
    VariationResults,
)
from alphaledger.growthbook.api import Declined, GrowthBook
from alphaledger.growthbook.trials import Trial, trials_of

_LONGEST_PAUSE = 10  # Seconds between polls, which count towards the rate limit.
_SLACK = timedelta(minutes=1)  # GrowthBook's forms drop the seconds of a date.
_LONGEST_LOAD = timedelta(days=7)  # Data that is this late is taken never to come.
# Each SQL dialect wraps a time in its own way.
_TIME = r"[\w\s(]{0,40}'(\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d)"
_EXPOSURES = re.compile(rf"\be\.timestamp >={_TIME}[^<]{{0,60}}\be\.timestamp <={_TIME}")


@dataclass(frozen=True)
class NoAnalysis:
    """Why a trial has no analysis to judge it by."""

    reason: str
    renewable: bool = False  # A new analysis would mend it.
    needs_person: bool = False


_CHANGED = NoAnalysis("it was edited while its results were read")
_UNDER_WAY = NoAnalysis("its analysis is still running")
_FAILED = NoAnalysis("its analysis failed in GrowthBook", needs_person=True)
_CACHED = NoAnalysis("GrowthBook answered from its cache, which is too old")
_NONE = NoAnalysis("it has no stored results", renewable=True)
_STALE = NoAnalysis("its results are too old, and need a new analysis", renewable=True)
_OTHER_DATES = NoAnalysis("its stored results cover other dates than its own", renewable=True)
_UNKNOWN_DATES = NoAnalysis("the dates that its stored results cover are hidden", renewable=True)
_REORDERED = NoAnalysis("its variations may have moved since its analysis", renewable=True)


@dataclass(frozen=True)
class Need:
    """An analysis that has `metrics`, with data up to `end`, and is made `delay` after it."""

    end: datetime
    delay: timedelta
    metrics: Collection[str]
    guardrails: Collection[str] = ()  # Their queries must succeed too, but may find no events.

    @property
    def due(self) -> datetime:
        return self.end + self.delay


class _Exposures(NamedTuple):
    """The exposures that a query takes, and when it read them."""

    start: datetime
    end: datetime
    read_at: datetime | None


class Queries:
    """An analysis's queries, each read when it is first needed."""

    def __init__(self, growthbook: GrowthBook, ids: Collection[str]) -> None:
        self._read, self._ids = cache(growthbook.query), ids

    def __iter__(self) -> Iterator[Query]:
        """Those that the key can read."""
        return filter(None, map(self._read, self._ids))

    def spans(self) -> Iterator[_Exposures]:
        for query in self:
            if dates := _EXPOSURES.search(query.sql):
                start, end = (datetime.fromisoformat(f"{date}Z") for date in dates.groups())
                yield _Exposures(start, end, query.started_at)

    @cached_property
    def show_no_cuped(self) -> bool:
        """Whether no query has a covariate. The CUPED setting is no proof: a plan may ignore it."""
        plain = [query for query in self if query.sql and "covariate" not in query.sql.lower()]
        return 0 < len(plain) == len(self._ids)


@dataclass(frozen=True)
class Analysis:
    """Results, with when the warehouse was read for them, and when their data ends."""

    results: Results
    queries: Queries
    made: datetime
    data_end: datetime

    @property
    def overall(self) -> DimensionResults:
        """The results for all users together, which are empty if there were no users."""
        parts = self.results.results
        wholes = (part for part in parts if len(parts) == 1 or part.dimension in ("", "All"))
        return next(wholes, DimensionResults())

    def arms(self, metric: str) -> list[VariationResults]:
        return next((m.variations for m in self.overall.metrics if m.metric_id == metric), [])

    def gap(self, metric: str, due: datetime) -> str | None:
        """What a metric lacks that a later analysis may have. Its data was complete at `due`."""
        arms = self.arms(metric)
        if self.overall.metrics and not arms:  # The analysis still says "success".
            return f"its analysis lacks {metric}, whose query may have failed"
        if self.made < due + _LONGEST_LOAD and not any(arm.has_data for arm in arms):
            return f"the warehouse has no data for {metric} as yet"
        return None

    def gaps(self, need: Need) -> NoAnalysis | None:
        metrics = (*need.metrics, *(id for id in need.guardrails if not self.arms(id)))
        gaps = sorted(gap for metric in metrics if (gap := self.gap(metric, need.due)))
        return NoAnalysis(", and ".join(gaps), needs_person=True) if gaps else None


class Analyses:
    """`wait` is the seconds to wait for new analyses. With None, it asks for none."""

    def __init__(self, growthbook: GrowthBook, wait: float | None) -> None:
        self._growthbook, self._wait = growthbook, wait

    def stored(self, trial: Trial, asked: str | None = None) -> Analysis | NoAnalysis:
        """A trial's newest analysis, if it can be trusted, as the one with the id `asked` can."""
        try:
            answer = self._growthbook.results(trial.experiment.id, trial.phase)
        except Declined as refusal:
            return NoAnalysis(f"its results cannot be read ({refusal})", needs_person=True)
        if answer is None:
            return _NONE
        if _was_edited(trial, answer):
            return _CHANGED
        results = answer.result
        ids = [arm.id for arm in trial.arms]
        if results.id == asked:  # An earlier phase's figures are labelled in that phase's order.
            results = results.labelled(ids)
        elif trial.may_be_reordered(since=results.date_updated) or results != results.labelled(ids):
            return _REORDERED
        queries = Queries(self._growthbook, results.query_ids)
        return _dated(trial, results, queries, trusted=results.id == asked)

    def find_or_request(self, needs: Mapping[Trial, Need]) -> dict[Trial, Analysis | NoAnalysis]:
        """An analysis for each need, which may still have gaps. A later pass finds a slow one."""
        found: dict[Trial, Analysis | NoAnalysis] = {}
        asked: dict[Trial, str] = {}
        for trial, need in needs.items():
            if self._growthbook.now < need.due:
                found[trial] = NoAnalysis(f"its data is not due until {need.due:%F %R} UTC")
                continue
            found[trial] = stored = _if_fresh(trial, self.stored(trial), need)
            if self._wait is not None and _can_improve(stored, need):
                try:
                    phase = trial.phase if trial.replaced else None
                    asked[trial] = self._growthbook.analyse(trial.experiment.id, phase).id
                except Declined as refusal:
                    found[trial] = _better(_refused(refusal), stored)
        for trial, new in self._awaited(asked):
            new = _if_fresh(trial, new, needs[trial])
            found[trial] = _better(_CACHED if new is _STALE else new, found[trial])
        return found

    def _awaited(self, asked: dict[Trial, str]) -> Iterator[tuple[Trial, Analysis | NoAnalysis]]:
        left, pause = self._wait or 0, 0.5
        while True:
            for trial, snapshot in list(asked.items()):
                if (found := self._polled(trial, snapshot)) is not _UNDER_WAY or left <= 0:
                    del asked[trial]
                    yield trial, found
            if not asked:
                return
            self._growthbook.pause(min(pause, left))
            left, pause = left - pause, min(2 * pause, _LONGEST_PAUSE)

    def _polled(self, trial: Trial, snapshot: str) -> Analysis | NoAnalysis:
        try:
            status = self._growthbook.snapshot(snapshot).status
        except Declined as refusal:
            return _refused(refusal)
        if status == "success":
            return self.stored(trial, asked=snapshot)
        return _FAILED if status == "error" else _UNDER_WAY


def _was_edited(trial: Trial, answer: ResultsAnswer) -> bool:
    """Whether the trial is no longer as the list of experiments gave it."""

    def identity(of: Trial) -> tuple[object, ...]:
        return of.seed, of.phase, of.end_is_guessed or of.ended, of.arms

    if answer.result.date_start not in (None, trial.last_phase.date_started):
        return True
    now = trials_of(answer.experiment) if answer.experiment else [trial]
    return identity(trial) not in map(identity, now)


def _dated(
    trial: Trial, results: Results, queries: Queries, trusted: bool
) -> Analysis | NoAnalysis:
    """Find when its data ends. A `trusted` analysis was made with the trial's present dates."""
    end = None if trial.end_is_guessed else trial.ended
    # Where open conversion windows are excluded, each metric's users end at their own time.
    ends_vary = results.open_windows == "exclude"
    spans = list(islice(queries.spans(), None if ends_vary else 1))
    made = min([results.date_updated, *(span.read_at for span in spans if span.read_at)])
    data_end = min(made, end or made)
    if trusted or (not spans and data_end == made):
        return Analysis(results, queries, made, data_end)
    if not spans:
        return _UNKNOWN_DATES
    covered = max(span.end for span in spans)
    moved = abs(spans[0].start - trial.last_phase.date_started) > _SLACK
    if moved or (end and covered > end + _SLACK):
        return _OTHER_DATES
    falls_short = covered + _SLACK < data_end and not ends_vary  # As if from an earlier stop.
    overruns = end is not None and covered > end
    return Analysis(results, queries, made, covered if falls_short or overruns else data_end)


def _if_fresh(trial: Trial, found: Analysis | NoAnalysis, need: Need) -> Analysis | NoAnalysis:
    if isinstance(found, NoAnalysis):
        return found
    if trial.end_is_guessed:  # The guess is its last edit, and an analysis is an edit.
        return found if found.made + _SLACK >= need.end else _STALE
    covers = need.end <= found.data_end <= (trial.ended or found.data_end)
    return found if covers and found.made >= need.due else _STALE


def _can_improve(found: Analysis | NoAnalysis, need: Need) -> bool:
    return found.renewable if isinstance(found, NoAnalysis) else bool(found.gaps(need))


def _better(new: Analysis | NoAnalysis, old: Analysis | NoAnalysis) -> Analysis | NoAnalysis:
    """A fresh analysis with gaps still serves its other metrics, if there is no new one."""
    return old if isinstance(old, Analysis) and isinstance(new, NoAnalysis) else new


def _refused(refusal: Declined) -> NoAnalysis:
    if refusal.for_rights:
        reason = f"the key may not analyse it ({refusal}). Refresh its results by hand"
        return NoAnalysis(reason, needs_person=True)
    return NoAnalysis(f"it cannot be analysed ({refusal})", needs_person=True)
