"""Asking a server from the command line, and printing its answers for people or as JSON."""

import functools
import json
import logging
from collections.abc import Iterable
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from alphaledger.cli.flags import DEFAULT_SERVER, Command, ServerUrl, Token, replace_parameter
from alphaledger.cli.terminal import in_words, print_facts, print_remarks, print_table

if TYPE_CHECKING:
    from alphaledger.client import Client
    from alphaledger.contract import Answer, Notice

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


def print_warnings(warnings: Iterable["Notice"]) -> None:
    """A line for each on standard error. With --json they are in the answer instead."""
    print_remarks("Warning", (as_commands(warning.message) for warning in warnings))


def as_commands(advice: str) -> str:
    """The service's advice, with commands and flags in place of its routes and fields."""
    for route, command in _AS_COMMANDS.items():
        advice = advice.replace(route, command)
    return advice
