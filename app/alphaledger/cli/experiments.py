"""`alphaledger experiment …`."""

import re
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from alphaledger.cli.answers import newest, print_answer, print_answers, print_warnings, with_client
from alphaledger.cli.files import File, seekable
from alphaledger.cli.flags import MORE, AsJson, Limit, StreamName, with_options, with_read_options
from alphaledger.cli.terminal import in_words, print_facts, print_remarks, print_table, printable
from alphaledger.cli.tests import (
    ABOUT_LOOK,
    LowerIsBetter,
    OwnFields,
    Variants,
    check_named,
    own_fields,
)
from alphaledger.cli.verdicts import interval_in_words
from alphaledger.core.errors import AlreadyEnded, InvalidInput, NotFound
from alphaledger.core.experiments.plan import PLAN_OPTIONS, SHARED
from alphaledger.core.options import Option
from alphaledger.core.settings import START_FIELDS
from alphaledger.history.options import ReadOptions

if TYPE_CHECKING:
    from alphaledger.client import Client
    from alphaledger.contract.experiments import ExperimentInfo, MetricInfo, VariantInfo

app = typer.Typer(
    name="experiment",
    help="Start experiments, look at them, and read their decisions.",
    no_args_is_help=True,
)

Which = Annotated[str, typer.Argument(help="Its id, or STREAM/KEY.")]
_FIELDS = (*PLAN_OPTIONS, *SHARED, START_FIELDS["weight"])
_FINAL = Option("final", "End the experiment with this look, whatever it shows.", "boolean")
_READING = ("format", "encoding", "decimal", "sheet", "columns")
_COLUMNS = (
    "metric",
    "kind",
    "better",
    "control",
    "variant",
    "change",
    "interval",
    "alarm",
    "level",
    "test",
)


@app.command()
@with_client
@with_options("fields", _FIELDS, MORE, {"key", "days", "n_per_arm"})
def start(
    client: "Client",
    stream: StreamName,
    variant: Variants,
    metric: Annotated[list[str], typer.Option(help="The primary metric, which decides.")],
    fields: dict[str, Any],
    guardrail: Annotated[
        list[str] | None, typer.Option(help="A metric that must not get worse. Repeatable.")
    ] = None,
    secondary: Annotated[
        list[str] | None, typer.Option(help="A metric that is only shown. Repeatable.")
    ] = None,
    lower_is_better: LowerIsBetter = None,
    higher_is_better: Annotated[
        list[str] | None,
        typer.Option(help="One that improves by rising. Each guardrail needs one of these two."),
    ] = None,
    split: Annotated[
        list[str] | None,
        typer.Option(help="ARM=SHARE, for every arm, if they are unequal.", rich_help_panel=MORE),
    ] = None,
    field: OwnFields = None,
    as_json: AsJson = False,
) -> None:
    """Start an experiment in a stream for wins only. Give its end as --days or --n-per-arm."""
    kinds = {"primary": metric, "secondary": secondary or [], "guardrail": guardrail or []}
    named = [name for names in kinds.values() for name in names]
    lower, higher = check_named(lower_is_better, named), check_named(higher_is_better, named)
    for name in named:
        # A guardrail that points the wrong way would call its harm safe, and cannot be changed.
        if (name in lower) == (name in higher) and (name in lower or name in kinds["guardrail"]):
            raise InvalidInput(
                f"Say which way {name!r} improves, with either --lower-is-better or "
                "--higher-is-better and its name.",
                field="better",
            )
    metrics = [
        {"name": name, "kind": kind, "better": "lower" if name in lower else "higher"}
        for kind, names in kinds.items()
        for name in names
    ]
    fields = own_fields(field, fields) | {"split": _shares(split) if split else None}
    _print(client.start_experiment(stream, variants=variant, metrics=metrics, **fields), as_json)


@app.command()
@with_client
@partial(with_read_options, only=_READING)
@with_options("how", (_FINAL, *ABOUT_LOOK))
def look(
    client: "Client",
    experiment: Which,
    file: File,
    how: dict[str, Any],
    options: ReadOptions,
    as_json: AsJson = False,
) -> None:
    """Give every arm's totals so far, and print each variant's decision.

    The file has a row for each arm and metric. Its columns are arm, metric and n, and then
    successes, or mean and variance, or estimate and standard_error.
    """
    from alphaledger.history.totals import read_totals

    found = client.get_experiment(_id_of(client, experiment))
    metrics = [metric.name for metric in found.metrics]
    with seekable(file) as source:
        rows, notes = read_totals(source, options, metric="", arms=found.split, metrics=metrics)
    print_remarks("Note", notes)
    try:
        _print(client.look_at_experiment(found.id, rows, **how), as_json)
    except AlreadyEnded as problem:
        tests = ", ".join(f"{v.name} has {_test_of(v)}" for v in found.variants)
        how_to = f"Use `alphaledger test correct ID --reason TEXT` with the right totals: {tests}."
        raise AlreadyEnded(f"{problem.detail} {how_to}") from None


@app.command()
@with_client
def stop(
    client: "Client",
    experiment: Which,
    reason: Annotated[str, typer.Option(help="Why. It stays in the ledger.")],
    variant: Annotated[str | None, typer.Option(help="The one to stop; all by default.")] = None,
    as_json: AsJson = False,
) -> None:
    """Stop an experiment, or one variant, before its planned end."""
    _print(client.stop_experiment(_id_of(client, experiment), reason, variant=variant), as_json)


@app.command()
@with_client
def show(client: "Client", experiment: Which, as_json: AsJson = False) -> None:
    """Show each variant's decision and metrics."""
    _print(client.get_experiment(_id_of(client, experiment)), as_json)


@app.command("list")
@with_client
def list_experiments(
    client: "Client",
    stream: StreamName,
    status: Annotated[
        Literal["running", "ended"] | None, typer.Option(help="Only those with this status.")
    ] = None,
    team: Annotated[str | None, typer.Option(help="Only this team's.")] = None,
    limit: Limit = 100,
    as_json: AsJson = False,
) -> None:
    """List a stream's experiments, newest first."""
    found = newest(client.experiments(stream, status=status, team=team, order="newest"), limit)
    if as_json:
        print_answers(found, as_json)
        return
    print_table(("id", "experiment", "status", "decisions", "warnings"), map(_listed, found))


def _id_of(client: "Client", which: str) -> str:
    stream, slash, key = which.partition("/")
    if not slash and not re.fullmatch(r"[0-9a-f]+-e\d+", which):
        raise NotFound(f"{which!r} is no experiment's id. If it is a key, write STREAM/{which}.")
    if not slash:
        return which
    ids = [each.id for each in client.experiments(stream, key=key)]
    if not ids:
        raise NotFound(
            f"No experiment has the key {key!r}. See `alphaledger experiment list {stream}`."
        )
    if len(ids) > 1:
        raise InvalidInput(f"Several teams use the key {key!r}. Give an id: {', '.join(ids)}.")
    return ids[0]


def _test_of(variant: "VariantInfo") -> str | None:
    return next(metric.test_id for metric in variant.metrics if metric.kind == "primary")


def _shares(pairs: list[str]) -> dict[str, float]:
    try:
        shares = {arm: float(share) for arm, _, share in (pair.rpartition("=") for pair in pairs)}
    except ValueError:
        shares = {}
    if len(shares) < len(pairs) or "" in shares:
        raise InvalidInput("Give --split once for each arm, as in control=90.", field="split")
    return shares


def _print(experiment: "ExperimentInfo", as_json: bool) -> None:
    if as_json:
        print_answer(experiment, as_json)
        return
    facts = experiment.model_dump(include={"id", "stream", "key", "name", "team"})
    print_facts(facts | {"status": _progress(experiment)})
    for variant in experiment.variants:
        stopped = f" Stopped: {variant.stop_reason}" if variant.stop_reason else ""
        said = f"{variant.name}: {variant.decision.upper()}. {variant.reason}{stopped}"
        typer.echo(f"\n{printable(said)}")
        print_table(_COLUMNS, map(_cells, variant.metrics))
    print_warnings(experiment.warnings)


def _progress(experiment: "ExperimentInfo") -> str:
    if experiment.status == "ended":
        return "ended"
    days = experiment.days_left
    left = "" if days is None else f", {days:.1f} days left"
    return f"running, {experiment.progress:.0%} done{left}"


def _listed(experiment: "ExperimentInfo") -> list[object]:
    decisions = ", ".join(f"{variant.name}: {variant.decision}" for variant in experiment.variants)
    name, warnings = experiment.name or experiment.key, len(experiment.warnings) or None
    return [experiment.id, name, _progress(experiment), decisions, warnings]


def _cells(metric: "MetricInfo") -> list[str | None]:
    """The change is a share of the control's value, where that is known and positive."""
    if metric.lift is None:
        change, interval = in_words(metric.estimate), interval_in_words(metric.interval)
    else:
        change = _percent(metric.lift)
        interval = interval_in_words(metric.lift_interval, _percent)
    values = (in_words(metric.control_value), in_words(metric.treatment_value))
    judged = ("YES" if metric.alarm else None, in_words(metric.alpha_t), metric.test_id)
    return [metric.name, metric.kind, metric.better, *values, change, interval, *judged]


def _percent(share: float) -> str:
    return f"{share:+.1%}"
