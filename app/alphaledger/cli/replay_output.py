"""Replays and comparisons on standard output: as tables for people, or as data."""

import io
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from operator import attrgetter
from typing import Any, Literal

import typer

from alphaledger.cli.terminal import printable
from alphaledger.core.fields import DESIGN
from alphaledger.history.export import csv_lines
from alphaledger.history.headers import LABELS
from alphaledger.history.replay import Replay, ReplayedTest, Summary

Format = Literal["table", "csv", "json"]
_to_json = json.JSONEncoder(check_circular=False).encode
_OF_DIRECTION = ("estimate", "interval_low", "interval_high", "verdict")


def for_terminal(line: str) -> str:
    """A line of data with its control codes spelled out. A file gets them as they are."""
    return printable(line.rstrip("\r\n")) + "\n"


def write_data(format: Format, header: Sequence[str], rows: Iterable[Any]) -> None:
    """Write named tuples: in CSV the members that `header` names, and in JSON all."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    if format == "csv":
        lines = csv_lines(header, map(attrgetter(*header), rows))
        sys.stdout.writelines(map(for_terminal, lines) if sys.stdout.isatty() else lines)
    else:
        sys.stdout.write("[")
        for number, row in enumerate(rows):
            sys.stdout.write(f"{',' if number else ''}\n{_to_json(row._asdict())}")
        sys.stdout.write("\n]\n")
    sys.stdout.flush()


def result_columns(run: Replay) -> list[str]:
    """CSV leaves out the groups of columns that this replay has no use for."""
    has = run.history.has
    used = {
        LABELS: any(map(has, LABELS)),
        _OF_DIRECTION: _has_estimates(run) or any(has(option.name) for option in DESIGN),
        ("decision_level", "final"): run.stream.procedure.decides_later,
        ("alarm",): run.wins_only,
    }
    unused = {name for group in used if not used[group] for name in group}
    return [name for name in ReplayedTest._fields if name not in unused]


def _has_estimates(run: Replay) -> bool:
    possible = any(map(run.history.has, ("estimate", "control_n", "has_looks", "calls")))
    return possible and any(test.estimate is not None for test in run.player.tests())


def _figure(value: float | None) -> str:
    return "-" if value is None else str(value) if type(value) is int else f"{value:.6g}"


def print_results(run: Replay) -> None:
    history, procedure = run.history, run.stream.procedure
    parts = ["id"]
    if not history.has("id"):
        parts = [name for name in ("name", *LABELS) if history.has(name)] or parts

    def labels() -> Iterator[str]:
        for number, texts in enumerate(zip(*map(history.values, parts), strict=True), 1):
            yield printable(" / ".join(filter(None, texts)) or str(number) * (parts == ["id"]))

    figures = [
        *["estimate"] * _has_estimates(run),
        procedure.evidence.name,
        *["alpha_t"] * (not procedure.needs_batch),
        *["decision_level"] * procedure.decides_later,
    ]
    if any(b != a + 1 for a, b in pairwise(history.values("row"))):
        figures.insert(0, "row")  # The order is not simply the file's.
    digits, width = max(len(str(len(history))), 5), min(max([4, *map(len, labels())]), 40)
    columns = "".join(f"{{:>{7 if name == 'row' else max(len(name), 12)}}}  " for name in figures)
    line = f"{{:>{digits}}}  {{:{width}}}  {columns}{{}}\n"
    write = sys.stdout.write
    write(line.format("index", parts[0] if len(parts) == 1 else "test", *figures, "decision"))
    figures_of = attrgetter(*figures)
    for test, label in zip(run.results(), labels(), strict=True):
        numbers = map(_figure, figures_of(test))
        write(line.format(test.index, label, *numbers, _decision(test) + ", alarm" * test.alarm))
    sys.stdout.flush()


def _decision(test: ReplayedTest) -> str:
    if test.status != "finished":
        return test.status
    if test.rejected is None:
        return "undecided"
    if test.rejected:
        return "discovery" if test.verdict == "discovery" else f"discovery: {test.verdict}"
    return "not rejected" + " so far" * (test.final is False)


def in_words(summary: Summary) -> Iterator[str]:
    rare = ("abandoned", "abstained", "untested")
    states = ["finished", "running", *(state for state in rare if getattr(summary, state))]
    counts = ", ".join(f"{getattr(summary, state):,} {state}" for state in states)
    yield f"Procedure: {summary.procedure}"
    yield f"Tests: {summary.tests:,} ({counts})"
    wins, losses, apart = summary.wins, summary.losses, ""
    if wins or losses:
        apart = f"{wins:,} win{'s' * (wins != 1)}, {losses:,} loss{'es' * (losses != 1)}"
        if unknown := summary.discoveries - wins - losses:
            apart += f", {unknown:,} of unknown direction"
    yield f"Discoveries: {summary.discoveries:,}{apart and f' ({apart})'}"
    if summary.alarms:
        yield f"Alarms: {summary.alarms:,}. These look worse, and are outside the guarantee."
    if summary.undecided:
        yield f"Undecided: {summary.undecided:,}, until their batches are closed and have ended"
    yield (
        f"Wealth: {_figure(summary.wealth)}. FDP estimate: {_figure(summary.fdp_estimate)}. "
        f"Next level: {_figure(summary.next_alpha_t)}."
    )


def print_summaries(summaries: list[Summary]) -> None:
    def if_any(*names: str) -> tuple[str, ...]:
        return names * any(getattr(summary, name) for summary in summaries for name in names)

    rare = (n for n in ("alarms", "undecided", "abandoned", "abstained", "untested") if if_any(n))
    names = ["tests", "discoveries", *if_any("wins", "losses"), "running", *rare]
    names += ["wealth", "fdp_estimate", "next_alpha_t"]
    rows = [["procedure", *names]]
    for summary in summaries:
        values = (getattr(summary, name) for name in names)
        rows.append(
            [summary.procedure, *(f"{v:,}" if type(v) is int else _figure(v) for v in values)]
        )
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        typer.echo("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]))
