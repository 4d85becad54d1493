"""`alphaledger simulate`: measure power and error rates on made-up tests."""

import dataclasses
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from alphaledger.cli.flags import dashed, with_options
from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import Option
from alphaledger.simulation.programme import PROGRAMME_OPTIONS, Programme

if TYPE_CHECKING:
    from alphaledger.simulation.study import MethodRates, Study

app = typer.Typer()

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_MORE = "More about the programme"
_COMMON = ("tests", "share", "harmful", "effect", "overlap", "stopping")


def _flag(meaning: str, default: object = None, heading: str | None = "Running and saving") -> Any:
    """An option whose default is applied later, so that a scenario can tell it was not given."""
    text = meaning if default is None else f"{meaning} By default, {default}."
    return typer.Option(help=text, rich_help_panel=heading)


def _with_its_default(option: Option) -> Option:
    default = getattr(Programme, option.name)
    note = f" By default, {default}." if default else ""
    return dataclasses.replace(option, meaning=option.meaning + note)


@app.command()
@with_options("described", map(_with_its_default, PROGRAMME_OPTIONS.values()), _MORE, _COMMON)
def simulate(
    described: dict[str, Any],
    scenario: Annotated[
        str | None, typer.Argument(help="A named study. Leave it out to describe your own.")
    ] = None,
    list_scenarios: Annotated[bool, typer.Option("--list", help="List the scenarios.")] = False,
    procedure: Annotated[
        list[str] | None,
        _flag(
            "A procedure to compare, with any settings: saffron-steady:gamma.half_life=30. "
            "Repeat it for more. The baselines are uncorrected, bh, storey-bh, addis-graph and "
            "naive-lord.",
            heading=None,
        ),
    ] = None,
    alpha: Annotated[float | None, _flag("The error rate to control.", 0.05, None)] = None,
    vary: Annotated[str | None, _flag("Try several values of one number: overlap=1,10,50.")] = None,
    trials: Annotated[int | None, _flag("Trials of each case.", "200 or the scenario's")] = None,
    seed: Annotated[int, _flag("The same seed gives the same results.")] = 0,
    processes: Annotated[int | None, _flag("Processes to use.", "one for each core")] = None,
    csv: Annotated[
        Path | None, _flag("Write every rate to this CSV file; - prints it in place of the table.")
    ] = None,
    plot: Annotated[Path | None, _flag("Draw the results in this PNG, SVG or PDF file.")] = None,
) -> None:
    """Measure the power and error rates of procedures, on your programme or a named scenario."""
    from alphaledger.simulation.comparison import comparison
    from alphaledger.simulation.scenarios import SCENARIOS, scenario_named
    from alphaledger.simulation.study import TRIALS
    from alphaledger.simulation.tables import as_csv, as_table

    if list_scenarios:
        for name, build in SCENARIOS.items():
            typer.echo(f"{name:18}{build().title}")
        return
    if scenario is None:
        study = comparison(described, procedure or (), 0.05 if alpha is None else alpha, vary)
    else:
        study = scenario_named(scenario)
        given = {"procedure": procedure, "alpha": alpha, "vary": vary, **described}
        for name, value in given.items():
            if value is not None:
                raise InvalidInput(
                    f"A scenario fixes its own programme and procedures. Leave out "
                    f"{dashed(name)}, or leave out the scenario."
                )
    if trials is not None:
        study = dataclasses.replace(study, trials=TRIALS.check(trials))
    _check_outputs(csv, plot)
    results = _run(study, seed, processes)
    if csv == Path("-"):
        sys.stdout.write(as_csv(study, results))
    else:
        typer.echo(as_table(study, results))
        if csv:
            csv.write_text(as_csv(study, results), encoding="utf-8")
    if plot:
        from alphaledger.simulation.plots import figure_of

        figure_of(study, results).savefig(plot, dpi=90)


def _check_outputs(csv: Path | None, plot: Path | None) -> None:
    """Before the run, so that a slip in a path does not cost its results."""
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise InvalidInput(f"The name of a plot must end in one of {', '.join(_PLOT_SUFFIXES)}.")
    if csv and csv == plot:
        raise InvalidInput("--csv and --plot name the same file. Give each its own.")
    for path in filter(None, (csv, plot)):
        if path.is_dir() or not path.parent.is_dir():
            raise InvalidInput(f"Cannot write {str(path)!r}. Name a file in a folder that exists.")


def _run(study: "Study", seed: int, processes: int | None) -> list["MethodRates"]:
    from rich.console import Console
    from rich.progress import Progress

    from alphaledger.simulation.study import run

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Simulating", total=sum(study.trial_counts))
        return run(study, seed, processes, lambda trials: progress.advance(task, trials))
