"""Commands that run a file of past tests, with no server."""

import io
import json
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from alphaledger.cli.flags import with_read_options, with_settings
from alphaledger.cli.terminal import printable, progress
from alphaledger.core.errors import AlphaledgerError, InvalidInput
from alphaledger.core.limits import MAX_HISTORY_BYTES
from alphaledger.core.settings import resolve_settings
from alphaledger.history.comparison import default_procedures, settings_for_each
from alphaledger.history.export import csv_lines
from alphaledger.history.reading import History, ReadOptions, read_history
from alphaledger.history.replay import Replay, Result, Summary, replay

app = typer.Typer()

HINDSIGHT = (
    "Warning: choosing a procedure after seeing these results voids its guarantee for this "
    "history. Use the comparison to choose for future tests."
)


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


File = Annotated[
    Path, typer.Argument(help="A CSV, TSV, xlsx or JSON Lines file, or - for standard input.")
]
Output = Annotated[
    Format, typer.Option(help="With csv or json, standard output holds the data alone.")
]


@app.command("replay")
@with_read_options
@with_settings
def replay_file(
    file: File, settings: dict[str, Any], options: ReadOptions, format: Output = Format.table
) -> None:
    """Give each test in a file its level and decision."""
    settings = resolve_settings(settings)
    run = _replay(read_file(file, options), settings)
    if format is Format.table:
        _write(_result_table(run))
    else:
        _write_data(format, Result._fields, run.results())
    for line in ("", *_in_words(run.summary), run.stream.guarantee):
        typer.echo(line, err=format is not Format.table)


@app.command()
@with_read_options
@with_settings
def compare(
    file: File,
    settings: dict[str, Any],
    options: ReadOptions,
    procedure: Annotated[
        list[str] | None,
        typer.Option(
            "--procedure",
            "--procedures",
            help="A procedure to run; repeat it, or separate names with commas. By default, all "
            "that allow conflicts and take the file's kind of result.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw discoveries and levels to this PNG, SVG or PDF file.")
    ] = None,
    format: Output = Format.table,
) -> None:
    """Run several procedures on one file. A setting goes to each procedure that uses it."""
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InvalidInput("The name given to --plot must end in .png, .svg or .pdf.")
    history = read_file(file, options)
    names = [name.strip() for item in procedure or () for name in item.split(",")]
    runs = []
    for own in settings_for_each(names or default_procedures(history), settings):
        try:
            runs.append(_replay(history, own))
        except AlphaledgerError as error:
            raise error.at(own["procedure"]) from None
    if plot:
        from alphaledger.history.plot import plot_comparison

        plot_comparison(runs, plot)
    if format is Format.table:
        _write(_summary_table([run.summary for run in runs]))
    else:
        _write_data(format, Summary._fields, (run.summary for run in runs))
    typer.echo(f"\n{HINDSIGHT}", err=format is not Format.table)


def read_file(path: Path, options: ReadOptions) -> History:
    """Read a history, with its progress and notes on standard error."""
    with seekable(path) as file, progress("Reading") as show:
        history = read_history(file, options, show)
    _note(history.notes)
    return history


@contextmanager
def seekable(path: Path) -> Iterator[Any]:
    with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as source:
        if source.seekable():
            yield source
            return
        with tempfile.TemporaryFile() as copy:
            while copy.tell() <= MAX_HISTORY_BYTES and (block := source.read(1 << 20)):
                copy.write(block)
            yield copy


def _replay(history: History, settings: dict[str, Any]) -> Replay:
    with progress(f"Replaying {settings['procedure']}") as show:
        run = replay(history, settings, show)
    _note(run.notes)
    return run


def _note(notes: Iterable[str]) -> None:
    for note in notes:
        typer.echo(f"Note: {note}", err=True)


def _write(lines: Iterable[str]) -> None:
    sys.stdout.writelines(line.rstrip() + "\n" for line in lines)
    sys.stdout.flush()


def _write_data(format: Format, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    if format is Format.csv:
        sys.stdout.writelines(csv_lines(header, rows))
    else:
        for number, row in enumerate(rows):
            sys.stdout.write(",\n" if number else "[\n")
            sys.stdout.write(json.dumps(dict(zip(header, row, strict=True))))
        sys.stdout.write("\n]\n")
    sys.stdout.flush()


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.6g}"


def _result_table(run: Replay) -> Iterator[str]:
    history, evidence = run.history, run.stream.procedure.evidence.name
    label = "name" if history.has("name") and not history.has("id") else "id"
    width = max((len(printable(text)) for text in history.values(label) if text), default=0)
    digits = len(str(len(history)))
    line = (
        f"{{:>{max(digits, 5)}}}  {{:{min(max(width, digits, 4), 40)}}}  {{:>12}}  {{:>12}}  {{}}"
    )
    yield line.format("index", label, evidence, "alpha_t", "decision")
    for test in run.results():
        verdict = "discovery" if test.rejected else "not rejected"
        yield line.format(
            test.index,
            printable(getattr(test, label) or ""),
            *(_figure(getattr(test, evidence)), _figure(test.alpha_t)),
            verdict if test.status == "finished" else test.status,
        )


def _in_words(summary: Summary) -> Iterator[str]:
    rare = ("abandoned", "abstained", "untested")
    states = ["finished", "running", *(state for state in rare if getattr(summary, state))]
    counts = ", ".join(f"{getattr(summary, state):,} {state}" for state in states)
    yield f"Procedure: {summary.procedure}"
    yield f"Tests: {summary.tests:,} ({counts})"
    yield f"Discoveries: {summary.discoveries:,}"
    yield (
        f"Wealth: {_figure(summary.wealth)}. FDP estimate: {_figure(summary.fdp_estimate)}. "
        f"Next level: {_figure(summary.next_alpha_t)}."
    )


def _summary_table(summaries: list[Summary]) -> Iterator[str]:
    always = ("tests", "discoveries", "running", "wealth", "fdp_estimate", "next_alpha_t")
    rare = [
        n for n in ("abandoned", "abstained", "untested") if any(getattr(s, n) for s in summaries)
    ]
    names = [name for name in Summary._fields if name in (*always, *rare)]
    rows = [["procedure", *names]]
    for summary in summaries:
        values = (getattr(summary, name) for name in names)
        rows.append(
            [summary.procedure, *(f"{v:,}" if type(v) is int else _figure(v) for v in values)]
        )
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        yield "  ".join([name.ljust(first), *map(str.rjust, cells, widths)])
