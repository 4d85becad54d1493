"""The connector's calls to the ledger. Each is safe to repeat, and a dry run only describes it."""

from collections.abc import Sequence

from alphaledger.client import Client, NoAnswer
from alphaledger.core import errors
from alphaledger.core.settings import procedure_named
from alphaledger.growthbook.endings import Ending
from alphaledger.growthbook.history import Past, as_export
from alphaledger.growthbook.launches import Start, batch_of
from alphaledger.growthbook.report import Report
from alphaledger.growthbook.trials import Origin, Tracked, Trial

_WITHOUT_HISTORY = "or leave out the experiments that have stopped, with --no-history."


class Overtaken(Exception):
    """Another pass has started the same trials in other terms, so this one must look again."""


class Recorder:
    def __init__(self, client: Client, stream: str, report: Report) -> None:
        self._client, self._stream, self._report = client, stream, report
        found = client.stream(stream)
        self._had_tests, self.procedure = found.counts.started, procedure_named(found.procedure)
        if self.procedure.one_at_a_time:
            raise errors.InvalidInput(
                f"{found.procedure} takes one test at a time, and experiments overlap. Use a "
                "stream with another procedure, such as saffron-steady."
            )

    def tracked(self) -> list[Tracked]:
        tests = self._client.tests(self._stream)
        return [Tracked(origin, test) for test in tests if (origin := Origin.of(test))]

    def check_empty(self) -> None:
        if self._had_tests:
            raise errors.StreamNotEmpty(
                f"A history must come first, and {self._stream} has tests from elsewhere. Use a "
                f"new stream, {_WITHOUT_HISTORY}"
            )

    def load(self, history: Sequence[Past]) -> None:
        file, dry_run = as_export(history, self.procedure.takes_batches), self._report.dry_run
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
        self._report.tests["imported"] += counts.started
        for past in history:
            for start, ending in zip(past.starts, past.endings, strict=False):
                if ending.method == "abandon":
                    self._report.tests["abandoned"] += 1
                    title = "{experiment} / {variant} / {metric}".format_map(start.keywords)
                    self._report.problem(f"{title} has no result. {ending.keywords['reason']}")
        found = f"tests {counts.started:,}, wins {counts.wins:,}, losses {counts.losses:,}"
        self._report.did("Imported", "import", f"the history: {found}.")

    def start(self, trial: Trial, starts: Sequence[Start]) -> bool:
        """Start all of a trial's tests in one commit, or none of them."""
        levels = [""] * len(starts)
        if not self._report.dry_run:
            batch = batch_of(trial) if self.procedure.takes_batches else None
            tests = [start.keywords | {"batch": batch} for start in starts]
            try:
                made = self._client.start_many(self._stream, tests, close_batch=bool(batch))
            except (errors.KeyReused, errors.BatchClosed):
                raise Overtaken from None
            except (errors.Refused, errors.QuotaExceeded, errors.InvalidInput) as refusal:
                self._report.problem(f"{trial.title} cannot start, nor any after it. {refusal}")
                return False
            trial.tests = [Tracked(s.origin, test) for s, test in zip(starts, made, strict=True)]
            levels = [f" at level {test.alpha_t:.3g}" for test in made]
        for start, level in zip(starts, levels, strict=True):
            title = "{experiment} / {variant} / {metric}".format_map(start.keywords)
            self._report.did("Started", "start", f"{title}{level}.")
        self._report.tests["started"] += len(starts)
        return True

    def end(self, tracked: Tracked, ending: Ending) -> None:
        test, verdict = tracked.test, ""
        title = f"{test.experiment} / {test.variant} / {test.metric}"
        if not self._report.dry_run:
            try:
                tracked.test = getattr(self._client, ending.method)(test.id, **ending.keywords)
            except errors.AlreadyEnded:  # By another pass, or by hand.
                return
            except (errors.Forbidden, errors.InvalidInput, errors.Refused) as refusal:
                self._report.problem(f"{title} cannot be ended. {refusal}")
                return
            verdict = f": {tracked.test.verdict or 'undecided'}"
        if ending.method == "abandon":
            self._report.did("Abandoned", "abandon", f"{title}. {ending.keywords['reason']}")
        else:
            self._report.did("Ended", "end", f"{title}{verdict}.")
        self._report.tests["abandoned" if ending.method == "abandon" else "ended"] += 1
