"""Runs a history through the core, with no database."""

from array import array
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from alphaledger.core.errors import AlphaledgerError, HorizonReached, StreamStopped
from alphaledger.core.settings import START_FIELDS
from alphaledger.core.steps import EndStep, StartStep
from alphaledger.core.stream import Stream
from alphaledger.history.reading import History, Progress

_STATUSES = ("running", "finished", "finished", "abandoned", "abstained", "untested")
_RUNNING, _FINISHED, _REJECTED, _ABANDONED, _ABSTAINED, _UNTESTED = range(len(_STATUSES))


class Result(NamedTuple):
    """One test. `id` is its index if the file gives it none. `rejected` is None until it ends."""

    index: int  # type: ignore[assignment]  # It hides tuple.index.
    id: str
    name: str | None
    team: str | None
    p_value: float | None
    e_value: float | None
    alpha_t: float | None
    rejected: bool | None
    status: str


class Summary(NamedTuple):
    """`untested` counts the tests that came after the stream had stopped."""

    procedure: str
    tests: int
    discoveries: int
    finished: int
    running: int
    abandoned: int
    abstained: int
    untested: int
    wealth: float
    fdp_estimate: float
    next_alpha_t: float | None


@dataclass
class Replay:
    """`stream` is as the history leaves it. `notes` add to the history's own."""

    history: History
    stream: Stream
    notes: list[str] = field(default_factory=list)
    _levels: "array[float]" = field(default_factory=lambda: array("d"))
    _states: bytearray = field(default_factory=bytearray)

    @property
    def summary(self) -> Summary:
        count, outlook = Counter(self._states), self.stream.outlook()
        return Summary(
            self.stream.procedure.name,
            len(self.history),
            count[_REJECTED],
            count[_FINISHED] + count[_REJECTED],
            *(count[_RUNNING], count[_ABANDONED], count[_ABSTAINED], count[_UNTESTED]),
            *(outlook.wealth, outlook.fdp_estimate, outlook.next_alpha_t),
        )

    def results(self) -> Iterator[Result]:
        """Every test of the history, in start order."""
        columns = map(self.history.values, ("id", "name", "team", "p_value", "e_value"))
        for at, (state, key, name, team, p, e) in enumerate(
            zip(self._states, *columns, strict=True)
        ):
            level = None if state == _UNTESTED else self._levels[at]
            rejected = None if state in (_RUNNING, _UNTESTED) else state == _REJECTED
            id = str(at + 1) if key is None else key
            yield Result(at + 1, id, name, team, p, e, level, rejected, _STATUSES[state])


def replay(
    history: History, settings: Mapping[str, Any], progress: Progress | None = None
) -> Replay:
    """Give each test its level and decision. Progress is in tests.

    If the stream stops for good, the tests it had started still end, and the rest are `untested`.
    """
    run = Replay(history, stream := Stream(**settings))
    levels, states, total, stopped = run._levels, run._states, len(history), False
    for step in history.steps(stream.procedure.name):
        try:
            if isinstance(step, StartStep):
                if stopped:
                    continue
                fields: dict[str, Any] = step.fields or {}
                test = stream.start(lag=step.lag, batch=step.batch, team=step.team, **fields)
                levels.append(test.alpha_t)
                states.append(_RUNNING if test.status == "running" else _ABSTAINED)
                if progress and not test.index % 4096:
                    progress(test.index, total)
            elif not isinstance(step, EndStep):
                if not stopped:
                    stream.close_batch(step.batch, team=step.team)
            elif step.number <= len(states) and states[step.number - 1] == _RUNNING:
                states[step.number - 1] = _end(stream, step)
        except (HorizonReached, StreamStopped) as stop:
            stopped = True
            left = f"{total - len(states):,} of {total:,} tests are untested"
            run.notes.append(f"{left}, from row {step.row} on. {stop.detail}")
        except AlphaledgerError as error:
            raise error.at(f"Row {step.row}", row=step.row) from None
    states.extend(bytes([_UNTESTED]) * (total - len(states)))
    run.notes.extend(_remarks(history, stream))
    if progress:
        progress(total, total)
    return run


def _end(stream: Stream, step: EndStep) -> int:
    if step.p_value is None and step.e_value is None:
        stream.abandon(step.number)
        return _ABANDONED
    rejected = stream.finish(step.number, step.p_value, e_value=step.e_value)
    return _REJECTED if rejected else _FINISHED


def _remarks(history: History, stream: Stream) -> Iterator[str]:
    for name, option in START_FIELDS.items():
        if option not in stream.procedure.start_fields and history.has(name):
            yield f"{stream.procedure.name} does not read the column {name}."
    overlapping = stream.settings.get("overlapping_batches")
    if overlapping and history.has("batch") and not history.has("batch_closed_after"):
        yield (
            "Batches overlap and the file has no batch_closed_after, so every batch stayed open "
            "and none of its tests was released."
        )
