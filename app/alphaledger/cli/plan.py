"""`alphaledger plan`."""

import json
from dataclasses import asdict, fields
from enum import StrEnum
from typing import Annotated

import typer

from alphaledger.cli.answers import AsJson, connect
from alphaledger.cli.places import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.core import planning
from alphaledger.core.errors import InvalidInput
from alphaledger.core.planning import Plan, Question

app = typer.Typer()

_HELP = {part.name: part.metadata["help"] for part in fields(Question)}


class Metric(StrEnum):
    proportion = "proportion"
    mean = "mean"


@app.command()
def plan(
    stream: Annotated[str | None, typer.Option(help="Plan for this stream's next level.")] = None,
    test: Annotated[str | None, typer.Option(help="Plan for this running test's level.")] = None,
    level: Annotated[float | None, typer.Option(help="Plan for a level, with no server.")] = None,
    metric: Annotated[Metric, typer.Option(help=_HELP["metric"])] = Metric.proportion,
    baseline: Annotated[float | None, typer.Option(help=_HELP["baseline"])] = None,
    sd: Annotated[float | None, typer.Option(help=_HELP["sd"])] = None,
    effect: Annotated[float | None, typer.Option(help=_HELP["effect"])] = None,
    n_per_arm: Annotated[int | None, typer.Option(help=_HELP["n_per_arm"])] = None,
    power: Annotated[float, typer.Option(help=_HELP["power"])] = Question.power,
    sides: Annotated[int, typer.Option(help=_HELP["sides"])] = Question.sides,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Find how large a test must be at its level, or what a size can detect. Spends nothing."""
    if [stream, test, level].count(None) != 2:
        raise InvalidInput("Say which level to plan for, with one of --stream, --test and --level.")
    question = Question(metric.value, baseline, sd, effect, n_per_arm, power, sides)
    if level is not None:
        answer = planning.plan(level, question)
    else:
        with connect(url, token) as client:
            if stream is not None:
                answer = client.plan(stream, question)
            else:
                answer = client.plan_test(str(test), question)
    typer.echo(json.dumps(asdict(answer), indent=2) if as_json else _in_words(answer, question))
    if stream is not None:
        typer.echo("Note: any start or finish may move the stream's next level.", err=True)


def _in_words(answer: Plan, question: Question) -> str:
    sided = "one-sided" if question.sides == 1 else "two-sided"
    power = f"{question.power * 100:g}% power"
    lines = [f"Level: {answer.alpha_t:.6g}", f"Critical z, {sided}: {answer.critical_z:.3f}"]
    if answer.n_per_arm is not None:
        lines.append(f"Units per arm for {power}: {answer.n_per_arm:,}")
    if answer.n_per_arm_at_0_05 is not None:
        lines.append(f"At a level of 0.05 it would be: {answer.n_per_arm_at_0_05:,}")
    if answer.detectable_effect is not None:
        lines.append(f"Smallest effect detected with {power}: {answer.detectable_effect:.4g}")
    if answer.achieved_power is not None:
        lines.append(f"Power with {question.n_per_arm:,} per arm: {answer.achieved_power:.1%}")
    return "\n".join(lines)
