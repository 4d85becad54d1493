"""`alphaledger test …`."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from alphaledger.cli.answers import newest, print_answers, with_client
from alphaledger.cli.flags import MORE, AsJson, Limit, StreamName, TestId, with_options
from alphaledger.cli.terminal import in_words, print_table
from alphaledger.cli.verdicts import interval_in_words, print_test, print_tests
from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import (
    BATCH,
    BETTER,
    DATASET,
    DEADLINE,
    DESIGN,
    FIELDS,
    KEY,
    LABELS,
    TEAM,
)
from alphaledger.core.inference.findings import Verdict
from alphaledger.core.limits import MAX_PAGE
from alphaledger.core.options import Option, unknown_name
from alphaledger.core.results import CONTROL, ESTIMATE, OF_RESULT, STANDARD_ERROR, TREATMENT, N
from alphaledger.core.settings import START_FIELDS, procedure_named

if TYPE_CHECKING:
    from alphaledger.client import Client

app = typer.Typer(name="test", help="Start, end and read a server's tests.", no_args_is_help=True)

Variants = Annotated[list[str], typer.Option(help="A variant, not the control. Repeatable.")]
LowerIsBetter = Annotated[
    list[str] | None, typer.Option(help="A metric that improves by falling. Repeatable.")
]
OwnFields = Annotated[
    list[str] | None,
    typer.Option(
        help=f"NAME=NUMBER, for {', '.join(START_FIELDS)}. Repeatable.", rich_help_panel=MORE
    ),
]

_COMMON = {"key", "name", "experiment", "variant", "metric", "better", "planned_end_n"}
_WEIGHT, _WINDOW = START_FIELDS["weight"], START_FIELDS["window"]
# A launch gives each of its tests the same design, except for which way is better.
_SHARED = (TEAM, *(each for each in DESIGN if each is not BETTER), DATASET, _WINDOW, DEADLINE)
_IGNORE_SPLIT = Option(
    "ignore_split", "Take totals that fail the declared split. That stays on record.", "boolean"
)
ABOUT_LOOK = (
    Option("as_of", "When the data ends; now by default.", "time"),
    Option("replace", "The latest look was wrong, and this one takes its place.", "boolean"),
    _IGNORE_SPLIT,
)
_OF_ESTIMATE = {"estimate", "standard_error", "n"}
_N = replace(N, meaning="With an estimate: the units so far, in both arms together.")
_TOTALS = (ESTIMATE, STANDARD_ERROR, _N, CONTROL, TREATMENT)
_BY_LABEL = [
    Option(field.name, f"Only tests with this {field.name}.", "text")
    for field in (KEY, TEAM, *LABELS, BATCH, DATASET)
]


@app.command()
@with_client
@with_options("fields", (*FIELDS, _WEIGHT, _WINDOW), MORE, _COMMON)
def start(
    client: "Client",
    stream: StreamName,
    fields: dict[str, Any],
    field: OwnFields = None,
    as_json: AsJson = False,
) -> None:
    """Start a test, and print its id and its level, alpha_t."""
    print_test(client.start(stream, **own_fields(field, fields)), as_json, ["start_receipt"])


@app.command()
@with_client
@with_options("shared", _SHARED, MORE, _COMMON)
def launch(
    client: "Client",
    stream: StreamName,
    shared: dict[str, Any],
    experiment: Annotated[str, typer.Option(help="The experiment's name.")],
    variant: Variants,
    metric: Annotated[list[str], typer.Option(help="NAME, or NAME=WEIGHT. Repeatable.")],
    lower_is_better: LowerIsBetter = None,
    key: Annotated[
        str | None, typer.Option(help="What each test's key begins with; the name by default.")
    ] = None,
    close_batch: Annotated[
        bool | None,
        typer.Option(
            help="Make the tests a batch of their own, closed at once. This is the default, if the "
            "procedure takes batches and there is no --dataset.",
            rich_help_panel=MORE,
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Start a separate test for each variant and metric, all or none.

    The same launch again starts nothing. For A/B tests, `alphaledger experiment start` is simpler.
    """
    weights = dict(map(_weighted, metric))
    if len(weights) < len(metric) or len(set(variant)) < len(variant):
        raise InvalidInput("A variant or a metric is named twice. Name each once.")
    lower = check_named(lower_is_better, weights)
    tests = [
        shared
        | {"key": f"{key or experiment}/{arm}/{name}", "experiment": experiment, "variant": arm}
        | {"metric": name, "weight": weight}
        | {"better": "lower" if name in lower else None}
        for name, weight in weights.items()
        for arm in variant
    ]
    if close_batch is None and "dataset" not in shared:
        close_batch = procedure_named(client.stream(stream).procedure).takes_batches
    print_tests(client.start_many(stream, tests, close_batch=bool(close_batch)), as_json)


@app.command()
@with_client
@with_options("result", (*OF_RESULT, _IGNORE_SPLIT))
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
@with_options("result", (*OF_RESULT, _N, _IGNORE_SPLIT))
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


@app.command()
@with_client
def show(client: "Client", id: TestId, as_json: AsJson = False) -> None:
    """Show a test."""
    print_test(client.test(id), as_json)


@app.command("list")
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


def check_named(chosen: list[str] | None, metrics: Collection[str]) -> list[str]:
    """The metrics that a flag chose, which must be among those given."""
    for name in chosen or ():
        if name not in metrics:
            raise unknown_name("metric", name, metrics)
    return chosen or []


def own_fields(pairs: list[str] | None, fields: dict[str, Any]) -> dict[str, Any]:
    """A start's fields, with those that --field gave."""
    own = dict(map(_field, pairs or ()))
    for name in own.keys() & fields.keys():
        if own[name] != fields[name]:
            raise InvalidInput(f"--{name} and --field {name} differ. Give one.", field=name)
    return fields | own


def _weighted(text: str) -> tuple[str, float | None]:
    name, sign, weight = text.rpartition("=")
    try:
        return (name, float(weight)) if sign else (text, None)
    except ValueError:
        raise InvalidInput(f"A weight is a number, as in --metric {name}=0.25.") from None


def _field(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    if name not in START_FIELDS:
        raise unknown_name("field", name, START_FIELDS)
    try:
        return name, int(value) if START_FIELDS[name].kind == "integer" else float(value)
    except ValueError:
        raise InvalidInput(f"--field takes a number, as in {name}=2.", field=name) from None
