"""`alphaledger simulate`: measure power and error rates on made-up tests."""

import dataclasses
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from alphaledger.core.errors import InvalidInput

if TYPE_CHECKING:
    from alphaledger.simulation.study import Result, Study

app = typer.Typer()

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def _flag(meaning: str, default: object = None) -> Any:
    """An option whose default is applied later, so that a scenario can tell it was not given."""
    return typer.Option(help=meaning if default is None else f"{meaning} By default, {default}.")


@app.command()
def simulate(
    scenario: Annotated[
        str | None, typer.Argument(help="A named study. Leave it out to describe your own.")
    ] = None,
    list_scenarios: Annotated[bool, typer.Option("--list", help="List the scenarios.")] = False,
    procedure: Annotated[
        list[str] | None,
        _flag(
            "A procedure to compare, with any settings: saffron-steady:gamma.half_life=30. "
            "Repeat it for more. The baselines are uncorrected, bh, storey-bh, addis-graph and "
            "naive-lord."
        ),
    ] = None,
    alpha: Annotated[float | None, _flag("The error rate to control.", 0.05)] = None,
    tests: Annotated[int | None, _flag("Tests in one trial.", 1000)] = None,
    share: Annotated[float | None, _flag("The share of tests with a real effect.", 0.1)] = None,
    effect: Annotated[float | None, _flag("A real effect's size, in standard errors.", 3)] = None,
    alternative: Annotated[
        str | None,
        _flag("How effects vary: constant, normal, two-sided, exponential or beta.", "constant"),
    ] = None,
    overlap: Annotated[
        float | None, _flag("How many tests run at once, on average: their mean duration.", 1)
    ] = None,
    lag: Annotated[int | None, _flag("How many earlier tests each test depends on.", 0)] = None,
    batch_size: Annotated[int | None, _flag("Tests in a batch.", "no batches")] = None,
    correlation: Annotated[
        float | None,
        _flag("Of neighbouring tests, within the lag and batch; undeclared without them.", 0),
    ] = None,
    order: Annotated[
        str | None, _flag("Where real effects come: random, first or hinted.", "random")
    ] = None,
    hint_variance: Annotated[float | None, _flag("The noise in a hinted order.", 1)] = None,
    change_at: Annotated[int | None, _flag("The last test before the share changes.")] = None,
    later_share: Annotated[float | None, _flag("The share after that change.", 0)] = None,
    weighted: Annotated[
        bool, typer.Option("--weighted", help="Give tests random weights of each kind.")
    ] = False,
    sides: Annotated[int | None, _flag("1 for one-sided tests, 2 for two-sided ones.", 1)] = None,
    variants: Annotated[
        int | None, _flag("Tests that launch together and share a control.", 1)
    ] = None,
    metrics: Annotated[
        int | None, _flag("Make one test in this many primary, and the rest secondary.", 1)
    ] = None,
    secondary_share: Annotated[
        float | None, _flag("The share of secondary tests with a real effect.", 0.05)
    ] = None,
    secondary_weight: Annotated[float | None, _flag("A secondary test's weight.", 1)] = None,
    stopping: Annotated[
        str | None,
        _flag(
            "When tests end: planned, sequential, wins-first, wins-last, losers-never or peeking.",
            "planned",
        ),
    ] = None,
    looks: Annotated[int | None, _flag("Looks at a sequential or peeked-at test.", 20)] = None,
    size: Annotated[float | None, _flag("Its planned size, over a fixed test's.", 1)] = None,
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
    arguments = dict(locals())

    from alphaledger.simulation.comparison import comparison
    from alphaledger.simulation.programme import PROGRAMME_OPTIONS
    from alphaledger.simulation.scenarios import SCENARIOS, scenario_named
    from alphaledger.simulation.study import TRIALS

    if list_scenarios:
        for name, build in SCENARIOS.items():
            typer.echo(f"{name:18}{build().title}")
        return
    arguments["weighted"] = weighted or None
    if scenario is None:
        described = {name: arguments[name] for name in PROGRAMME_OPTIONS}
        study = comparison(described, procedure or (), 0.05 if alpha is None else alpha, vary)
    else:
        study = scenario_named(scenario)
        for name in ("procedure", "alpha", "vary", *PROGRAMME_OPTIONS):
            if arguments[name] is not None:
                raise InvalidInput(
                    f"A scenario fixes its own programme and procedures. Leave out "
                    f"--{name.replace('_', '-')}, or leave out the scenario."
                )
    if trials is not None:
        study = dataclasses.replace(study, trials=TRIALS.check(trials))
    _check_outputs(csv, plot)
    _report(study, _run(study, seed, processes), csv, plot)


def _check_outputs(csv: Path | None, plot: Path | None) -> None:
    """Before the run, so that a slip in a path does not cost its results."""
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise InvalidInput(f"The name of a plot must end in one of {', '.join(_PLOT_SUFFIXES)}.")
    if csv and csv == plot:
        raise InvalidInput("--csv and --plot name the same file. Give each its own.")
    for path in filter(None, (csv, plot)):
        if path.is_dir() or not path.parent.is_dir():
            raise InvalidInput(f"Cannot write {str(path)!r}. Name a file in a folder that exists.")


def _run(study: "Study", seed: int, processes: int | None) -> list["Result"]:
    from rich.console import Console
    from rich.progress import Progress

    from alphaledger.simulation.study import run

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Simulating", total=sum(study.trial_counts))
        return run(study, seed, processes, lambda trials: progress.advance(task, trials))


def _report(study: "Study", results: list["Result"], csv: Path | None, plot: Path | None) -> None:
    from alphaledger.simulation.tables import as_csv, as_table

    if csv == Path("-"):
        sys.stdout.write(as_csv(study, results))
    else:
        typer.echo(as_table(study, results))
        if csv:
            csv.write_text(as_csv(study, results), encoding="utf-8")
    if plot:
        from alphaledger.simulation.plots import figure_of

        figure_of(study, results).savefig(plot, dpi=90)
