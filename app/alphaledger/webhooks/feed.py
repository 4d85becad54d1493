"""What has happened in a stream since a webhook last looked."""

import json
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, or_, select

from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.reads import experiment_rows, queries
from alphaledger.ledger.storage import clock, events
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.ledger.storage.tables import tests
from alphaledger.webhooks.records import WebhookRecord

OVERDUE, DISCOVERY, VARIANT_DECIDED = "test.overdue", "test.discovery", "variant.decided"
_ABOUT_A_TEST = ("started", "looked", "finished", "decided", "abandoned", "corrected")
_MOST_EVENTS = 10_000


class OverdueCursor(NamedTuple):
    """A test's place in the order in which overdue tests are searched for."""

    at: str
    number: int


class Position(NamedTuple):
    """The last event that a webhook has read, and the last overdue test that it has found."""

    seq: int
    overdue: OverdueCursor


class News(NamedTuple):
    """`source` is a hash from the ledger, so every process gives the same news the same id."""

    type: str
    at: str
    seq: int | None
    source: str
    test: TestRecord
    event: Mapping[str, Any] = {}  # The event's `data`.
    experiment: experiment_rows.WholeExperiment | None = None


class _Wanted(NamedTuple):
    """An event that gives a message of this type."""

    type: str
    at: str
    seq: int
    hash: str
    data: Mapping[str, Any]


def newly_overdue(stream_id: Any, at: Any, number: Any, now: str) -> ColumnElement[bool]:
    """Overdue tests that come after this deadline and number."""
    later = or_(tests.c.deadline > at, tests.c.number > number)
    return and_(queries.is_overdue(stream_id, now), tests.c.deadline >= at, later)


def _types(kind: str, data: Mapping[str, Any]) -> Iterator[str]:
    if kind in _ABOUT_A_TEST:
        yield f"test.{kind}"
        if data.get("rejected" if kind == "finished" else "discovery"):
            yield DISCOVERY
    elif kind == "variant-decided":
        yield VARIANT_DECIDED


def _end_of_import(connection: Connection, stream: queries.Standing, seq: int, at: str) -> int:
    """An import's events share its time, so a bisection finds the last among millions."""

    def is_later(number: int) -> bool:
        [(_, body, _)] = events.stored(connection, stream.record.id, number - 1, number)
        return bool(json.loads(body)["at"] != at)

    return seq + bisect_right(range(seq + 1, stream.head.seq + 1), False, key=is_later)


def read(
    connection: Connection, stream: queries.Standing, webhook: WebhookRecord, room: int
) -> tuple[list[News], Position]:
    """About `room` pieces of news at most, and the position after them."""
    found, (seq, overdue) = _read_events(connection, stream, webhook, room)
    news = list(_with_records(connection, stream, found))
    # With starts still unread, a test could be announced here, and again when its start is read.
    is_up_to_date = seq == stream.head.seq and stream.head.started
    if OVERDUE in json.loads(webhook.events) and is_up_to_date and len(news) < room:
        order = (tests.c.deadline, tests.c.number)
        is_late = newly_overdue(stream.record.id, overdue.at, overdue.number, clock.now())
        query = select(*order).where(is_late).order_by(*order).limit(room - len(news))
        if late := connection.execute(query).all():
            numbers = [test.number for test in late]
            news += map(_overdue, queries.tests_numbered(connection, stream, numbers))
            overdue = OverdueCursor(late[-1].deadline, late[-1].number)
    return news, Position(seq, overdue)


def _read_events(
    connection: Connection, stream: queries.Standing, webhook: WebhookRecord, room: int
) -> tuple[list[_Wanted], Position]:
    wanted, seq = set(json.loads(webhook.events)), webhook.read_seq
    overdue = OverdueCursor(webhook.overdue_at, webhook.overdue_number)
    found: list[_Wanted] = []
    through = min(stream.head.seq, seq + _MOST_EVENTS) if room > 0 else seq
    for seq, body, digest in events.stored(connection, stream.record.id, webhook.read_seq, through):
        event = json.loads(body)
        kind, at, data = event["type"], event["at"], event["data"]
        if kind == "imported":
            last = _end_of_import(connection, stream, seq, at)
            return found, Position(last, max(overdue, OverdueCursor(at, 0)))
        types = list(_types(kind, data))
        has_deadline = kind == "started" and "deadline" in data
        if has_deadline and OverdueCursor(data["deadline"], data["index"]) <= overdue:
            types.append(OVERDUE)  # The search by deadline has passed this one, and would miss it.
        found += [_Wanted(name, at, seq, digest, data) for name in types if name in wanted]
        if len(found) >= room:
            break
    return found, Position(seq, overdue)


def _with_records(
    connection: Connection, stream: queries.Standing, found: list[_Wanted]
) -> Iterator[News]:
    numbers = [event.data["index"] for event in found]
    by_number = {test.number: test for test in queries.tests_numbered(connection, stream, numbers)}
    experiment = cache(partial(experiment_rows.find_experiment, connection, OWNER))
    for event in found:
        test, whole = by_number[event.data["index"]], None
        if event.type == VARIANT_DECIDED:
            _, whole = experiment(event.data["experiment_id"])
        if event.type != OVERDUE:
            yield News(event.type, event.at, event.seq, event.hash, test, event.data, whole)
        elif test.status == "running":
            yield _overdue(test)


def _overdue(test: TestRecord) -> News:
    return News(OVERDUE, max(test.deadline or "", test.started_at), None, test.start_receipt, test)
