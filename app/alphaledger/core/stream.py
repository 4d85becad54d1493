"""A stream of tests that share one budget: a conflict set joined to a procedure."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, Self

from alphaledger.core.conflicts import Batch, ConflictCounts, Conflicts, Entry
from alphaledger.core.errors import (
    AlphaledgerError,
    HorizonReached,
    InvalidInput,
    StillRunning,
)
from alphaledger.core.options import E_VALUE, LAG, P_VALUE
from alphaledger.core.procedures import PROCEDURES
from alphaledger.core.procedures.base import NO_FIELDS, Fields, Procedure
from alphaledger.core.settings import no_conflicts, resolve_fields, resolve_settings

# Raise this whenever the meaning of any `state()` changes. Older snapshots are then rebuilt.
STATE_FORMAT = 1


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
        return self.reported.get("prior_weight_used")


class Outlook(NamedTuple):
    """The stream as a start with no optional fields would find it."""

    wealth: float
    fdp_estimate: float
    next_alpha_t: float | None
    refusal: str | None


class Stream:
    """Takes the settings of `POST /streams`, with `lambda_` for `lambda`.

    >>> stream = Stream(procedure="saffron", alpha=0.05)
    >>> test = stream.start()
    >>> round(test.alpha_t, 6), stream.finish(test.index, 0.0003)
    (0.005469, True)

    A stream remembers only the tests in conflict. A call that raises has changed nothing. It is
    not safe to share between threads.
    """

    def __init__(self, procedure: str | None = None, **settings: Any) -> None:
        if "lambda_" in settings:
            settings["lambda"] = settings.pop("lambda_")
        self.settings = resolve_settings({"procedure": procedure, **settings})
        self.procedure: Procedure = PROCEDURES[self.settings["procedure"]](self.settings)
        self.discoveries = 0
        self._conflicts = Conflicts(self.settings.get("overlapping_batches", False))
        self._lag: int = self.settings.get("lag", 0)
        self._max_level: float = self.settings["max_level"]
        self._horizon: int | None = self.settings.get("gamma", {}).get("horizon")

    def start(
        self,
        *,
        lag: int | None = None,
        batch: str | int | None = None,
        team: str = "",
        issued: float | None = None,
        **fields: float | None,
    ) -> StartedTest:
        """Start the next test. Batch labels are each team's own.

        `issued` replays a start from a ledger: that level is a fact, and replaces the computed one.
        """
        procedure, conflicts = self.procedure, self._conflicts
        lag = self._lag if lag is None else LAG.check(lag)
        key = None if batch is None else (team, str(batch))
        own = self._admit(lag, key, fields)

        closed: tuple[Batch, ...] = ()
        if key is not None:
            closed = tuple(conflicts.closed_by(key))
            for previous in closed:
                conflicts.close(previous)
        position = conflicts.started
        for entry in conflicts.release(lag):
            procedure.release(entry, position)

        t = position + 1
        computed = min(procedure.level(t, own), self._max_level)
        level = computed if issued is None else issued
        stake = procedure.charge(t, level, own)
        counts = conflicts.counts()
        conflicts.add(Entry(t, level, stake, key))
        status = "running"
        if procedure.abstains:
            status = "abstained"
            self.abandon(t)
        wealth, estimate = procedure.account()
        reported = procedure.reported()
        return StartedTest(
            t, level, status, stake, lag, counts, wealth, estimate, closed, reported, computed
        )

    def _admit(self, lag: int, batch: Batch | None, given: Mapping[str, Any]) -> Fields:
        """Make every check of a start, and return its own fields."""
        procedure, conflicts = self.procedure, self._conflicts
        own = NO_FIELDS
        if given or procedure.start_fields:
            own = resolve_fields(type(procedure), given)
        if procedure.one_at_a_time:
            if lag or batch:
                raise no_conflicts(type(procedure), "lag" if lag else "batch")
            if conflicts.running:
                raise StillRunning(
                    f"{procedure.name} takes one test at a time, and test {conflicts.started} is "
                    "running. Finish or abandon it first."
                )
        if conflicts.started == self._horizon:
            raise HorizonReached(
                f"The stream has taken the {self._horizon} tests of its gamma.horizon, and its "
                "budget covers no more. Further tests need a new stream."
            )
        conflicts.check(lag, batch)
        procedure.admit(conflicts.started + 1, own)
        return own

    def finish(
        self, index: int, p_value: float | None = None, *, e_value: float | None = None
    ) -> bool:
        """End a test with its p-value (its e-value, for e-lond). True if it is a discovery."""
        return self._end(index, self.evidence(p_value, e_value))

    def evidence(self, p_value: float | None, e_value: float | None) -> float:
        """The one value that this procedure judges a test by, checked."""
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
        """End a test with no outcome. It is never a discovery, and never refunded."""
        self._end(index, None)

    def _end(self, index: int, value: float | None) -> bool:
        entry = self._conflicts.end(index)
        entry.value = value
        if value is not None and entry.level > 0 and self.procedure.rejects(value, entry.level):
            entry.rejected = True
            self.discoveries += 1
        if self.procedure.one_at_a_time:  # No lag can follow, so there is no start to wait for.
            for released in self._conflicts.release(0):
                self.procedure.release(released, released.index)
        return entry.rejected

    def close_batch(self, batch: str | int, *, team: str = "") -> None:
        """Close a batch, so that its ended tests can be released. Closing it again does nothing."""
        self._conflicts.close((team, str(batch)))

    def forget_closed_batches(self) -> None:
        """Drop the labels of closed batches. The caller must then refuse their reuse itself."""
        self._conflicts.closed_batches.clear()

    def outlook(self) -> Outlook:
        """Wealth, FDP estimate and level as the next plain start would find them."""
        procedure, position = copy.copy(self.procedure), self._conflicts.started
        for entry in self._conflicts.releasable(self._lag):
            procedure.release(entry, position)
        wealth, estimate = procedure.account()
        try:
            own = self._admit(self._lag, None, {})
        except AlphaledgerError as refusal:
            return Outlook(wealth, estimate, None, refusal.detail)
        level = min(procedure.level(position + 1, own), self._max_level)
        return Outlook(wealth, estimate, level, None)

    def conflicts(self) -> Iterator[tuple[int, list[str]]]:
        """The index of each test that the next plain start would conflict with, and the causes."""
        return self._conflicts.reasons(self._lag)

    @property
    def next_alpha_t(self) -> float | None:
        return self.outlook().next_alpha_t

    @property
    def wealth(self) -> float:
        return self.outlook().wealth

    @property
    def fdp_estimate(self) -> float:
        return self.outlook().fdp_estimate

    @property
    def guarantee(self) -> str:
        return self.procedure.guarantee(self.settings)

    @property
    def started(self) -> int:
        return self._conflicts.started

    @property
    def running(self) -> int:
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
        """The stream whose `state()` this is, under the same `STATE_FORMAT`."""
        stream = cls(**settings)
        stream.discoveries = state["discoveries"]
        stream._conflicts.restore(state["conflicts"])
        stream.procedure.restore(state["procedure"])
        return stream
