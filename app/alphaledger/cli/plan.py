"""`alphaledger plan`."""

import json
import re
from dataclasses import fields
from decimal import Decimal
from typing import Annotated, Any

import typer

from alphaledger.cli.answers import AsJson, connect
from alphaledger.cli.places import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.cli.terminal import printable
from alphaledger.core.errors import InvalidInput
from alphaledger.core.planning import sizing
from alphaledger.core.planning.sizing import Question
from alphaledger.wording.plans import in_words

app = typer.Typer()

_HELP = {part.name: part.metadata["help"] for part in fields(Question)}
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_COUNTS = ("n_per_arm", "daily_traffic")


def _flag(name: str, more: str = "") -> Any:
    """Numbers arrive as text, so that 10% works and a slip gets a one-line error."""
    return typer.Option(help=f"{_HELP[name]} {more}".strip(), metavar="NUMBER")


@app.command()
def plan(
    stream: Annotated[str | None, typer.Option(help="Plan for this stream's next level.")] = None,
    test: Annotated[str | None, typer.Option(help="Plan for this running test's level.")] = None,
    level: Annotated[
        str | None, typer.Option(help="Plan for a level, with no server.", metavar="NUMBER")
    ] = None,
    metric: Annotated[
        str, typer.Option(help=f"{_HELP['metric']} One of proportion, mean.")
    ] = Question.metric,
    baseline: Annotated[str | None, _flag("baseline", "Write 0.1 or 10%.")] = None,
    sd: Annotated[str | None, _flag("sd")] = None,
    effect: Annotated[str | None, _flag("effect", "One point is 0.01 or 1%.")] = None,
    lift: Annotated[str | None, _flag("lift", "Write 0.05 or 5%.")] = None,
    n_per_arm: Annotated[str | None, _flag("n_per_arm")] = None,
    split: Annotated[str | None, _flag("split")] = None,
    daily_traffic: Annotated[str | None, _flag("daily_traffic")] = None,
    days: Annotated[str | None, _flag("days")] = None,
    power: Annotated[str, _flag("power")] = str(Question.power),
    sides: Annotated[str, _flag("sides")] = str(Question.sides),
    weight: Annotated[str | None, _flag("weight")] = None,
    sequential: Annotated[bool, typer.Option("--sequential", help=_HELP["sequential"])] = False,
    looks: Annotated[str | None, _flag("looks")] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Find how large a test must be at its level, or what a size can detect. Spends nothing."""
    arguments = dict(locals())
    if [stream, test, level].count(None) != 2:
        raise InvalidInput("Say which level to plan for, with one of --stream, --test and --level.")
    if weight is not None and stream is None:
        raise InvalidInput("--weight sets a stream's next level, so it goes only with --stream.")
    asked: dict[str, Any] = {"metric": metric, "sequential": sequential or None}
    for name in _HELP:
        if name not in asked and arguments[name] is not None:
            asked[name] = _number(name, arguments[name])
    question = Question(**asked)
    if level is not None:
        answer = sizing.plan(_number("level", level), question)
    else:
        with connect(url, token) as client:
            if stream is not None:
                answer = client.plan(stream, question)
            else:
                answer = client.plan_test(str(test), question)
    lines = (f"{label}: {value}" for label, value in in_words(answer, question))
    typer.echo(json.dumps(answer.as_dict(), indent=2) if as_json else "\n".join(lines))
    for warning in answer.warnings:
        typer.echo(f"Warning: {printable(warning.message)}", err=True)
    if question.difference is None and question.size is None and not as_json:
        typer.echo("Add --lift or --effect for a size, or --n-per-arm for an effect.", err=True)
    if stream is not None:
        typer.echo("Note: any start or finish may move the stream's next level.", err=True)


def _number(name: str, text: str) -> float:
    digits = text.strip().removesuffix("%")
    if name in _COUNTS and _IN_THOUSANDS.fullmatch(digits):
        digits = digits.replace(",", "")
    try:
        # In decimal, so that 1.1% is exactly what 0.011 is.
        value = float(Decimal(digits) / (100 if text.strip().endswith("%") else 1))
    except (ArithmeticError, ValueError):
        example = "5000" if name in _COUNTS else "2, 0.1 or 10%"
        flag = "--" + name.replace("_", "-")
        raise InvalidInput(
            f"{flag} takes a number, such as {example}, not {text[:40]!r}.", field=name
        ) from None
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
