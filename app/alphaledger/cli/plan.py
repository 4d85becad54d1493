"""`alphaledger plan`."""

import json
import re
from dataclasses import fields
from decimal import Decimal
from typing import Annotated, Any

import typer

from alphaledger.cli.answers import connect
from alphaledger.cli.flags import (
    DEFAULT_SERVER,
    MORE,
    AsJson,
    Command,
    Flag,
    ServerUrl,
    Token,
    dashed,
    expand,
)
from alphaledger.cli.terminal import print_remarks
from alphaledger.core.errors import InvalidInput
from alphaledger.core.planning import sizing
from alphaledger.core.planning.experiments import ExperimentQuestion, ExperimentSizing
from alphaledger.core.planning.request import QUESTION_OPTIONS, Question
from alphaledger.core.planning.sizing import Plan
from alphaledger.wording.plans import experiment_in_words, in_words

app = typer.Typer()

_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_COUNTS = ("n_per_arm", "daily_traffic")
_NUMBERS = {n for n, option in QUESTION_OPTIONS.items() if option.kind in ("number", "integer")}
_COMMON = ("baseline", "lift", "daily_traffic", "days")
_EXAMPLES = {
    "metric": "One of proportion, mean.",
    "baseline": "Write 0.1 or 10%.",
    "effect": "One point is 0.01 or 1%.",
    "lift": "Write 0.05 or 5%.",
    "split": "With --variants, every arm's share, the control's first: 50,25,25.",
}


def _with_question(command: Command) -> Command:
    """Fill `asked` with the fields of a `Question` that were given."""
    flags: dict[str, Flag] = {}
    for name, option in QUESTION_OPTIONS.items():
        # Numbers arrive as text, so that 10% works and a slip gets a one-line error.
        flags[name] = (
            bool if option.kind == "boolean" else str,
            typer.Option(
                dashed(name),
                help=f"{option.meaning} {_EXAMPLES.get(name, '')}".strip(),
                metavar="NUMBER" if name in _NUMBERS else None,
                rich_help_panel=None if name in _COMMON else MORE,
            ),
        )
    return expand(command, "asked", flags, dict)


@app.command()
@_with_question
def plan(
    *,
    stream: Annotated[str | None, typer.Option(help="Plan for this stream's next level.")] = None,
    test: Annotated[str | None, typer.Option(help="Plan for this running test's level.")] = None,
    level: Annotated[
        str | None, typer.Option(help="Plan for a level, with no server.", metavar="NUMBER")
    ] = None,
    variants: Annotated[
        int | None, typer.Option(help="Plan an experiment with this many arms beside the control.")
    ] = None,
    asked: dict[str, Any],
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Find how large a test or an experiment must be, or what a size can detect. Spends nothing."""
    if [stream, test, level].count(None) != 2:
        raise InvalidInput("Say which level to plan for, with one of --stream, --test and --level.")
    if "weight" in asked and stream is None:
        raise InvalidInput("--weight sets a stream's next level, so it goes only with --stream.")
    answer: Plan | ExperimentSizing
    if variants is None:
        question = Question(**_with_numbers(asked))
        if level is not None:
            answer = sizing.plan(_number("level", level), question)
        else:
            with connect(url, token) as client:
                plan_for = client.plan_test if stream is None else client.plan
                answer = plan_for(str(test) if stream is None else stream, question)
        lines = in_words(answer, question)
    else:
        experiment = _experiment_question(variants, asked)
        if stream is None:
            raise InvalidInput("Each variant gets its own level, so --variants needs --stream.")
        with connect(url, token) as client:
            answer = client.plan_experiment(stream, experiment)
        lines = experiment_in_words(answer, experiment)
    words = "\n".join(f"{label}: {value}" for label, value in lines)
    typer.echo(json.dumps(answer.as_dict(), indent=2) if as_json else words)
    print_remarks("Warning", (warning.message for warning in answer.warnings))
    if asked.keys().isdisjoint(("effect", "lift", "n_per_arm", "days")) and not as_json:
        typer.echo("Add --lift or --effect for a size, or --n-per-arm for an effect.", err=True)
    if stream is not None:
        typer.echo("Note: any start or finish may move the stream's next level.", err=True)


def _experiment_question(variants: int, asked: dict[str, Any]) -> ExperimentQuestion:
    if unused := sorted(asked.keys() - {part.name for part in fields(ExperimentQuestion)}):
        raise InvalidInput(
            f"{dashed(unused[0])} does not go with --variants: an experiment's tests are "
            "one-sided, with a planned end, and its size is given in --days. Leave it out."
        )
    given = _with_numbers({name: text for name, text in asked.items() if name != "split"})
    if "split" in asked:
        given["split"] = [_number("split", share) for share in asked["split"].split(",")]
    return ExperimentQuestion(variants, **given)


def _with_numbers(asked: dict[str, Any]) -> dict[str, Any]:
    return asked | {name: _number(name, text) for name, text in asked.items() if name in _NUMBERS}


def _number(name: str, text: str) -> float:
    digits = text.strip().removesuffix("%")
    if name in _COUNTS and _IN_THOUSANDS.fullmatch(digits):
        digits = digits.replace(",", "")
    try:
        # In decimal, so that 1.1% is exactly what 0.011 is.
        value = float(Decimal(digits) / (100 if text.strip().endswith("%") else 1))
    except (ArithmeticError, ValueError):
        example = "5000" if name in _COUNTS else "2, 0.1 or 10%"
        raise InvalidInput(
            f"{dashed(name)} takes a number, such as {example}, not {text[:40]!r}.", field=name
        ) from None
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
