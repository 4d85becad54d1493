"""`alphaledger sync …`."""

import os
import time
from contextlib import closing
from functools import partial
from typing import Annotated

import typer

from alphaledger.cli.answers import connect
from alphaledger.cli.flags import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.cli.terminal import one_line, printable
from alphaledger.core.errors import AlphaledgerError, InvalidInput, Unavailable
from alphaledger.core.limits import MAX_UNITS

app = typer.Typer(
    name="sync", help="Keep a stream in step with an A/B platform.", no_args_is_help=True
)

_KEY = "GROWTHBOOK_API_KEY"
_DAY = 86_400
_which = partial(typer.Option, rich_help_panel="Which experiments")
_judging = partial(typer.Option, rich_help_panel="When and how they are judged")
_past = partial(typer.Option, rich_help_panel="Past experiments")


@app.command()
def growthbook(
    stream: Annotated[str, typer.Option(help="The stream to fill. It must exist.")],
    days: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=3650,
            help="Follow each new experiment to a planned end, this many days after its launch. "
            "Recommended. It needs a stream for wins only.",
        ),
    ] = None,
    write_back: Annotated[
        bool, typer.Option("--write-back", help="Show the decisions in GrowthBook.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be done, and change nothing.")
    ] = False,
    interval: Annotated[
        int | None,
        typer.Option(min=1, max=30 * _DAY, help="Keep going, with these seconds between passes."),
    ] = None,
    growthbook_url: Annotated[
        str, typer.Option(envvar="GROWTHBOOK_API_URL", help="The host of GrowthBook's API.")
    ] = "https://api.growthbook.io/api",
    public_url: Annotated[
        str | None,
        typer.Option(
            envvar="ALPHALEDGER_PUBLIC_URL", help="Where links to our pages go; --url by default."
        ),
    ] = None,
    project: Annotated[
        list[str] | None, _which(help="Only those in this project, by id. Repeatable.")
    ] = None,
    tag: Annotated[list[str] | None, _which(help="Only those with this tag. Repeatable.")] = None,
    team: Annotated[
        str | None, _which(help="The team they count for; your token's by default.")
    ] = None,
    delay: Annotated[
        int,
        _judging(
            min=0,
            max=24 * 365,
            help="Hours to wait after an end for late data. A longer conversion window is waited "
            "for anyway.",
        ),
    ] = 0,
    wait: Annotated[
        int, _judging(min=0, max=_DAY, help="Seconds that a pass waits for analyses.")
    ] = 60,
    planned_n: Annotated[
        int | None,
        _judging(
            min=1,
            max=MAX_UNITS,
            help="Make tests with no planned end sequential, tuned for this many users in both "
            "arms. Give it if such experiments are stopped for their results.",
        ),
    ] = None,
    history: Annotated[
        bool, _past(help="On the first pass, import all the experiments that have stopped.")
    ] = True,
    refresh_history: Annotated[
        bool,
        _past(
            "--refresh-history",
            help="Let GrowthBook analyse those afresh. That replaces the results that it shows, "
            "with nothing if their raw data is gone.",
        ),
    ] = False,
    judge_again: Annotated[
        bool,
        _past(
            "--judge-again",
            help="Give results to the tests that this command abandoned, where it now can.",
        ),
    ] = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Start, follow and end a test for each variation of GrowthBook's experiments.

    Its key is read from GROWTHBOOK_API_KEY. It is safe to kill this, or to run it twice.
    """
    from alphaledger.growthbook.api import GrowthBook
    from alphaledger.growthbook.pass_log import PassLog
    from alphaledger.growthbook.selection import Filter
    from alphaledger.growthbook.sync import Options, sync

    if not (key := os.environ.get(_KEY, "").strip()):
        raise InvalidInput(f"Put a secret key for GrowthBook's API in the variable {_KEY}.")
    options = Options(
        stream,
        filter=Filter(project or (), tag or ()),
        team=team,
        planned_n=planned_n,
        history=history,
        write_back=write_back,
        wait=wait,
        delay=delay,
        refresh_history=refresh_history,
        judge_again=judge_again,
        days=days,
        public_url=public_url or url,
    )
    with connect(url, token) as client, closing(GrowthBook(growthbook_url, key)) as source:
        has_worked = False
        while True:
            log = PassLog(lambda text: typer.echo(printable(text)), _warn, dry_run)
            try:
                sync(client, source, options, log)
                typer.echo(log.summary())
                has_worked = True
            except AlphaledgerError as problem:
                # An outage may pass. So may anything else, once the settings have proved right.
                if interval is None or not (has_worked or isinstance(problem, Unavailable)):
                    raise
                _warn(f"This pass stopped short. {problem.detail}")
            if interval is None:
                raise typer.Exit(1 if log.problems else 0)
            time.sleep(interval)


def _warn(text: str) -> None:
    typer.echo(f"Warning: {one_line(text)}", err=True)
