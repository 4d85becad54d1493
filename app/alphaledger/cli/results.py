"""The commands under `alphaledger test` that end a test, or correct its result."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from alphaledger.cli.answers import AsJson, TestId, in_words, print_answers, with_client
from alphaledger.cli.flags import with_options
from alphaledger.cli.terminal import print_table
from alphaledger.cli.verdicts import interval_in_words, print_test
from alphaledger.core.options import Option
from alphaledger.core.results import CONTROL, ESTIMATE, OF_RESULT, STANDARD_ERROR, TREATMENT, N

if TYPE_CHECKING:
    from alphaledger.client import Client

app = typer.Typer()

IGNORE_SPLIT = Option(
    "ignore_split", "Take totals that fail the declared split. That stays on record.", "boolean"
)
ABOUT_LOOK = (
    Option("as_of", "When the data ends; now by default.", "time"),
    Option("replace", "The latest look was wrong, and this one takes its place.", "boolean"),
    IGNORE_SPLIT,
)
_OF_ESTIMATE = {"estimate", "standard_error", "n"}
_N = replace(N, meaning="With an estimate: the units so far, in both arms together.")
_TOTALS = (ESTIMATE, STANDARD_ERROR, _N, CONTROL, TREATMENT)


@app.command()
@with_client
@with_options("result", (*OF_RESULT, IGNORE_SPLIT))
def finish(client: "Client", id: TestId, result: dict[str, Any], as_json: AsJson = False) -> None:
    """Give a test's result, and print its verdict.

    A result is a p-value, an estimate with its standard error, or both arms' totals.
    """
    print_test(client.finish(id, **result), as_json)


@app.command()
@with_client
@with_options("result", _TOTALS)
@with_options("how", ABOUT_LOOK)
def look(
    client: "Client",
    id: TestId,
    result: dict[str, Any],
    how: dict[str, Any],
    final: Annotated[
        bool,
        typer.Option(
            "--final", help="End the test, whatever it shows. With no totals, end on the latest."
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Give a sequential test's totals so far. A discovery ends it, and so does its planned end."""
    if final and not result and (seen := list(client.looks(id))):
        given = {"control", "treatment"} if seen[-1].control else _OF_ESTIMATE
        result = seen[-1].model_dump(include=given, exclude_none=True)
        # Keep that look's date. With today's, its totals could count as those at the planned end.
        how.setdefault("as_of", seen[-1].as_of)
    print_test(client.look(id, final=final, **result, **how), as_json)


@app.command()
@with_client
def looks(client: "Client", id: TestId, as_json: AsJson = False) -> None:
    """List a sequential test's looks. A discovery needs a z as far from 0 as the boundary."""
    found = list(client.looks(id))
    if as_json:
        print_answers(found, as_json)
        return
    columns = ("look", "n", "estimate", "interval", "z", "boundary", "sequential_p_value", "at")
    rows = (dict(seen) | {"interval": interval_in_words(seen.interval)} for seen in found)
    print_table(columns, ([in_words(row[name]) for name in columns] for row in rows))


@app.command()
@with_client
@with_options("result", (*OF_RESULT, _N, IGNORE_SPLIT))
def correct(
    client: "Client",
    id: TestId,
    reason: Annotated[str, typer.Option(help="What was wrong. It stays in the ledger.")],
    result: dict[str, Any],
    withdraw: Annotated[
        bool, typer.Option("--withdraw", help="Leave the test with no result.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Replace or withdraw an ended test's result."""
    print_test(client.correct(id, reason, withdraw=withdraw, **result), as_json)


@app.command()
@with_client
def abandon(
    client: "Client",
    id: TestId,
    reason: Annotated[str | None, typer.Option(help="Why there is no result.")] = None,
    as_json: AsJson = False,
) -> None:
    """End a test that has no result. Its stake is not refunded."""
    print_test(client.abandon(id, reason), as_json)
