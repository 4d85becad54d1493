"""The call for each route. Each function here is a method of both clients."""

# ruff: noqa: PT028  # `tests` is a route, not a test.

import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any, BinaryIO, Literal

from pydantic import TypeAdapter

from alphaledger import contract
from alphaledger.client.calls import Call, path
from alphaledger.contract import BatchInfo, Page, StreamInfo, TeamInfo, TestInfo, TokenInfo
from alphaledger.core.errors import StreamNotEmpty, TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES, MAX_PAGE
from alphaledger.core.planning import Plan, Question

_STREAM = StreamInfo.model_validate_json
_TEST = TestInfo.model_validate_json
_TOKEN = TokenInfo.model_validate_json
_PLAN = TypeAdapter(Plan).validate_json


def _tests(answer: bytes) -> list[TestInfo]:
    return contract.Tests.model_validate_json(answer).items


def _list(where: str, item: Any, limit: int = MAX_PAGE, **query: Any) -> Call[Page[Any]]:
    return Call("GET", where, Page[item].model_validate_json, {**query, "limit": limit})


def _resume_with(key: str) -> str:
    return f"It may have started. Make the same call with the key {key!r}: it cannot spend twice."


def create_stream(
    name: str,
    *,
    description: str | None = None,
    deadline_seconds: int | None = None,
    **settings: Any,
) -> Call[StreamInfo]:
    """Create a stream, or get the one with these same settings. "lambda" is `lambda_`."""
    body = {setting.removesuffix("_"): value for setting, value in settings.items()}
    body |= {"name": name, "description": description, "deadline_seconds": deadline_seconds}
    return Call("POST", "/streams", _STREAM, body=body)


def stream(name: str) -> Call[StreamInfo]:
    """A stream's settings, guarantee, counts, wealth and next level."""
    return Call("GET", path("/streams/{}", name), _STREAM)


def streams(*, page_size: int = MAX_PAGE) -> Call[Page[StreamInfo]]:
    """Iterate over the streams, by name."""
    return _list("/streams", StreamInfo, page_size)


def archive(stream: str) -> Call[StreamInfo]:
    """Take no more starts, for good. Running tests may still end."""
    return Call("POST", path("/streams/{}/archive", stream), _STREAM)


def start(
    stream: str,
    *,
    key: str | None = None,
    name: str | None = None,
    team: str | None = None,
    lag: int | None = None,
    batch: str | int | None = None,
    deadline: datetime | str | None = None,
    metadata: Mapping[str, Any] | None = None,
    **fields: float,
) -> Call[TestInfo]:
    """Start a test and get its level. `fields` are the procedure's own, such as `prior_weight`.

    Without a `key` the client makes one. Give your own to be safe across your own restarts too.
    """
    key = str(uuid.uuid4()) if key is None else key
    body = {"stream": stream, "key": key, "name": name, "team": team, "lag": lag, "batch": batch}
    rest = {"deadline": deadline, "metadata": metadata, **fields}
    return Call("POST", "/tests/start", _TEST, body=body | rest, key=key, if_lost=_resume_with(key))


def finish(
    test_id: str, p_value: float | None = None, *, e_value: float | None = None
) -> Call[TestInfo]:
    """Give a test's result. The answer's `rejected` says whether it is a discovery."""
    given = {"p_value": p_value, "e_value": e_value}
    body = {name: value for name, value in given.items() if value is not None}
    return Call("POST", path("/tests/{}/finish", test_id), _TEST, body=body)


def abandon(test_id: str, reason: str | None = None) -> Call[TestInfo]:
    """End a test that has no result. Its stake is not refunded."""
    return Call("POST", path("/tests/{}/abandon", test_id), _TEST, body={"reason": reason})


def start_many(
    stream: str, tests: Iterable[Mapping[str, Any]], *, key: str | None = None
) -> Call[list[TestInfo]]:
    """Start up to 1,000 tests in order, all or none. Each is a dict of `start`'s keywords.

    A test with no key of its own gets `key`, a "#" and its place in the list, from 0.
    """
    key = str(uuid.uuid4()) if key is None else key
    keyed = [
        {**test, "key": f"{key}#{place}"} if test.get("key") is None else dict(test)
        for place, test in enumerate(tests)
    ]
    body = {"stream": stream, "tests": keyed}
    return Call("POST", "/tests/bulk-start", _tests, body=body, key=key, if_lost=_resume_with(key))


def finish_many(
    results: Mapping[str, float], *, evidence: Literal["p_value", "e_value"] = "p_value"
) -> Call[list[TestInfo]]:
    """Finish up to 1,000 tests of one stream, all or none. `results` maps ids to values."""
    body = {"tests": [{"id": test_id, evidence: value} for test_id, value in results.items()]}
    return Call("POST", "/tests/bulk-finish", _tests, body=body)


def test(test_id: str) -> Call[TestInfo]:
    """A test, by the id that its start returned."""
    return Call("GET", path("/tests/{}", test_id), _TEST)


def tests(
    stream: str,
    *,
    status: contract.Status | None = None,
    rejected: bool | None = None,
    key: str | None = None,
    batch: str | int | None = None,
    team: str | None = None,
    overdue: bool | None = None,
    order: Literal["oldest", "newest"] = "oldest",
    page_size: int = MAX_PAGE,
) -> Call[Page[TestInfo]]:
    """Iterate over the stream's tests that pass every filter given."""
    filters = {"status": status, "rejected": rejected, "key": key, "batch": batch, "team": team}
    where = path("/streams/{}/tests", stream)
    return _list(where, TestInfo, page_size, **filters, overdue=overdue, order=order)


def conflicts(stream: str, *, page_size: int = MAX_PAGE) -> Call[Page[contract.Conflict]]:
    """Iterate over the tests that a plain start would conflict with. Each has its `reasons`."""
    return _list(path("/streams/{}/conflicts", stream), contract.Conflict, page_size)


def open_batches(stream: str, *, page_size: int = MAX_PAGE) -> Call[Page[BatchInfo]]:
    """Iterate over the batches that are open."""
    return _list(path("/streams/{}/batches", stream), BatchInfo, page_size)


def close_batch(stream: str, batch: str | int, *, team: str | None = None) -> Call[BatchInfo]:
    """Close a batch, so that its ended tests can be released."""
    where, body = path("/streams/{}/batches/close", stream), {"batch": batch, "team": team}
    return Call("POST", where, BatchInfo.model_validate_json, body=body)


def abandon_overdue(stream: str) -> Call[list[TestInfo]]:
    """Abandon every running test that is past its deadline, and return those tests."""
    where = path("/streams/{}/abandon-overdue", stream)
    advice = "Tests may have been abandoned. Calling again is safe, but will not list those."
    return Call("POST", where, _tests, repeatable=False, if_lost=advice)


def teams(stream: str, *, page_size: int = MAX_PAGE) -> Call[Page[TeamInfo]]:
    """Iterate over each team's tests, stakes, discoveries and caps."""
    return _list(path("/streams/{}/teams", stream), TeamInfo, page_size)


def cap(
    stream: str, team: str, *, max_running: int | None = None, max_starts_per_day: int | None = None
) -> Call[TeamInfo]:
    """Replace a team's caps. One that is left out is lifted."""
    body = {"team": team, "max_running": max_running, "max_starts_per_day": max_starts_per_day}
    return Call("PUT", path("/streams/{}/caps", stream), TeamInfo.model_validate_json, body=body)


def plan(stream: str, question: Question) -> Call[Plan]:
    """Plan for the stream's next level, which any start or finish may move. Spends nothing."""
    return Call("GET", path("/streams/{}/plan", stream), _PLAN, asdict(question))


def plan_test(test_id: str, question: Question) -> Call[Plan]:
    """Plan for a running test's level."""
    return Call("GET", path("/tests/{}/plan", test_id), _PLAN, asdict(question))


def import_history(
    stream: str, file: BinaryIO, *, dry_run: bool = False, **options: str | Sequence[str] | None
) -> Call[contract.Imported]:
    """Load a whole seekable file into an empty stream, all or nothing.

    `options` are the reading options, such as `date_order="dmy"` or `columns=["p_value=Sig"]`.
    """
    if file.seek(0, 2) > MAX_HISTORY_BYTES:
        raise TooLarge(f"A history may take {MAX_HISTORY_BYTES >> 20} MiB. Remove unread columns.")
    return Call(
        "POST",
        path("/streams/{}/import", stream),
        contract.Imported.model_validate_json,
        {**options, "dry_run": dry_run},
        upload=file,
        echo=None if dry_run else StreamNotEmpty,
        if_lost="A history goes in whole or not at all, so the stream's counts will show which.",
    )


def export_lines(stream: str, format: Literal["csv", "jsonl"] = "csv") -> Call[str]:
    """Iterate over the lines of the stream's tests as a history, each with its line end."""
    return Call("GET", path("/streams/{}/export", stream), bytes.decode, {"format": format})


def ledger_lines(stream: str) -> Call[str]:
    """Iterate over the lines of the whole ledger, as `alphaledger verify` reads them."""
    return Call("GET", path("/streams/{}/ledger", stream), bytes.decode)


def events(stream: str, *, after: int = 0, page_size: int = MAX_PAGE) -> Call[Page[contract.Event]]:
    """Iterate over the ledger's events whose `seq` is above `after`."""
    return _list(path("/streams/{}/events", stream), contract.Event, page_size, after=after)


def create_token(
    role: Literal["reader", "writer", "admin"],
    *,
    name: str | None = None,
    team: str | None = None,
    streams: Sequence[str] | None = None,
    expires_at: datetime | str | None = None,
) -> Call[contract.NewToken]:
    """Make a token. From the first one on, every caller needs a token."""
    body = {"role": role, "name": name, "team": team, "streams": streams, "expires_at": expires_at}
    advice = "A token may have been made. List the tokens, and revoke any that nobody holds."
    parse = contract.NewToken.model_validate_json
    return Call("POST", "/tokens", parse, body=body, repeatable=False, if_lost=advice)


def tokens(*, page_size: int = MAX_PAGE) -> Call[Page[TokenInfo]]:
    """Iterate over the tokens, without their secrets."""
    return _list("/tokens", TokenInfo, page_size)


def revoke_token(token_id: str) -> Call[TokenInfo]:
    """Revoke a token for good."""
    return Call("POST", path("/tokens/{}/revoke", token_id), _TOKEN)


def set_token_expiry(token_id: str, expires_at: datetime | str | None) -> Call[TokenInfo]:
    """Set a token's expiry, or lift it with None."""
    return Call("PUT", path("/tokens/{}/expiry", token_id), _TOKEN, body={"expires_at": expires_at})


def procedures() -> Call[Page[contract.ProcedureInfo]]:
    """Iterate over the procedures, with their settings, defaults and guarantees."""
    return Call("GET", "/procedures", Page[contract.ProcedureInfo].model_validate_json)


def health() -> Call[contract.Health]:
    """Check that the server's process is alive."""
    return Call("GET", "/healthz", contract.Health.model_validate_json)


def readiness() -> Call[contract.Health]:
    """Check that the server's database answers."""
    return Call("GET", "/readyz", contract.Health.model_validate_json)


def metrics() -> Call[str]:
    """The Prometheus metrics, as text."""
    return Call("GET", "/metrics", bytes.decode)
