"""A stream of tests that share one budget: a conflict set joined to a procedure."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

from alphaledger.core.budget.conflicts import DATASETS, Batch, ConflictCounts, Conflicts, HeldTest
from alphaledger.core.budget.next_start import NextStartProcedure
from alphaledger.core.errors import AlphaledgerError, InvalidInput, NotEnded, StillRunning
from alphaledger.core.options import E_VALUE, LAG, P_VALUE
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import Fields, Procedure
from alphaledger.core.procedures.claims import Claim
from alphaledger.core.procedures.deciding_later import DecidesLater, Decision
from alphaledger.core.settings import conflicts_unsupported_error, resolve_fields, resolve_settings

# Raise this whenever the meaning of any `state()` changes. Older snapshots are then rebuilt.
STATE_FORMAT = 2
# The batch of a call to `judge_batch`, under a team that no name can be.
_JUDGED = ("\0judged", "")


class StartedTest(NamedTuple):
    """A test as it starts. `wealth` and `fdp_estimate` are the stream's, with its stake paid."""

    index: int  # type: ignore[assignment]  # It hides tuple.index.
    alpha_t: float
    status: str
    stake: float
    lag: int
    conflicts: ConflictCounts
    wealth: float
    fdp_estimate: float
    closed_batches: tuple[Batch, ...]
    reported: Fields
    computed: float  # The level by the formula. Only an `issued` one can differ from it.

    @property
    def prior_weight_used(self) -> float | None:
        """Under `mem-lord`, the prior weight that its level used."""
        return self.reported.get("prior_weight_used")


class Outlook(NamedTuple):
    """The stream as a start with no optional fields would find it."""

    wealth: float
    fdp_estimate: float
    next_alpha_t: float | None
    refusal: str | None


class Stream:
    """A series of tests that share one budget, in memory.

    >>> stream = Stream(procedure="saffron", alpha=0.05)
    >>> test = stream.start()
    >>> round(test.alpha_t, 6), stream.finish(test.index, 0.0003)
    (0.005469, True)

    A stream remembers only the tests in conflict. A call that raises has changed nothing. It is not
    safe to share between threads.

    Args:
        procedure: The rule that sets the levels; `saffron` by default.
        settings: Its settings, as `POST /streams` takes them, with `lambda_` for `lambda`.

    Raises:
        InvalidInput: A setting is unknown or out of range.
    """

    def __init__(self, procedure: str | None = None, **settings: Any) -> None:
        if "lambda_" in settings:
            settings["lambda"] = settings.pop("lambda_")
        self.settings = resolve_settings({"procedure": procedure, **settings})
        self.procedure: Procedure = PROCEDURES[self.settings["procedure"]](self.settings)
        self.discoveries = 0
        self._conflicts = Conflicts(self.settings.get("overlapping_batches", False))
        self._lag: int = self.settings.get("lag", 0)
        self._max_level: float = self.settings.get("max_level", 1.0)
        self._next_start = NextStartProcedure(self.procedure, self._conflicts)
        self._deciding = self.procedure if isinstance(self.procedure, DecidesLater) else None
        # The fields of a start that gives none; None if it must give some.
        self._usual_fields: Fields | None = None
        if None not in self.procedure.start_fields.values():
            self._usual_fields = resolve_fields(type(self.procedure), {})

    def start(
        self,
        *,
        lag: int | None = None,
        batch: str | int | None = None,
        team: str = "",
        dataset: str | None = None,
        own_batch: bool = False,
        issued: float | None = None,
        **fields: float | None,
    ) -> StartedTest:
        """Start the next test.

        Args:
            lag: How many of the latest tests it may share data with; the stream's by default.
            batch: Its batch's label. A new batch closes its team's previous one.
            team: Whose batch that is.
            dataset: In place of a batch, one of all teams, which only `close_dataset` closes.
            own_batch: Open the batch without closing the team's previous one.
            issued: When replaying a ledger, the level that was given. It replaces the computed one.
            fields: The procedure's own, such as `weight`.

        Returns:
            The test, with its `index` and its level, `alpha_t`.

        Raises:
            InvalidInput: A field is bad, or the procedure does not take it.
            Refused: The stream cannot take the test, as when its batch is closed.
        """
        procedure, conflicts = self.procedure, self._conflicts
        lag = self._lag if lag is None else LAG.check(lag)
        key = None if batch is None and dataset is None else _batch_of(batch, team, dataset)
        own = self._admit(lag, key, fields)

        self._next_start.cached = None
        closed: tuple[Batch, ...] = ()
        if key is not None and not own_batch:
            closed = tuple(conflicts.closed_by(key))
            for previous in closed:
                self._close(previous)
        position = conflicts.started
        for entry in conflicts.release(lag):
            procedure.release(entry, position)

        t = position + 1
        computed = min(procedure.level(t, own), self._max_level)
        level = computed if issued is None else issued
        stake = procedure.charge(t, level, own)
        counts = conflicts.counts()
        conflicts.add(entry := HeldTest(t, level, stake, key))
        if self._deciding is not None:
            self._deciding.on_start(entry, own)
        status = "running"
        if procedure.abstains:
            status = "abstained"
            self.abandon(t)
        wealth, estimate = procedure.wealth_and_fdp()
        reported = procedure.reported()
        return StartedTest(
            t, level, status, stake, lag, counts, wealth, estimate, closed, reported, computed
        )

    def check_start(
        self,
        *,
        lag: int | None = None,
        batch: str | int | None = None,
        team: str = "",
        dataset: str | None = None,
        own_batch: bool = False,
        **fields: float | None,
    ) -> None:
        """Make the checks of a start, and change nothing.

        Args:
            lag, batch, team, dataset, own_batch, fields: As for `start`.

        Raises:
            InvalidInput, Refused: As `start` would.
        """
        lag = self._lag if lag is None else LAG.check(lag)
        self._admit(lag, _batch_of(batch, team, dataset), fields)

    def _admit(self, lag: int, batch: Batch | None, given: Mapping[str, Any]) -> Fields:
        """Make every check of a start, and return its own fields."""
        procedure, conflicts, own = self.procedure, self._conflicts, self._usual_fields
        if given or own is None:
            own = resolve_fields(type(procedure), given)
        if lag and not procedure.takes_lags:
            raise conflicts_unsupported_error(type(procedure), "lag")
        if batch and not procedure.takes_batches:
            raise conflicts_unsupported_error(
                type(procedure), "dataset" if batch[0] == DATASETS else "batch"
            )
        if conflicts.running and procedure.one_at_a_time:
            raise StillRunning(
                f"{procedure.name} takes one test at a time, and test {conflicts.started} is "
                "running. Finish or abandon it first."
            )
        procedure.check_room(conflicts.started + 1, own, batch)
        conflicts.check(lag, batch)
        if procedure.may_refuse and procedure.outcomes_may_refuse(own):
            self._next_start.procedure(lag).check_outcomes_allow(conflicts.started + 1, own)
        return own

    def finish(
        self, index: int, p_value: float | None = None, *, e_value: float | None = None
    ) -> bool:
        """End a test with its result.

        Args:
            index: The test's number, from `start`.
            p_value, e_value: Its result, of the kind that the procedure takes.

        Returns:
            Whether it is a discovery, as things stand.

        Raises:
            InvalidInput: The value is out of range, or of the wrong kind.
            NotFound: No test has this index.
            AlreadyEnded: The test has ended.
        """
        return self._end(index, self.evidence(p_value, e_value))

    def evidence(self, p_value: float | None, e_value: float | None) -> float:
        """Check a result.

        Args:
            p_value, e_value: A result. One of the two is None.

        Returns:
            The value that the procedure judges a test by.

        Raises:
            InvalidInput: The value is out of range, or of the wrong kind.
        """
        wanted = self.procedure.evidence
        value, other = (p_value, e_value) if wanted is P_VALUE else (e_value, p_value)
        if other is not None:
            wrong = E_VALUE if wanted is P_VALUE else P_VALUE
            raise InvalidInput(
                f"{self.procedure.name} takes {wanted.name}, not {wrong.name}.", field=wrong.name
            )
        if type(value) is float and 0 < value <= 1:  # The usual case, without the general check.
            return value
        checked: float = wanted.check(value)
        return checked

    def abandon(self, index: int) -> None:
        """End a test with no result. It is never a discovery, and never refunded.

        Args:
            index: The test's number, from `start`.

        Raises:
            NotFound: No test has this index.
            AlreadyEnded: The test has ended.
        """
        self._end(index, None)

    def _end(self, index: int, value: float | None) -> bool:
        entry = self._conflicts.end(index)
        if self._deciding is not None:
            rejected = self._deciding.on_end(entry.index, value)
            self.discoveries = self._deciding.discoveries
            return rejected
        entry.value = value
        if value is not None and entry.level > 0 and self.procedure.rejects(value, entry.level):
            entry.rejected = True
            self.discoveries += 1
        if self._next_start.cached is not None and entry.batch not in self._conflicts.open_batches:
            self._next_start.add_ended([entry])
        return entry.rejected

    def judge(self, values: Iterable[float]) -> list[bool]:
        """Start and finish a test for each result, one after another.

        >>> Stream("lond").judge([0.0003, 0.2])
        [True, False]

        Args:
            values: The p-values or e-values.

        Returns:
            What `finish` answered for each.

        Raises:
            InvalidInput, Refused: As `start` or `finish` would. No test is then taken.
        """
        checked, procedure = self._checked(values), self.procedure
        may_stop = procedure.outcomes_may_refuse(resolve_fields(type(procedure), {}))
        if may_stop or not procedure.surely_has_room(self.started, len(checked)):
            self._rehearsal()._judge_each(checked)  # A refusal must leave this stream as it was.
        return self._judge_each(checked)

    def _judge_each(self, values: list[float]) -> list[bool]:
        tests = ((self.start(), value) for value in values)
        return [test.status == "running" and self._end(test.index, value) for test, value in tests]

    def judge_batch(self, values: Iterable[float]) -> list[bool]:
        """Start and finish one whole batch, which closes no other.

        >>> Stream("batch-bh").judge_batch([0.012, 0.6, 0.009])
        [True, False, True]

        Args:
            values: The p-values or e-values.

        Returns:
            Whether each is a discovery so far.

        Raises:
            InvalidInput, Refused: As `start` or `finish` would. No test is then taken.
        """
        if not (checked := self._checked(values)):
            return []
        rehearsal, first = self._rehearsal(), self.started + 1
        rehearsal._judge_together(checked)  # A refusal must leave this stream as it was.
        found = self._judge_together(checked)
        if not self.procedure.needs_batch:
            return found
        # Taking this stream's own decisions would keep them from its caller.
        rejected = {each.index for each in rehearsal.decisions() if each.rejected}
        return [index in rejected for index in range(first, self.started + 1)]

    def _judge_together(self, values: list[float]) -> list[bool]:
        team, label = _JUDGED
        tests = [self.start(batch=label, team=team, own_batch=True) for _ in values]
        found = [self._end(test.index, value) for test, value in zip(tests, values, strict=True)]
        self._close(_JUDGED)
        self._conflicts.closed_batches.remove(_JUDGED)
        return found

    def _checked(self, values: Iterable[float]) -> list[float]:
        return list(map(self.procedure.evidence.check, values))

    def _rehearsal(self) -> Self:
        return self.restore(self.settings, self.state())

    def released(self, index: int) -> bool:
        """Ask whether a test's result has been used, so that a correction would not be exact.

        Args:
            index: The test's number, from `start`.

        Returns:
            True if a level or a later decision has used it.

        Raises:
            NotFound: No test has this index.
        """
        self._conflicts.check_exists(index)
        entry = self._conflicts.entries.get(index)
        if entry is not None and entry.running:
            return False
        return entry is None if self._deciding is None else self._deciding.relies_on(index)

    def correct(
        self, index: int, p_value: float | None = None, *, e_value: float | None = None
    ) -> bool:
        """Give an ended test another result, or none to withdraw it.

        Args:
            index: The test's number, from `start`.
            p_value, e_value: Its result, of the kind that the procedure takes.

        Returns:
            True if the test was not yet released: the stream is then as if this had been the first
                result. Otherwise the budget keeps the original.

        Raises:
            InvalidInput: The value is out of range, or of the wrong kind.
            NotFound: No test has this index.
            NotEnded: The test is running.
        """
        value = None if p_value is None and e_value is None else self.evidence(p_value, e_value)
        self._conflicts.check_exists(index)
        entry = self._conflicts.entries.get(index)
        if entry is not None and entry.running:
            raise NotEnded(f"Test {index} is running, so it has no outcome to correct.")
        if self._deciding is not None:
            exact = self._deciding.correct(index, value)
            self.discoveries = self._deciding.discoveries
            return exact
        if entry is None:
            return False
        rejected = self.procedure.is_discovery(value, entry.level)
        self.discoveries += rejected - entry.rejected
        entry.value, entry.rejected = value, rejected
        self._next_start.cached = None
        return True

    def decisions(self) -> list[Decision]:
        """The later decisions made or changed since the last call. `state` does not hold them."""
        return [] if self._deciding is None else self._deciding.decisions()

    def close_batch(self, batch: str | int, *, team: str = "") -> None:
        """Close a batch, so that its ended tests can be released. Closing it again does nothing.

        Args:
            batch: Its label.
            team: Whose it is.

        Raises:
            NotFound: No test has named it.
        """
        self._close((team, str(batch)))

    def close_dataset(self, dataset: str) -> None:
        """Close a dataset, as `close_batch` does a batch.

        Args:
            dataset: Its name.

        Raises:
            NotFound: No test has named it.
        """
        self._close((DATASETS, dataset))

    def _close(self, batch: Batch) -> None:
        if batch in self._conflicts.closed_batches:
            return
        self._next_start.add_ended(self._conflicts.close(batch))
        if self._deciding is not None:
            self._deciding.on_batch_close(batch)
            self.discoveries = self._deciding.discoveries

    def forget_closed_batches(self) -> None:
        """Drop the labels of closed batches. The caller must then refuse their reuse itself."""
        self._conflicts.closed_batches.clear()

    def outlook(self, lag: int | None = None) -> Outlook:
        """See the stream as the next start would find it. This spends nothing.

        Args:
            lag: The next start's lag; the stream's by default.

        Returns:
            The wealth, the FDP estimate, and the level or why there is none.
        """
        lag = self._lag if lag is None else LAG.check(lag)
        procedure = self._deciding or self._next_start.procedure(lag)
        wealth, estimate = procedure.wealth_and_fdp()
        try:
            own = self._admit(lag, None, {})
        except AlphaledgerError as refusal:
            return Outlook(wealth, estimate, None, refusal.detail)
        level = min(procedure.level(self.started + 1, own), self._max_level)
        return Outlook(wealth, estimate, level, None)

    def conflicts(self, lag: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """List the tests whose results the next level cannot use.

        Args:
            lag: The next start's lag; the stream's by default.

        Yields:
            Each one's index, and the causes.
        """
        return self._conflicts.reasons(self._lag if lag is None else LAG.check(lag))

    @property
    def next_alpha_t(self) -> float | None:
        """The level of a start with no optional fields, or None if it would be refused."""
        return self.outlook().next_alpha_t

    @property
    def wealth(self) -> float:
        """What is left of the budget."""
        return self.outlook().wealth

    @property
    def fdp_estimate(self) -> float:
        """The stakes that are not refunded, for each released discovery."""
        return self.outlook().fdp_estimate

    @property
    def guarantee(self) -> str:
        """What the stream promises, in words."""
        return self.procedure.guarantee(self.settings)

    @property
    def claims(self) -> tuple[Claim, ...]:
        """Each error rate that it controls, with the assumptions."""
        return self.procedure.claims_for(self.settings)

    @property
    def started(self) -> int:
        """How many tests have started."""
        return self._conflicts.started

    @property
    def running(self) -> int:
        """How many are running."""
        return self._conflicts.running

    @property
    def max_lag(self) -> int | None:
        """The largest lag that the next start may have, or None if any will do."""
        return self._conflicts.max_lag

    @property
    def unreleased(self) -> int:
        """How many tests the stream holds in memory."""
        return len(self._conflicts.entries)

    def state(self) -> dict[str, Any]:
        """All but the settings, fit for JSON."""
        return {
            "discoveries": self.discoveries,
            "conflicts": self._conflicts.state(),
            "procedure": self.procedure.state(),
        }

    @classmethod
    def restore(cls, settings: Mapping[str, Any], state: Mapping[str, Any]) -> Self:
        """Rebuild a stream.

        Args:
            settings: Its `settings`.
            state: What its `state()` gave, under this `STATE_FORMAT` or an earlier one.

        Returns:
            A stream that carries on from there.
        """
        stream = cls(**settings)
        stream.discoveries = state["discoveries"]
        stream._conflicts.restore(state["conflicts"])
        stream.procedure.restore(state["procedure"])
        return stream


def _batch_of(batch: str | int | None, team: str, dataset: str | None) -> Batch | None:
    if dataset is None:
        return None if batch is None else (team, str(batch))
    if batch is not None:
        raise InvalidInput("A test has a batch or a dataset. Leave one out.", field="dataset")
    return DATASETS, str(dataset)
