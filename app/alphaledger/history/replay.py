"""Runs a history through the core, with no database."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count, repeat
from typing import Any, NamedTuple

from alphaledger.core.errors import AlphaledgerError, HorizonReached, NotFound, StreamStopped
from alphaledger.core.lifecycle.state import TestState
from alphaledger.core.procedures import DEFAULT_PROCEDURE
from alphaledger.core.steps import CloseDatasetStep, CloseStep, StartStep, Step
from alphaledger.core.stream import Stream
from alphaledger.history.formats.table import row_numbers
from alphaledger.history.headers import LABELS
from alphaledger.history.playing import Player
from alphaledger.history.reading import History
from alphaledger.wording import guarantees
from alphaledger.wording.doubts import worded

_UNTESTED = TestState(0, "untested", 0.0)


class ReplayedTest(NamedTuple):
    """One test. `id` is its index if the file gives it none. `rejected` is None until it has ended
    and been decided. `decision_level` and `final` belong to procedures that decide later. `row` is
    its place in the file, as messages number it. Only a stream for wins only raises an `alarm`."""

    index: int  # type: ignore[assignment]  # It hides tuple.index.
    id: str
    name: str | None
    team: str | None
    p_value: float | None
    e_value: float | None
    alpha_t: float | None
    rejected: bool | None
    status: str
    experiment: str | None = None
    variant: str | None = None
    metric: str | None = None
    estimate: float | None = None
    interval_low: float | None = None
    interval_high: float | None = None
    verdict: str | None = None
    decision_level: float | None = None
    final: bool | None = None
    row: int | None = None
    alarm: bool = False


class Summary(NamedTuple):
    """`untested` counts the tests that came after the stream had stopped. A discovery whose
    direction is unknown is neither a win nor a loss."""

    procedure: str
    tests: int
    discoveries: int
    finished: int
    running: int
    abandoned: int
    abstained: int = 0
    untested: int = 0
    wealth: float | None = None
    fdp_estimate: float | None = None
    next_alpha_t: float | None = None
    wins: int = 0
    losses: int = 0
    undecided: int = 0
    alarms: int = 0


@dataclass
class Replay:
    """`stream` is as the history leaves it. `notes` add to the history's own."""

    history: History
    player: Player
    label: str
    notes: list[str] = field(default_factory=list)

    @property
    def stream(self) -> Stream:
        return self.player.core

    @property
    def guarantee(self) -> str:
        """What the procedure promises for this history, or why it promises nothing."""
        procedure = self.stream.procedure
        if warning := self.history.sorted_warning(procedure.name):
            return f"Warning: {warning}"
        return guarantees.guarantee(self.stream.settings, self.player.tally)

    @property
    def wins_only(self) -> bool:
        return bool(self.stream.settings.get("wins_only"))

    @cached_property
    def doubts(self) -> list[str]:
        """The warnings that the tests would have in a stream: one for each kind, with its rows."""
        rows: dict[str, list[int]] = {}
        first: dict[str, Mapping[str, float]] = {}
        if self.history.may_raise_doubts:
            for row, test in zip(self.history.values("row"), self.player.tests(), strict=False):
                for code, figures in test.doubts.items():
                    rows.setdefault(code, []).append(row)
                    first.setdefault(code, figures)
        found = []
        for code, message in worded(first):
            row, *others = rows[code]
            likewise = f" Likewise in {row_numbers(others)}." if others else ""
            found.append(f"Row {row}: {message}{likewise}")
        about_looks = self.stream.procedure.looks_warning(self.stream.settings)
        if about_looks and self.history.takes_looks:
            found.append(about_looks.message)
        return found

    @cached_property
    def summary(self) -> Summary:
        tally, outlook = self.player.tally, self.stream.outlook()
        counts = ("discoveries", "finished", "running", "abandoned", "abstained")
        return Summary(
            procedure=self.label,
            tests=len(self.history),
            untested=len(self.history) - tally.started,
            wealth=outlook.wealth,
            fdp_estimate=outlook.fdp_estimate,
            next_alpha_t=outlook.next_alpha_t,
            alarms=sum(bool(test.alarm) for test in self.player.tests()) if self.wins_only else 0,
            **{name: getattr(tally, name) for name in (*counts, "wins", "losses", "undecided")},
        )

    def results(self) -> Iterator[ReplayedTest]:
        """Every test of the history, in start order."""
        of_p = self.stream.procedure.evidence.name == "p_value"
        names = ("row", "id", "name", "team", "p_value", "e_value", *LABELS)
        given = zip(*map(self.history.values, names), strict=True)
        tests = zip(count(1), given, chain(self.player.tests(), repeat(_UNTESTED)))
        for index, (row, key, name, team, p, e, experiment, variant, metric), test in tests:
            if (status := test.status) not in ("abstained", "untested"):
                p, e = (test.p_value, e) if of_p else (p, test.e_value)
            yield ReplayedTest(
                index,
                str(index) if key is None else key,
                name,
                team,
                p,
                e,
                alpha_t=None if test is _UNTESTED else test.alpha_t,
                rejected=False if status in ("abandoned", "abstained") else test.rejected,
                status=status,
                experiment=experiment,
                variant=variant,
                metric=metric,
                estimate=test.estimate,
                interval_low=test.interval_low,
                interval_high=test.interval_high,
                verdict=test.verdict,
                decision_level=test.decision_level,
                final=test.final,
                row=row,
                alarm=bool(test.alarm),
            )


def replay(
    history: History,
    settings: Mapping[str, Any],
    progress: Callable[[int, int], None] | None = None,
) -> Replay:
    """Give each test its level and decision. Progress is in tests.

    If the stream stops for good, the tests it had started still end, and the rest are `untested`.
    """
    player = Player(stream := Stream(**settings))
    player.tally.asserted_ends = history.asserted_ends or None
    run, total, stopped = Replay(history, player, stream.procedure.name), len(history), False
    for step in history.steps(stream.procedure.name, labelled=False):
        try:
            if stopped:
                _take_after_the_stop(player, step)
            else:
                player.take(step)
            if progress and isinstance(step, StartStep) and not player.tally.started % 4096:
                progress(player.tally.started, total)
        except (HorizonReached, StreamStopped) as stop:
            stopped = True
            left = f"{total - player.tally.started:,} of {total:,} tests are untested"
            run.notes.append(f"{left}, from row {step.row} on. {stop.detail}")
        except AlphaledgerError as error:
            raise error.at(f"Row {step.row}", row=step.row) from None
    run.notes.extend(history.remarks(stream.settings))
    if history.has("planned_end_n") or history.has("planned_end_at"):
        tests = zip(history.values("row"), player.tests(), strict=False)
        if early := [row for row, test in tests if test.rejected and test.at_planned_end is False]:
            run.notes.append(
                f"The tests of {row_numbers(early)} were discoveries before their planned ends. An "
                "early effect can fade."
            )
    if progress:
        progress(total, total)
    return run


def _take_after_the_stop(player: Player, step: Step) -> None:
    """A step about an untested test, or its batch, is passed over."""
    if isinstance(step, CloseStep | CloseDatasetStep):
        with suppress(NotFound):
            player.take(step)
    elif not isinstance(step, StartStep) and step.number <= player.tally.started:
        player.take(step)


def wins_only_hint(history: History, given: Mapping[str, Any], switch: str) -> str | None:
    """Advice for a user who chose no procedure. `switch` is how she would ask for wins only."""
    if given.get("procedure") or "wins_only" in given or not history.has_directions:
        return None
    return (
        f"This used the default, {DEFAULT_PROCEDURE}, on wins and losses together. To ask which "
        f"changes are better, add {switch}: it usually finds more wins."
    )
