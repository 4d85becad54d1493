"""`alphaledger test …`: the commands that read tests, and those that start and end them."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from alphaledger.cli import results, starts
from alphaledger.cli.answers import AsJson, Limit, StreamName, TestId, newest, with_client
from alphaledger.cli.flags import with_options
from alphaledger.cli.verdicts import print_test, print_tests
from alphaledger.core.fields import BATCH, DATASET, KEY, LABELS, TEAM
from alphaledger.core.inference.findings import Verdict
from alphaledger.core.limits import MAX_PAGE
from alphaledger.core.options import Option

if TYPE_CHECKING:
    from alphaledger.client import Client

_reading = typer.Typer()
app = typer.Typer(help="Start, end and read a server's tests.", no_args_is_help=True)
_BY_LABEL = [
    Option(field.name, f"Only tests with this {field.name}.", "text")
    for field in (KEY, TEAM, *LABELS, BATCH, DATASET)
]


@_reading.command()
@with_client
def show(client: "Client", id: TestId, as_json: AsJson = False) -> None:
    """Show a test."""
    print_test(client.test(id), as_json)


@_reading.command("list")
@with_client
@with_options("labels", _BY_LABEL, "Filtering by label")
def list_tests(
    client: "Client",
    stream: StreamName,
    labels: dict[str, Any],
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
    limit: Limit = 100,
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
        order="newest",
        page_size=min(limit + 1, MAX_PAGE),
        **labels,
    )
    print_tests(newest(found, limit), as_json)


for commands in (starts.app, results.app, _reading):
    app.add_typer(commands)
