"""`alphaledger test …`."""

import json
from enum import StrEnum
from itertools import islice
from typing import Annotated, Any, cast

import typer

from alphaledger.cli.answers import AsJson, StreamName, connect, print_answer, print_answers
from alphaledger.cli.places import DEFAULT_SERVER, ServerUrl, Token
from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_PAGE
from alphaledger.core.options import unknown_name
from alphaledger.core.settings import START_FIELDS

app = typer.Typer(help="Start, end and read a server's tests.", no_args_is_help=True)

TestId = Annotated[str, typer.Argument(help="The id that `test start` printed.")]


class Status(StrEnum):
    running = "running"
    finished = "finished"
    abandoned = "abandoned"
    abstained = "abstained"


@app.command()
def start(
    stream: StreamName,
    key: Annotated[
        str | None, typer.Option(help="Your own id for the test. It makes a repeat safe.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="A name for people to read.")] = None,
    team: Annotated[str | None, typer.Option(help="Your token's team by default.")] = None,
    lag: Annotated[
        int | None, typer.Option(help="How many of the latest tests it may depend on.")
    ] = None,
    batch: Annotated[str | None, typer.Option(help="The label of its mini-batch.")] = None,
    deadline: Annotated[
        str | None, typer.Option(help="When it becomes overdue, as in 2030-01-31T09:00:00Z.")
    ] = None,
    metadata: Annotated[str | None, typer.Option(help="A JSON object to keep with it.")] = None,
    field: Annotated[
        list[str] | None,
        typer.Option(help=f"NAME=NUMBER, for {', '.join(START_FIELDS)}. Repeatable."),
    ] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Start a test, and print its id and its level, alpha_t."""
    own = dict(map(_field, field or ()))
    with connect(url, token) as client:
        test = client.start(
            stream,
            key=key,
            name=name,
            team=team,
            lag=lag,
            batch=batch,
            deadline=deadline,
            metadata=None if metadata is None else _metadata(metadata),
            **own,
        )
    print_answer(test, as_json, ["start_receipt"])


@app.command()
def finish(
    id: TestId,
    p_value: Annotated[float | None, typer.Option(help="The test's p-value.")] = None,
    e_value: Annotated[float | None, typer.Option(help="Its e-value, for e-lond.")] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """Give a test's result, for good. `rejected` says whether it is a discovery."""
    with connect(url, token) as client:
        print_answer(client.finish(id, p_value, e_value=e_value), as_json)


@app.command()
def abandon(
    id: TestId,
    reason: Annotated[str | None, typer.Option(help="Why there is no result.")] = None,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """End a test that has no result. Its stake is not refunded."""
    with connect(url, token) as client:
        print_answer(client.abandon(id, reason), as_json)


@app.command()
def show(
    id: TestId, as_json: AsJson = False, url: ServerUrl = DEFAULT_SERVER, token: Token = None
) -> None:
    """Show a test."""
    with connect(url, token) as client:
        print_answer(client.test(id), as_json)


@app.command("list")
def list_tests(
    stream: StreamName,
    status: Annotated[Status | None, typer.Option(help="Only tests with this status.")] = None,
    discoveries: Annotated[bool, typer.Option("--discoveries", help="Only discoveries.")] = False,
    overdue: Annotated[bool, typer.Option("--overdue", help="Only overdue tests.")] = False,
    key: Annotated[str | None, typer.Option(help="Only tests with this key.")] = None,
    team: Annotated[str | None, typer.Option(help="Only this team's tests.")] = None,
    batch: Annotated[str | None, typer.Option(help="Only this batch's tests.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most to list.")] = 100,
    as_json: AsJson = False,
    url: ServerUrl = DEFAULT_SERVER,
    token: Token = None,
) -> None:
    """List a stream's tests, newest first."""
    with connect(url, token) as client:
        found = client.tests(
            stream,
            status=cast(Any, status and status.value),
            rejected=discoveries or None,
            overdue=overdue or None,
            key=key,
            team=team,
            batch=batch,
            order="newest",
            page_size=min(limit + 1, MAX_PAGE),
        )
        tests = list(islice(found, limit + 1))
    evidence = "e_value" if any(test.e_value is not None for test in tests) else "p_value"
    columns = ("id", "status", "alpha_t", evidence, "rejected", "team", "key", "name")
    print_answers(tests[:limit], as_json, *columns)
    if len(tests) > limit:
        typer.echo(f"These are the newest {limit:,}. Raise --limit for more.", err=True)


def _field(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    if name not in START_FIELDS:
        raise unknown_name("field", name, START_FIELDS)
    try:
        return name, float(value)
    except ValueError:
        raise InvalidInput(f"--field takes a number, as in {name}=2.", field=name) from None


def _metadata(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InvalidInput('--metadata takes JSON, as in {"owner": "Ada"}.') from None
