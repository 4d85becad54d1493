"""The connector's calls to the ledger. Each is safe to repeat, and a dry run only describes it."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from io import BytesIO
from typing import Any

from alphaledger.client import Client, NoAnswer
from alphaledger.contract import ExperimentInfo, TestInfo
from alphaledger.core import errors
from alphaledger.core.settings import procedure_named
from alphaledger.growthbook.endings import REASON_PREFIX, EndCall
from alphaledger.growthbook.pass_log import PassLog
from alphaledger.growthbook.starts import ExperimentToStart, TestToStart, key_of
from alphaledger.growthbook.trials import (
    ExperimentOrigin,
    TestOrigin,
    TrackedExperiment,
    TrackedTest,
    Trial,
)

_USUAL_WARNINGS = ("too_little_data",)  # Every experiment's first looks have it.
_WITHOUT_HISTORY = "or leave out the experiments that have stopped, with --no-history."


class Overtaken(Exception):
    """A racing pass started these trials with other settings, so the ledger must be read again."""


class Recorder:
    def __init__(self, client: Client, stream: str, log: PassLog) -> None:
        self._client, self._stream, self._log = client, stream, log
        found = client.stream(stream)
        self._had_tests, self.procedure = found.counts.started, procedure_named(found.procedure)
        self.wins_only = found.wins_only
        if self.procedure.one_at_a_time:
            raise errors.InvalidInput(
                f"{found.procedure} takes one test at a time, and experiments overlap. Use a "
                "stream with another procedure, such as saffron-steady."
            )

    def tracked(self) -> list[TrackedTest]:
        # Tests are read first, so the experiment of each is sure to be in the later list.
        tests = {test.id: test for test in self._client.tests(self._stream)}
        found = [TrackedTest(own, t) for t in tests.values() if (own := TestOrigin.of(t.metadata))]
        for info in self._client.experiments(self._stream) if self.wins_only else ():
            if (planned := ExperimentOrigin.of(info.metadata)) and _test_ids(info)[0] in tests:
                found += _tracked(TrackedExperiment(planned, info), tests)
        return sorted(found, key=lambda each: each.test.index)

    def check_empty(self) -> None:
        if self._had_tests:
            raise errors.StreamNotEmpty(
                f"A history must come first, and {self._stream} has tests from elsewhere. Use a "
                f"new stream, {_WITHOUT_HISTORY}"
            )

    def load(self, file: BytesIO) -> None:
        dry_run = self._log.dry_run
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
        found = f"tests {counts.started:,}, wins {counts.wins:,}, losses {counts.losses:,}"
        self._log.did("Imported", "import", f"the history: {found}.")

    def start(self, trial: Trial, new: ExperimentToStart | list[TestToStart]) -> bool:
        """Start all of a trial's tests in one commit, or none of them."""
        if isinstance(new, ExperimentToStart):
            titles, plan = new.titles, f", to end {new.origin.planned_end_at:%F %R} UTC"
        else:
            titles, plan = [start.title for start in new], ""
        levels = [""] * len(titles)
        if not self._log.dry_run:
            try:
                trial.tests = self._started(trial, new)
            except (errors.KeyReused, errors.BatchClosed):
                raise Overtaken from None
            except (errors.Refused, errors.QuotaExceeded, errors.InvalidInput) as refusal:
                self._log.problem(f"{trial.title} cannot start, nor any after it. {refusal}")
                return False
            levels = [f" at level {each.test.alpha_t:.3g}" for each in trial.tests]
        for title, level in zip(titles, levels, strict=True):
            self._log.did("Started", "start", f"{title}{level}{plan}.")
        self._log.tests["started"] += len(titles)
        return True

    def _started(
        self, trial: Trial, new: ExperimentToStart | list[TestToStart]
    ) -> list[TrackedTest]:
        if isinstance(new, ExperimentToStart):
            info = self._client.start_experiment(self._stream, **new.keywords)
            tests = {id: self._client.test(id) for id in _test_ids(info)}
            return _tracked(TrackedExperiment(new.origin, info), tests)
        batch = key_of(trial) if self.procedure.takes_batches else None
        starts = [start.keywords | {"batch": batch} for start in new]
        made = self._client.start_many(self._stream, starts, close_batch=bool(batch))
        return [TrackedTest(start.origin, test) for start, test in zip(new, made, strict=True)]

    def look(
        self, trial: Trial, rows: list[dict[str, Any]], as_of: datetime, final: bool, replace: bool
    ) -> None:
        """Send a look to a trial's experiment. It raises what the service refuses it for."""
        send = partial(
            self._client.look_at_experiment, totals=rows, as_of=as_of, final=final, replace=replace
        )
        if info := self._change_experiment(trial.tests, send):
            decisions = ", ".join(f"{each.name} {each.decision}" for each in info.variants)
            self._log.say(f"Looked at {trial.title} as of {as_of:%F %R} UTC: {decisions}.")
            for warning in info.warnings:
                if warning.code not in _USUAL_WARNINGS:
                    self._log.warn(f"{trial.title}: {warning.message}")
        elif self._log.dry_run:
            self._log.say(f"Would look at {trial.title} as of {as_of:%F %R} UTC.")

    def stop(self, tests: list[TrackedTest], reason: str) -> None:
        """Stop the experiment that these tests are part of, if there is one and it is running."""
        if (ours := tests[0].part_of) and ours.info.status == "running":
            send = partial(self._client.stop_experiment, reason=f"{REASON_PREFIX}{reason}.")
            if self._change_experiment(tests, send) or self._log.dry_run:
                self._log.did("Stopped", "stop", f"{ours.info.name}: {reason}.")

    def _change_experiment(
        self, tests: list[TrackedTest], send: Callable[[str], ExperimentInfo]
    ) -> ExperimentInfo | None:
        """Make a call on the tests' experiment, and count those that it ends."""
        if self._log.dry_run or (ours := tests[0].part_of) is None:
            return None
        try:
            ours.info = send(ours.info.id)
        except errors.AlreadyEnded:  # By another pass, or by hand.
            ours.info = self._client.get_experiment(ours.info.id)
            return None
        except errors.Forbidden as refusal:
            self._log.problem(f"{ours.info.name} cannot be changed. {refusal}")
            return None
        for tracked in (each for each in tests if each.test.status == "running"):
            tracked.test = self._client.test(tracked.test.id)
            if tracked.test.status == "abandoned":
                self._log.count_abandoned(tracked.test.reason or "")
            elif tracked.test.status == "finished":
                self._log.tests["ended"] += 1
        return ours.info

    def last_look_time(self, tracked: TrackedTest) -> datetime | None:
        looks = list(self._client.looks(tracked.test.id))
        return looks[-1].as_of if looks else None

    def end(self, tracked: TrackedTest, ending: EndCall) -> None:
        if not self._change(tracked, ending.method, ending.keywords):
            return
        if ending.method == "abandon":
            self._log.did("Abandoned", "abandon", f"{tracked.title}. {ending.keywords['reason']}")
            self._log.count_abandoned(ending.keywords["reason"])
        else:
            self._log.did("Ended", "end", self._with_verdict(tracked))
            self._log.tests["ended"] += 1

    def judge_again(self, tracked: TrackedTest, ending: EndCall) -> None:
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
        return tracked.title + verdict + (", with an alarm." if tracked.test.alarm else ".")


def _test_ids(info: ExperimentInfo) -> list[str]:
    return [metric.test_id for each in info.variants for metric in each.metrics if metric.test_id]


def _tracked(ours: TrackedExperiment, tests: Mapping[str, TestInfo]) -> list[TrackedTest]:
    pairs = zip(ours.origin.variations, _test_ids(ours.info), strict=True)
    return [TrackedTest(ours.origin.of_test(variation), tests[id], ours) for variation, id in pairs]
