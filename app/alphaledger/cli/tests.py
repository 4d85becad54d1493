"""`alphaledger test …`: the commands that read tests, and those that start and end them."""

from itertools import islice
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from alphaledger.cli import results, starts
from alphaledger.cli.answers import AsJson, StreamName, TestId, with_client
from alphaledger.cli.verdicts import print_test, print_tests
from alphaledger.core.inference.findings import Verdict
from alphaledger.core.limits import MAX_PAGE

if TYPE_CHECKING:
    from alphaledger.client import Client

_reading = typer.Typer()
app = typer.Typer(help="Start, end and read a server's tests.", no_args_is_help=True)


@_reading.command()
@with_client
def show(client: "Client", id: TestId, as_json: AsJson = False) -> None:
    """Show a test."""
    print_test(client.test(id), as_json)


@_reading.command("list")
@with_client
def list_tests(
    client: "Client",
    stream: StreamName,
    status: Annotated[
        Literal["running", "finished", "abandoned", "abstained"] | None,
        typer.Option(help="Only tests with this status."),
    ] = None,
    verdict: Annotated[
        Verdict | None, typer.Option(help="Only those with win, loss, discovery or inconclusive.")
    ] = None,
    discoveries: Annotated[
        bool, typer.Option("--discoveries", help="Only discoveries, wins and losses alike.")
    ] = False,
    overdue: Annotated[bool, typer.Option("--overdue", help="Only overdue tests.")] = False,
    corrected: Annotated[bool, typer.Option("--corrected", help="Only corrected tests.")] = False,
    final: Annotated[
        bool | None,
        typer.Option("--final/--not-final", help="Only tests whose decision is, or is not, final."),
    ] = None,
    key: Annotated[str | None, typer.Option(help="Only tests with this key.")] = None,
    team: Annotated[str | None, typer.Option(help="Only this team's tests.")] = None,
    experiment: Annotated[str | None, typer.Option(help="Only this experiment's tests.")] = None,
    variant: Annotated[str | None, typer.Option(help="Only tests of this variant.")] = None,
    metric: Annotated[str | None, typer.Option(help="Only tests of this metric.")] = None,
    batch: Annotated[str | None, typer.Option(help="Only this batch's tests.")] = None,
    dataset: Annotated[str | None, typer.Option(help="Only tests on this dataset.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most to list.")] = 100,
    as_json: AsJson = False,
) -> None:
    """List a stream's tests, newest first."""
    found = client.tests(
        stream,
        status=status,
        verdict=verdict,
        rejected=discoveries or None,
        overdue=overdue or None,
        corrected=corrected or None,
        final=final,
        key=key,
        team=team,
        experiment=experiment,
        variant=variant,
        metric=metric,
        batch=batch,
        dataset=dataset,
        order="newest",
        page_size=min(limit + 1, MAX_PAGE),
    )
    tests = list(islice(found, limit + 1))
    print_tests(tests[:limit], as_json)
    if len(tests) > limit:
        typer.echo(f"These are the newest {limit:,}. Raise --limit for more.", err=True)


for commands in (starts.app, results.app, _reading):
    app.add_typer(commands)
