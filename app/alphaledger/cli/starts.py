"""The commands under `alphaledger test` that start tests."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated, Any

import typer

from alphaledger.cli.answers import AsJson, StreamName, with_client
from alphaledger.cli.flags import MORE, with_options
from alphaledger.cli.verdicts import print_test, print_tests
from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import BETTER, DATASET, DEADLINE, DESIGN, FIELDS, TEAM
from alphaledger.core.options import unknown_name
from alphaledger.core.settings import START_FIELDS, procedure_named

if TYPE_CHECKING:
    from alphaledger.client import Client

app = typer.Typer()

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
