"""Runs a history through the core, with no database."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from alphaledger.core.errors import AlphaledgerError, HorizonReached, NotFound, StreamStopped
from alphaledger.core.steps import CloseDatasetStep, CloseStep, StartStep, Step
from alphaledger.core.stream import Stream
from alphaledger.history.headers import LABELS
from alphaledger.history.playing import Player
from alphaledger.history.reading import History, Progress
from alphaledger.wording import guarantees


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
        return self.player.core

    @property
    def guarantee(self) -> str:
        """What the procedure promises for this history, or why it promises nothing."""
        procedure = self.stream.procedure
        if warning := self.history.sorted_warning(procedure.name):
            return f"Warning: {warning}"
        return guarantees.guarantee(self.stream.settings, self.player.tally)

    @property
    def warnings(self) -> list[str]:
        """What could void the guarantee."""
        return self.history.warnings(self.stream.procedure.name)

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
            **{name: getattr(tally, name) for name in (*counts, "wins", "losses", "undecided")},
        )

    def results(self) -> Iterator[Result]:
        """Every test of the history, in start order."""
        player = self.player
        of_p = self.stream.procedure.evidence.name == "p_value"
        columns = map(
            self.history.values, ("row", "id", "name", "team", "p_value", "e_value", *LABELS)
        )
        for number, (row, key, name, team, p, e, *labels) in enumerate(
            zip(*columns, strict=True), 1
        ):
            own = (number, str(number) if key is None else key, name, team)
            if number > player.tally.started:
                yield Result(*own, p, e, None, None, "untested", *labels)._replace(row=row)
                continue
            test = player.test(number)
            rejected = test.rejected
            if test.status != "abstained":
                p, e = (test.p_value, e) if of_p else (p, test.e_value)
            if test.status in ("abandoned", "abstained"):
                rejected = False
            yield Result._make(
                (
                    *(*own, p, e, test.alpha_t, rejected, test.status, *labels),
                    *(test.estimate, test.interval_low, test.interval_high, test.verdict),
                    *(test.decision_level, test.final, row),
                )
            )


def replay(
    history: History, settings: Mapping[str, Any], progress: Progress | None = None
) -> Replay:
    """Give each test its level and decision. Progress is in tests.

    If the stream stops for good, the tests it had started still end, and the rest are `untested`.
    """
    player = Player(stream := Stream(**settings))
    run, total, stopped = Replay(history, player, stream.procedure.name), len(history), False
    for step in history.steps(stream.procedure.name):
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
