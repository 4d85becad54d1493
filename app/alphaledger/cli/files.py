"""Commands that run a file of past tests, with no server."""

import sys
import tempfile
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from alphaledger.cli import replay_output
from alphaledger.cli.flags import hint_if_default, with_read_options, with_settings
from alphaledger.cli.replay_output import Format
from alphaledger.cli.report import print_report
from alphaledger.cli.terminal import print_remarks, printable, progress
from alphaledger.core.errors import AlphaledgerError, InvalidInput
from alphaledger.core.limits import MAX_HISTORY_BYTES
from alphaledger.core.settings import resolve_settings
from alphaledger.history import comparison
from alphaledger.history.reading import History, ReadOptions, read_history
from alphaledger.history.replay import Replay, Summary, replay, wins_only_hint

app = typer.Typer()

_HINDSIGHT = (
    "Warning: choosing a procedure after seeing these results voids its guarantee for this "
    "history. Use the comparison to choose for future tests."
)
_BASELINES = (
    "uncorrected judges every result at alpha, and has no guarantee. offline-bh is Benjamini and "
    "Hochberg's rule, which must wait for every result."
)

File = Annotated[
    Path, typer.Argument(help="A CSV, TSV, xlsx, JSON or Parquet file, or - for standard input.")
]
Output = Annotated[
    Format, typer.Option(help="With csv or json, standard output holds the data alone.")
]


@app.command("replay")
@with_read_options
@with_settings
def replay_file(
    file: File,
    settings: dict[str, Any],
    options: ReadOptions,
    format: Output = "table",
    report: Annotated[
        bool, typer.Option("--report", help="Show what the tests gained and cost, and no list.")
    ] = False,
) -> None:
    """Give each test in a file its level and decision."""
    resolved = resolve_settings(settings)
    if report and format == "csv":
        raise InvalidInput("A report is not a table. Use --format json, or leave --format out.")
    history = _read(file, options)
    if report:
        from alphaledger.service.file_reports import report_on_history  # It is slow to import.

        _hint(history, settings)
        if warning := history.sorted_warning(resolved["procedure"]):
            print_remarks("Warning", [warning])
        print_report(report_on_history(history, settings, file.name), format == "json")
        return
    run = _replay(history, resolved)
    print_remarks("Note", run.notes)
    print_remarks("Warning", run.doubts)
    _hint(history, settings)
    if format == "table":
        replay_output.print_results(run)
    else:
        replay_output.write_data(format, replay_output.result_columns(run), run.results())
    for line in ("", *replay_output.in_words(run.summary), run.guarantee):
        typer.echo(printable(line), err=format != "table")


def _hint(history: History, settings: dict[str, Any]) -> None:
    if hint := wins_only_hint(history, settings, "--wins-only"):
        print_remarks("Hint", [hint])
    else:
        hint_if_default(settings)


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
    everything: Annotated[
        bool, typer.Option("--all", help="Give a row to every procedure, recommended or not.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw discoveries and levels to this PNG, SVG or PDF file.")
    ] = None,
    format: Output = "table",
) -> None:
    """Run several procedures on one file. A setting goes to each procedure that uses it."""
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InvalidInput("The name given to --plot must end in .png, .svg or .pdf.")
    history = _read(file, options)
    names = [name.strip() for item in procedure or () for name in item.split(",")]
    names = [name for name in names if name not in (*comparison.BASELINES, "bh")]
    runs = _replay_each(history, names, settings)
    _tell_once(runs)
    leading = [run for run in runs if run.stream.procedure.name in comparison.LEADING]
    shown = runs if names or everything else leading or runs
    if plot:
        comparison.plot(shown, plot)
    baselines = comparison.baselines(max(runs, key=lambda run: run.summary.finished))
    if format == "table":
        replay_output.print_summaries([*(run.summary for run in shown), *baselines])
        if folded := [run.summary for run in runs if not any(run is other for other in shown)]:
            counts = ", ".join(f"{other.procedure}~{other.discoveries:,}" for other in folded)
            text = f"Discoveries of the others (--all gives their rows): {counts}."
            typer.echo("\n" + textwrap.fill(text, 100, break_on_hyphens=False).replace("~", " "))
    else:
        summaries = [*(run.summary for run in runs), *baselines]
        replay_output.write_data(format, Summary._fields, summaries)
    warnings = dict.fromkeys(history.sorted_warning(run.stream.procedure.name) for run in runs)
    for line in ("", _BASELINES, *(f"Warning: {w}" for w in warnings if w), _HINDSIGHT):
        typer.echo(printable(line), err=format != "table")


def _replay_each(history: History, chosen: list[str], settings: dict[str, Any]) -> list[Replay]:
    """If the user chose no procedures, one that refuses the file or a setting is only left out."""
    names = chosen or comparison.default_procedures(history, settings)
    each, runs, refusals = comparison.own_settings(names, settings), [], []
    for label, own in (each if chosen else comparison.with_suggestions(each)).items():
        try:
            runs.append(replace(_replay(history, own), label=label))
        except AlphaledgerError as error:
            refusals.append(error.at(label))
            if chosen:
                raise refusals[0] from None
    if not runs:
        raise refusals[0]
    print_remarks("Note", (f"Left out {refusal.detail}" for refusal in refusals))
    return runs


def _tell_once(runs: list[Replay]) -> None:
    """Each note of these replays, with the procedures that it is about."""
    about: dict[str, list[str]] = {}
    for run in runs:
        for note in run.notes:
            note = note.replace(f"{run.stream.procedure.name} does not", "It does not", 1)
            about.setdefault(note, []).append(run.label)
    print_remarks("Note", (f"{', '.join(labels)}: {note}" for note, labels in about.items()))
    print_remarks("Warning", runs[0].doubts)


def _read(path: Path, options: ReadOptions) -> History:
    """Read a history, with its progress and all that it understood on standard error."""
    with seekable(path) as file, progress("Reading") as show:
        history = read_history(file, allow_empty_export(path, options), show)
    print_remarks("Note", [*history.understood, *history.notes])
    print_remarks("Warning", history.warnings())
    return history


def allow_empty_export(path: Path, options: ReadOptions) -> ReadOptions:
    """An empty stream's JSON Lines export is an empty file, which only its name can show."""
    empty = path.suffix.lower() in (".jsonl", ".ndjson") and path.is_file()
    return replace(options, format="jsonl") if empty and not path.stat().st_size else options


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
        return replay(history, settings, show)
