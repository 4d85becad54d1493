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

# The type of a message, and the event that gives it.
_Wanted = tuple[str, Mapping[str, Any]]


class Position(NamedTuple):
    """The last event that a webhook has read, and the last overdue test that it has found.

    Overdue tests are searched for in the order of their deadlines, and then of their numbers.
    """

    read_seq: int
    overdue_at: str
    overdue_number: int


class News(NamedTuple):
    """`source` is a hash from the ledger, so every process gives the same news the same id."""

    type: str
    at: str
    seq: int | None
    source: str
    test: TestRecord
    event: Mapping[str, Any] = {}  # The event's `data`.
    experiment: experiment_rows.WholeExperiment | None = None


def newly_overdue(stream_id: Any, position: Any, now: str) -> ColumnElement[bool]:
    """Overdue tests that come after a `Position`, or after the webhooks' columns that store one."""
    later = or_(tests.c.deadline > position.overdue_at, tests.c.number > position.overdue_number)
    return and_(queries.is_overdue(stream_id, now), tests.c.deadline >= position.overdue_at, later)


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
    found, position = _read_events(connection, stream, webhook, room)
    news = list(_with_records(connection, stream, found))
    # With starts still unread, a test could be announced here, and again when its start is read.
    is_up_to_date = position.read_seq == stream.head.seq and stream.head.started
    if OVERDUE in json.loads(webhook.events) and is_up_to_date and len(news) < room:
        order = (tests.c.deadline, tests.c.number)
        is_late = newly_overdue(stream.record.id, position, clock.now())
        query = select(*order).where(is_late).order_by(*order).limit(room - len(news))
        if late := connection.execute(query).all():
            numbers = [test.number for test in late]
            news += map(_overdue, queries.tests_numbered(connection, stream, numbers))
            position = Position(position.read_seq, late[-1].deadline, late[-1].number)
    return news, position


def _read_events(
    connection: Connection, stream: queries.Standing, webhook: WebhookRecord, room: int
) -> tuple[list[_Wanted], Position]:
    wanted, seq = set(json.loads(webhook.events)), webhook.read_seq
    overdue = (webhook.overdue_at, webhook.overdue_number)
    found: list[_Wanted] = []
    through = min(stream.head.seq, seq + _MOST_EVENTS) if room > 0 else seq
    for seq, body, digest in events.stored(connection, stream.record.id, webhook.read_seq, through):
        event = json.loads(body) | {"seq": seq, "hash": digest}
        kind, at, data = event["type"], event["at"], event["data"]
        if kind == "imported":
            last = _end_of_import(connection, stream, seq, at)
            return found, Position(last, *max(overdue, (at, 0)))
        types = list(_types(kind, data))
        has_deadline = kind == "started" and "deadline" in data
        if has_deadline and (data["deadline"], data["index"]) <= overdue:
            types.append(OVERDUE)  # The search by deadline has passed this one, and would miss it.
        found += [(name, event) for name in types if name in wanted]
        if len(found) >= room:
            break
    return found, Position(seq, *overdue)


def _with_records(
    connection: Connection, stream: queries.Standing, found: list[_Wanted]
) -> Iterator[News]:
    numbers = [event["data"]["index"] for _, event in found]
    by_number = {test.number: test for test in queries.tests_numbered(connection, stream, numbers)}
    experiment = cache(partial(experiment_rows.find_experiment, connection, OWNER))
    for kind, event in found:
        data = event["data"]
        test = by_number[data["index"]]
        whole = experiment(data["experiment_id"])[1] if kind == VARIANT_DECIDED else None
        if kind != OVERDUE:
            yield News(kind, event["at"], event["seq"], event["hash"], test, data, whole)
        elif test.status == "running":
            yield _overdue(test)


def _overdue(test: TestRecord) -> News:
    return News(OVERDUE, max(test.deadline or "", test.started_at), None, test.start_receipt, test)
