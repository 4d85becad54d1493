"""The commands under `alphaledger test` that start tests."""

import json
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from alphaledger.cli.answers import AsJson, StreamName, with_client
from alphaledger.cli.verdicts import print_test, print_tests
from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import ALTERNATIVE, BETTER, PLANNED_N
from alphaledger.core.options import unknown_name
from alphaledger.core.settings import START_FIELDS, procedure_named

if TYPE_CHECKING:
    from alphaledger.client import Client

app = typer.Typer()

_Team = Annotated[str | None, typer.Option(help="Your token's team by default.")]
_PlannedN = Annotated[int | None, typer.Option(help=PLANNED_N.meaning)]
_Deadline = Annotated[
    str | None, typer.Option(help="When it becomes overdue, as in 2030-01-31T09:00:00Z.")
]
_Dataset = Annotated[
    str | None, typer.Option(help="Existing data that is shared with other teams' tests.")
]
_Window = Annotated[int | None, typer.Option(help=START_FIELDS["window"].meaning)]
_Alternative = Annotated[
    Literal["two-sided", "greater", "less"] | None,
    typer.Option(help=f"{ALTERNATIVE.meaning} One of two-sided (the default), greater and less."),
]


@app.command()
@with_client
def start(
    client: "Client",
    stream: StreamName,
    key: Annotated[
        str | None, typer.Option(help="Your own id for the test. It makes a repeat safe.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="A name for people to read.")] = None,
    team: _Team = None,
    experiment: Annotated[str | None, typer.Option(help="The experiment it is part of.")] = None,
    variant: Annotated[str | None, typer.Option(help="What is set against the control.")] = None,
    metric: Annotated[str | None, typer.Option(help="What is measured.")] = None,
    better: Annotated[
        Literal["higher", "lower"] | None,
        typer.Option(help=f"{BETTER.meaning} Either higher (the default) or lower."),
    ] = None,
    alternative: _Alternative = None,
    planned_n: _PlannedN = None,
    weight: Annotated[
        float | None, typer.Option(help="Its share of the budget, as against a usual test's 1.")
    ] = None,
    lag: Annotated[
        int | None, typer.Option(help="How many of the latest tests it may depend on.")
    ] = None,
    batch: Annotated[str | None, typer.Option(help="The label of its batch.")] = None,
    dataset: _Dataset = None,
    window: _Window = None,
    deadline: _Deadline = None,
    metadata: Annotated[str | None, typer.Option(help="A JSON object to keep with it.")] = None,
    field: Annotated[
        list[str] | None,
        typer.Option(help=f"NAME=NUMBER, for {', '.join(START_FIELDS)}. Repeatable."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Start a test, and print its id and its level, alpha_t."""
    own: dict[str, Any] = dict(map(_field, field or ()))
    for flag, value in (("weight", weight), ("window", window)):
        if value is not None and own.setdefault(flag, value) != value:
            raise InvalidInput(f"--{flag} and --field {flag} differ. Give one.", field=flag)
    test = client.start(
        stream,
        key=key,
        name=name,
        team=team,
        experiment=experiment,
        variant=variant,
        metric=metric,
        better=better,
        alternative=alternative,
        planned_n=planned_n,
        lag=lag,
        batch=batch,
        dataset=dataset,
        deadline=deadline,
        metadata=None if metadata is None else _metadata(metadata),
        **own,
    )
    print_test(test, as_json, ["start_receipt"])


@app.command()
@with_client
def launch(
    client: "Client",
    stream: StreamName,
    experiment: Annotated[str, typer.Option(help="The experiment's name.")],
    variant: Annotated[list[str], typer.Option(help="A variant, not the control. Repeatable.")],
    metric: Annotated[list[str], typer.Option(help="NAME, or NAME=WEIGHT. Repeatable.")],
    lower_is_better: Annotated[
        list[str] | None, typer.Option(help="A metric that improves by falling. Repeatable.")
    ] = None,
    key: Annotated[
        str | None, typer.Option(help="What each test's key begins with; the name by default.")
    ] = None,
    team: _Team = None,
    alternative: _Alternative = None,
    planned_n: _PlannedN = None,
    dataset: _Dataset = None,
    window: _Window = None,
    deadline: _Deadline = None,
    close_batch: Annotated[
        bool | None,
        typer.Option(
            help="Make the tests a batch of their own, closed at once. This is the default, if the "
            "procedure takes batches and there is no --dataset."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Start a test for each variant and metric of an experiment.

    All start, or none. The same launch again starts nothing.
    """
    weights = dict(map(_weighted, metric))
    if len(weights) < len(metric) or len(set(variant)) < len(variant):
        raise InvalidInput("A variant or a metric is named twice. Name each once.")
    for name in lower_is_better or ():
        if name not in weights:
            raise unknown_name("metric", name, weights)
    shared = {"experiment": experiment, "team": team, "deadline": deadline}
    shared |= {"alternative": alternative, "dataset": dataset}
    tests = [
        shared
        | {"key": f"{key or experiment}/{arm}/{name}", "variant": arm, "metric": name}
        | {"better": "lower" if name in (lower_is_better or ()) else None}
        | {"planned_n": planned_n, "weight": weight, "window": window}
        for name, weight in weights.items()
        for arm in variant
    ]
    if close_batch is None and dataset is None:
        close_batch = procedure_named(client.stream(stream).procedure).takes_batches
    print_tests(client.start_many(stream, tests, close_batch=bool(close_batch)), as_json)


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


def _metadata(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InvalidInput('--metadata takes JSON, as in {"owner": "Ada"}.') from None
