"""Who entered what: a stream's latest events, with their tests and their tokens' names."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import Connection

from alphaledger.ledger.access import log
from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import events
from alphaledger.ledger.storage.records import TestRecord

_OPENING = 1000  # Events. Only caps can come between a stream's creation and its import.


class ActivityEntry(NamedTuple):
    """`by` is None for what was entered with no token. What was imported is by its importer."""

    seq: int
    type: str
    at: str
    data: dict[str, Any]
    hash: str
    by: str | None
    imported: bool
    test: TestRecord | None


def latest_entries(
    connection: Connection, stream: Standing, before: int | None, size: int
) -> list[ActivityEntry]:
    """Newest first, from just below event `before`."""
    last = stream.head.seq if before is None else min(before - 1, stream.head.seq)
    stored = events.stored(connection, stream.record.id, max(last - size, 0), last)
    found = [json.loads(body) | {"hash": digest} for _, body, digest in stored]
    history = import_event(connection, stream)

    def is_imported(event: dict[str, Any]) -> bool:
        """An import gives all of its events one time, and names its token only in the first."""
        if history is None or "by" in event["data"]:
            return False
        return bool(event["seq"] > history["seq"] and event["at"] == history["at"])

    def author(event: dict[str, Any]) -> Any:
        return (history if history and is_imported(event) else event)["data"].get("by")

    names = token_names(connection, map(author, found))
    numbers = {event["data"]["index"] for event in found if "index" in event["data"]}
    tests = {test.number: test for test in queries.tests_numbered(connection, stream, numbers)}
    return [
        ActivityEntry(
            **event,
            by=names.get(author(event)),
            imported=is_imported(event),
            test=tests.get(event["data"].get("index")),
        )
        for event in reversed(found)
    ]


def import_event(connection: Connection, stream: Standing) -> dict[str, Any] | None:
    for _, body, _ in events.stored(
        connection, stream.record.id, 0, min(stream.head.seq, _OPENING)
    ):
        event: dict[str, Any] = json.loads(body)
        if event["type"] in ("imported", "started"):
            return event if event["type"] == "imported" else None
    return None


def token_names(connection: Connection, ids: Iterable[str | None]) -> dict[str, str]:
    """A token with no name, or one of another database, goes by its id."""
    wanted = {id for id in ids if id}
    named = log.names(connection, wanted)
    return {id: named.get(id, f"Token {id}") for id in wanted}
