"""What has happened to a stream's tests since a webhook last looked."""

import json
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, or_, select

from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage import clock, events
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.ledger.storage.tables import tests
from alphaledger.webhooks.records import WebhookRecord

OVERDUE, DISCOVERY = "test.overdue", "test.discovery"
_ABOUT_A_TEST = ("started", "looked", "finished", "decided", "abandoned", "corrected")
_MOST_EVENTS = 10_000


class Position(NamedTuple):
    """The last event that a webhook has read, and the last overdue test that it has found."""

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


class _Found(NamedTuple):
    type: str
    at: str
    seq: int
    source: str
    number: int


def newly_overdue(stream_id: Any, at: Any, number: Any, now: str) -> ColumnElement[bool]:
    """Overdue tests that come after this deadline and number."""
    later = or_(tests.c.deadline > at, tests.c.number > number)
    return and_(queries.is_overdue(stream_id, now), tests.c.deadline >= at, later)


def _types(kind: str, data: Mapping[str, Any]) -> Iterator[str]:
    if kind in _ABOUT_A_TEST:
        yield f"test.{kind}"
        if data.get("rejected" if kind == "finished" else "discovery"):
            yield DISCOVERY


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
    wanted, now = set(json.loads(webhook.events)), clock.now()
    seq, last_overdue = webhook.read_seq, (webhook.overdue_at, webhook.overdue_number)
    found: list[_Found] = []
    through = min(stream.head.seq, seq + _MOST_EVENTS) if room > 0 else seq
    for seq, body, digest in events.stored(connection, stream.record.id, webhook.read_seq, through):
        event = json.loads(body)
        kind, at, data = event["type"], event["at"], event["data"]
        if kind == "imported":
            seq, last_overdue = (
                _end_of_import(connection, stream, seq, at),
                max(last_overdue, (at, 0)),
            )
            break
        types = list(_types(kind, data))
        if (
            kind == "started"
            and "deadline" in data
            and (data["deadline"], data["index"]) <= last_overdue
        ):
            # The search by deadline, below, has passed this one's already, and would miss it.
            types.append(OVERDUE)
        found += [_Found(name, at, seq, digest, data["index"]) for name in types if name in wanted]
        if len(found) >= room:
            break

    about = {
        t.number: t for t in queries.tests_numbered(connection, stream, [f.number for f in found])
    }
    news = [
        _overdue(about[number]) if name == OVERDUE else News(name, at, its, digest, about[number])
        for name, at, its, digest, number in found
        if name != OVERDUE or about[number].status == "running"
    ]
    # With starts still unread, a test could be announced here, and again when its start is read.
    if OVERDUE in wanted and seq == stream.head.seq and stream.head.started and len(news) < room:
        query = select(tests.c.deadline, tests.c.number).order_by(tests.c.deadline, tests.c.number)
        query = query.where(newly_overdue(stream.record.id, *last_overdue, now)).limit(
            room - len(news)
        )
        if late := connection.execute(query).all():
            news += map(_overdue, queries.tests_numbered(connection, stream, [n for _, n in late]))
            last_overdue = (late[-1].deadline, late[-1].number)
    return news, Position(seq, *last_overdue)


def _overdue(test: TestRecord) -> News:
    return News(OVERDUE, max(test.deadline or "", test.started_at), None, test.start_receipt, test)
