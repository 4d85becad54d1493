"""Asking a server from the command line, and printing its answers for people or as JSON."""

import functools
import json
import logging
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from alphaledger.cli.flags import Command, replace_parameter
from alphaledger.cli.terminal import print_remarks, print_table, printable
from alphaledger.cli.url_flags import DEFAULT_SERVER, ServerUrl, Token

if TYPE_CHECKING:
    from alphaledger.client import Client
    from alphaledger.contract import Answer, Notice

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, at full precision.")]
StreamName = Annotated[str, typer.Argument(help="The stream's name.")]
TestId = Annotated[str, typer.Argument(help="The id that `test start` printed.")]
Limit = Annotated[int, typer.Option(min=1, max=10**9, help="The most to list.")]
T = TypeVar("T")

_AS_COMMANDS = {
    "with POST /streams": "with `alphaledger stream create`",
    "to /tests/{id}/looks, with final: true": "with `alphaledger test look`, and --final",
    "with final: true": "with --final",
    "with replace: true": "with --replace",
    "ignore_split: true": "--ignore-split",
    "with wins_only": "with --wins-only",
    "days or n_per_arm": "--days or --n-per-arm",
}
_COUNTED_IF_ANY = ("wins", "losses", "undecided", "corrected")


def connect(url: str, token: str | None) -> "Client":
    """A client that gives up within seconds, since a person is waiting."""
    from alphaledger.client import Client

    # Commands print warnings themselves. With no handler, Python would print them again.
    logging.getLogger("alphaledger.client").handlers = [logging.NullHandler()]
    return Client(url, token, retries=4)


def with_client(command: Command) -> Command:
    """Fill `client` with a connection to the server that --url and --token name."""

    @functools.wraps(command)
    def connected(url: str, token: str | None, **arguments: Any) -> None:
        with connect(url, token) as client:
            command(client=client, **arguments)

    flags = {"url": (ServerUrl, DEFAULT_SERVER), "token": (Token, None)}
    return replace_parameter(connected, "client", flags)


def newest(answers: Iterable[T], limit: int) -> list[T]:
    """The first `limit` of a list that is newest first, with a note if there are more."""
    found = list(islice(answers, limit + 1))
    if len(found) > limit:
        typer.echo(f"These are the newest {limit:,}. Raise --limit for more.", err=True)
    return found[:limit]


def print_answer(answer: "Answer", as_json: bool, leave_out: Iterable[str] = ()) -> None:
    if as_json:
        typer.echo(json.dumps(answer.model_dump(mode="json"), indent=2))
        return
    facts = answer.model_dump(exclude=set(leave_out))
    if counts := facts.get("counts"):
        facts["counts"] = {k: n for k, n in counts.items() if n or k not in _COUNTED_IF_ANY}
    print_facts(facts)


def print_answers(answers: Iterable["Answer"], as_json: bool, *columns: str) -> None:
    """A column is a member of the answers, or one of their `counts`."""
    if as_json:
        typer.echo(json.dumps([answer.model_dump(mode="json") for answer in answers], indent=2))
        return
    rows = (dict(getattr(answer, "counts", ())) | answer.model_dump() for answer in answers)
    print_table(columns, ([in_words(row[name]) or None for name in columns] for row in rows))


def print_facts(facts: Mapping[str, Any]) -> None:
    """A line for each fact that has a value."""
    known = {printable(name): in_words(value) for name, value in facts.items() if value is not None}
    width = max(map(len, known))
    for name, value in known.items():
        if value:
            typer.echo(f"{name:{width}}  {printable(value)}")


def print_warnings(warnings: Iterable["Notice"]) -> None:
    """A line for each on standard error. With --json they are in the answer instead."""
    print_remarks("Warning", (as_commands(warning.message) for warning in warnings))


def as_commands(advice: str) -> str:
    """The service's advice, with commands and flags in place of its routes and fields."""
    for route, command in _AS_COMMANDS.items():
        advice = advice.replace(route, command)
    return advice


def in_words(value: Any) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.6g}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M:%S} UTC"
        case dict():
            parts = (f"{name} {in_words(part)}" for name, part in value.items() if part is not None)
            return ", ".join(parts)
        case list():
            return ", ".join(map(in_words, value))
    return str(value)
