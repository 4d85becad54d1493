"""The connector's calls to the ledger. Each is safe to repeat, and a dry run only describes it."""

import io
import json
from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from alphaledger.client import Client, NoAnswer
from alphaledger.core import errors
from alphaledger.core.settings import procedure_named
from alphaledger.growthbook.endings import REASON_PREFIX, Ending
from alphaledger.growthbook.pass_log import PassLog
from alphaledger.growthbook.starts import NewTest, batch_of
from alphaledger.growthbook.trials import TestOrigin, TrackedTest, Trial

_WITHOUT_HISTORY = "or leave out the experiments that have stopped, with --no-history."


class Overtaken(Exception):
    """A racing pass started these trials with other settings, so the ledger must be read again."""


class PastTrial(NamedTuple):
    """A trial's tests, with an ending for each, or no endings if it is still running."""

    trial: Trial
    starts: list[NewTest]
    endings: list[Ending]


class Recorder:
    def __init__(self, client: Client, stream: str, log: PassLog) -> None:
        self._client, self._stream, self._log = client, stream, log
        found = client.stream(stream)
        self._had_tests, self.procedure = found.counts.started, procedure_named(found.procedure)
        if self.procedure.one_at_a_time:
            raise errors.InvalidInput(
                f"{found.procedure} takes one test at a time, and experiments overlap. Use a "
                "stream with another procedure, such as saffron-steady."
            )

    def tracked(self) -> list[TrackedTest]:
        tests = self._client.tests(self._stream)
        return [TrackedTest(origin, test) for test in tests if (origin := TestOrigin.of(test))]

    def check_empty(self) -> None:
        if self._had_tests:
            raise errors.StreamNotEmpty(
                f"A history must come first, and {self._stream} has tests from elsewhere. Use a "
                f"new stream, {_WITHOUT_HISTORY}"
            )

    def load(self, history: Sequence[PastTrial]) -> None:
        file, dry_run = _as_export(history, self.procedure.takes_batches), self._log.dry_run
        try:
            done = self._client.import_history(self._stream, file, dry_run=dry_run, format="jsonl")
        except (errors.StreamNotEmpty, NoAnswer):
            if self._client.stream(self._stream).counts.started:
                raise Overtaken from None
            raise
        except errors.Forbidden:
            raise errors.Forbidden(
                f"Only an admin may import a history. Make this first pass as one, "
                f"{_WITHOUT_HISTORY}"
            ) from None
        counts = done.counts
        self._log.tests["imported"] += counts.started
        for past in history:
            for start, ending in zip(past.starts, past.endings, strict=False):
                if ending.method == "abandon":
                    self._log.count_abandoned(ending.keywords["reason"])
                    self._log.problem(f"{start.title} has no result. {ending.keywords['reason']}")
        found = f"tests {counts.started:,}, wins {counts.wins:,}, losses {counts.losses:,}"
        self._log.did("Imported", "import", f"the history: {found}.")

    def start(self, trial: Trial, starts: Sequence[NewTest]) -> bool:
        """Start all of a trial's tests in one commit, or none of them."""
        levels = [""] * len(starts)
        if not self._log.dry_run:
            batch = batch_of(trial) if self.procedure.takes_batches else None
            tests = [start.keywords | {"batch": batch} for start in starts]
            try:
                made = self._client.start_many(self._stream, tests, close_batch=bool(batch))
            except (errors.KeyReused, errors.BatchClosed):
                raise Overtaken from None
            except (errors.Refused, errors.QuotaExceeded, errors.InvalidInput) as refusal:
                self._log.problem(f"{trial.title} cannot start, nor any after it. {refusal}")
                return False
            trial.tests = [
                TrackedTest(s.origin, test) for s, test in zip(starts, made, strict=True)
            ]
            levels = [f" at level {test.alpha_t:.3g}" for test in made]
        for start, level in zip(starts, levels, strict=True):
            self._log.did("Started", "start", f"{start.title}{level}.")
        self._log.tests["started"] += len(starts)
        return True

    def end(self, tracked: TrackedTest, ending: Ending) -> None:
        if not self._change(tracked, ending.method, ending.keywords):
            return
        if ending.method == "abandon":
            self._log.did("Abandoned", "abandon", f"{tracked.title}. {ending.keywords['reason']}")
            self._log.count_abandoned(ending.keywords["reason"])
        else:
            self._log.did("Ended", "end", self._with_verdict(tracked))
            self._log.tests["ended"] += 1

    def judge_again(self, tracked: TrackedTest, ending: Ending) -> None:
        """Give an abandoned test its result, as a correction."""
        if ending.method == "abandon":
            self._log.problem(f"{tracked.title} still has no result. {ending.keywords['reason']}")
            self._log.tests["still abandoned"] += 1
            return
        result = {name: value for name, value in ending.keywords.items() if name != "final"}
        if self._change(tracked, "correct", result | {"reason": f"{REASON_PREFIX}judged again."}):
            self._log.did("Judged again", "judge again", self._with_verdict(tracked))
            self._log.tests["judged again"] += 1

    def _change(self, tracked: TrackedTest, method: str, keywords: dict[str, Any]) -> bool:
        """Call one of the client's methods on a test, and say whether that was taken."""
        try:
            if not self._log.dry_run:
                tracked.test = getattr(self._client, method)(tracked.test.id, **keywords)
        except errors.AlreadyEnded:  # By another pass, or by hand.
            return False
        except (errors.Forbidden, errors.InvalidInput, errors.Refused) as refusal:
            self._log.problem(f"{tracked.title} cannot be ended. {refusal}")
            return False
        return True

    def _with_verdict(self, tracked: TrackedTest) -> str:
        verdict = "" if self._log.dry_run else f": {tracked.test.verdict or 'undecided'}"
        return f"{tracked.title}{verdict}."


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
                "batch": batch_of(trial),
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


def _call(ending: Ending, time: datetime) -> dict[str, Any]:
    kind, when = ("look", "looked_at") if ending.method == "look" else ("end", "finished_at")
    return {"type": kind, when: time.isoformat(), **ending.keywords}
