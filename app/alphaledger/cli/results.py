"""The commands under `alphaledger test` that end a test, or correct its result."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from alphaledger.cli.answers import AsJson, TestId, in_words, print_answers, with_client
from alphaledger.cli.flags import Command, Flag, expand
from alphaledger.cli.terminal import print_table
from alphaledger.cli.verdicts import interval_in_words, print_test
from alphaledger.core.results import CONTROL, ESTIMATE, STANDARD_ERROR, TREATMENT

if TYPE_CHECKING:
    from alphaledger.client import Client

app = typer.Typer()

# Each flag's place in the call, with its type and its help.
_Flags = dict[tuple[str, ...], tuple[type, str]]
_EVIDENCE: _Flags = {
    ("p_value",): (float, "The test's p-value."),
    ("e_value",): (float, "Its e-value, for a procedure that takes them."),
}
_TOTALS: _Flags = {(option.name,): (float, option.meaning) for option in (ESTIMATE, STANDARD_ERROR)}
_TOTALS |= {
    (arm.name, part.name): (
        int if part.kind == "integer" else float,
        f"{arm.name.capitalize()} arm: {part.meaning[0].lower()}{part.meaning[1:]}",
    )
    for arm in (CONTROL, TREATMENT)
    for part in arm.parts
}
_SIZE: _Flags = {("n",): (int, "For a look's estimate: the units so far, in both arms together.")}
_OF_ESTIMATE = {"estimate", "standard_error", "n"}


def _with_result(wanted: _Flags) -> Callable[[Command], Command]:
    """Fill `result` with the client's keywords, from flags such as --control-n."""
    paths = {"_".join(path): path for path in wanted}

    def gather(given: dict[str, Any]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for name, value in given.items():
            *arm, last = paths[name]
            (result.setdefault(arm[0], {}) if arm else result)[last] = value
        return result

    flags: dict[str, Flag] = {
        "_".join(path): (kind, typer.Option("--" + "-".join(path).replace("_", "-"), help=text))
        for path, (kind, text) in wanted.items()
    }
    return lambda command: expand(command, "result", flags, gather)


@app.command()
@with_client
@_with_result(_EVIDENCE | _TOTALS)
def finish(client: "Client", id: TestId, result: dict[str, Any], as_json: AsJson = False) -> None:
    """Give a test's result, and print its verdict.

    A result is a p-value, an estimate with its standard error, or both arms' totals.
    """
    print_test(client.finish(id, **result), as_json)


@app.command()
@with_client
@_with_result(_TOTALS | _SIZE)
def look(
    client: "Client",
    id: TestId,
    result: dict[str, Any],
    final: Annotated[
        bool,
        typer.Option(
            "--final", help="End the test, whatever it shows. With no totals, end on the latest."
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Give a sequential test's totals so far. A discovery ends it."""
    if final and not result and (seen := list(client.looks(id))):
        given = {"control", "treatment"} if seen[-1].control else _OF_ESTIMATE
        result = seen[-1].model_dump(include=given, exclude_none=True)
    print_test(client.look(id, final=final, **result), as_json)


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
@_with_result(_EVIDENCE | _TOTALS | _SIZE)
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
