"""Runs a history through the core, with no database."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from alphaledger.core.errors import AlphaledgerError, HorizonReached, NotFound, StreamStopped
from alphaledger.core.inference.findings import verdict
from alphaledger.core.results import Design
from alphaledger.core.steps import (
    CloseDatasetStep,
    CloseStep,
    CorrectStep,
    EndStep,
    LookStep,
    StartStep,
    Step,
)
from alphaledger.core.stream import Stream
from alphaledger.history.headers import LABELS
from alphaledger.history.playing import (
    ABANDONED,
    ABSTAINED,
    FINISHED,
    REJECTED,
    RUNNING,
    UNDECIDED,
    UNTESTED,
    Player,
)
from alphaledger.history.reading import History, Progress

_STATUSES = ("running", "finished", "finished", "finished", "abandoned", "abstained", "untested")
_PLAIN = Design()


class Result(NamedTuple):
    """One test. `id` is its index if the file gives it none. `rejected` is None until it has ended
    and been decided. `decision_level` and `final` belong to procedures that decide later. `row` is
    its place in the file, as messages number it."""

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


class Summary(NamedTuple):
    """`untested` counts the tests that came after the stream had stopped. A discovery whose
    direction is unknown is neither a win nor a loss."""

    procedure: str
    tests: int
    discoveries: int
    finished: int
    running: int
    abandoned: int
    abstained: int
    untested: int
    wealth: float | None
    fdp_estimate: float | None
    next_alpha_t: float | None
    wins: int = 0
    losses: int = 0
    undecided: int = 0


@dataclass
class Replay:
    """`stream` is as the history leaves it. `notes` add to the history's own."""

    history: History
    player: Player
    label: str
    notes: list[str] = field(default_factory=list)

    @property
    def stream(self) -> Stream:
        return self.player.stream

    @property
    def guarantee(self) -> str:
        """What the procedure promises for this history, or why it promises nothing."""
        procedure = self.stream.procedure
        if warning := self.history.sorted_warning(procedure.name):
            return f"Warning: {warning}"
        return procedure.guarantee(self.stream.settings, len(self.player.overpaid))

    @property
    def warnings(self) -> list[str]:
        """What could void the guarantee."""
        return self.history.warnings(self.stream.procedure.name)

    @cached_property
    def summary(self) -> Summary:
        states, outlook = self.player.states, self.stream.outlook()
        count = Counter(states)
        verdicts = Counter(self.verdict(at, True) for at, s in enumerate(states) if s == REJECTED)
        return Summary(
            self.label,
            len(self.history),
            count[REJECTED],
            count[FINISHED] + count[REJECTED] + count[UNDECIDED],
            *(count[RUNNING], count[ABANDONED], count[ABSTAINED], count[UNTESTED]),
            *(outlook.wealth, outlook.fdp_estimate, outlook.next_alpha_t),
            *(verdicts["win"], verdicts["loss"], count[UNDECIDED]),
        )

    def verdict(self, at: int, rejected: bool | None) -> str | None:
        """The verdict of the test at this place, from 0, if it were decided so."""
        estimate = None if self.player.is_stale(at + 1) else _known(self.player.estimates[at])
        return verdict(rejected, estimate, self.player.designs.get(at + 1, _PLAIN))

    def results(self) -> Iterator[Result]:
        """Every test of the history, in start order."""
        player, procedure = self.player, self.stream.procedure
        of_p, later = procedure.evidence.name == "p_value", procedure.decides_later
        columns = map(
            self.history.values, ("row", "id", "name", "team", "p_value", "e_value", *LABELS)
        )
        tests = zip(player.states, *columns, strict=True)
        for at, (state, row, key, name, team, p, e, *labels) in enumerate(tests):
            own = (at + 1, str(at + 1) if key is None else key, name, team)
            if state == UNTESTED:
                yield Result(*own, p, e, None, None, "untested", *labels)._replace(row=row)
                continue
            if state != ABSTAINED:
                value = _known(player.values[at])
                p, e = (value, e) if of_p else (p, value)
            rejected = None if state in (RUNNING, UNDECIDED) else state == REJECTED
            decision = player.decisions.get(at + 1)
            unchanged = player.levels[at] if later and not procedure.needs_batch else None
            yield Result._make(
                (
                    *(*own, p, e, player.levels[at], rejected, _STATUSES[state], *labels),
                    *(_known(player.estimates[at]), *player.intervals.get(at + 1, (None, None))),
                    self.verdict(at, rejected if state in (FINISHED, REJECTED) else None),
                    decision.decision_level if decision else unchanged,
                    bool(decision and decision.final) if later else None,
                    row,
                )
            )


def _known(value: float) -> float | None:
    return value if value == value else None


def replay(
    history: History, settings: Mapping[str, Any], progress: Progress | None = None
) -> Replay:
    """Give each test its level and decision. Progress is in tests.

    If the stream stops for good, the tests it had started still end, and the rest are `untested`.
    """
    player = Player(stream := Stream(**settings))
    run, total, stopped = Replay(history, player, stream.procedure.name), len(history), False
    later = stream.procedure.decides_later
    for step in history.steps(stream.procedure.name):
        try:
            if not isinstance(step, StartStep):
                _take(player, step, stopped)
            elif not stopped and not (number := player.start(step)) % 4096 and progress:
                progress(number, total)
        except (HorizonReached, StreamStopped) as stop:
            stopped = True
            left = f"{total - len(player.states):,} of {total:,} tests are untested"
            run.notes.append(f"{left}, from row {step.row} on. {stop.detail}")
        except AlphaledgerError as error:
            raise error.at(f"Row {step.row}", row=step.row) from None
        if later:
            player.take_decisions()
    player.states.extend(bytes([UNTESTED]) * (total - len(player.states)))
    run.notes.extend(history.remarks(stream.settings))
    if progress:
        progress(total, total)
    return run


def _take(player: Player, step: Step, stopped: bool) -> None:
    """Any step but a start. One about an untested test, or its batch, is passed over."""
    if isinstance(step, EndStep | LookStep | CorrectStep):
        if step.number > len(player.states):
            return
        if isinstance(step, EndStep):
            player.end(step)
        elif isinstance(step, LookStep):
            player.look(step)
        else:
            player.correct(step)
        return
    with suppress(*[NotFound] * stopped):
        if isinstance(step, CloseStep):
            player.stream.close_batch(step.batch, team=step.team)
        elif isinstance(step, CloseDatasetStep):
            player.stream.close_dataset(step.dataset)
