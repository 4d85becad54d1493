"""Reading streams and tests. Each query goes by an index, and none needs the core."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, bindparam, func, or_, select, text

from alphaledger.core.limits import STREAM_NAME
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.storage import clock, statements
from alphaledger.ledger.storage.records import (
    BatchRecord,
    Head,
    StreamRecord,
    TeamRecord,
    TestRecord,
    no_stream,
    no_test,
    split_test_id,
)
from alphaledger.ledger.storage.tables import batches, heads, streams, teams, tests


class Standing(NamedTuple):
    """A stream as a caller may see it. The queries below take one, so none skips that check."""

    record: StreamRecord
    head: Head
    overdue: int


@dataclass(frozen=True)
class TestFilter:
    __test__ = False  # For pytest.

    status: str | None = None
    rejected: bool | None = None
    key: str | None = None
    batch: str | None = None
    team: str | None = None
    overdue: bool | None = None
    search: str | None = None


def is_overdue(stream_id: Any, now: Any) -> ColumnElement[bool]:
    return and_(
        tests.c.stream_id == stream_id, tests.c.deadline < now, tests.c.finished_at.is_(None)
    )


# For a row of `tests`: how many tests had started when its batch closed.
BATCH_CLOSED_AFTER = (
    select(batches.c.closed_after)
    .where(
        batches.c.stream_id == tests.c.stream_id,
        batches.c.team == tests.c.team,
        batches.c.label == tests.c.batch,
    )
    .scalar_subquery()
)
_OVERDUE = select(func.count()).where(is_overdue(streams.c.id, bindparam("now")))
_STANDING = select(streams, heads, _OVERDUE.correlate(streams).scalar_subquery()).join_from(
    streams, heads, streams.c.id == heads.c.stream_id
)
_BY_NAME = _STANDING.where(streams.c.name == bindparam("name"))
_BY_ID = _STANDING.where(streams.c.id == bindparam("id"))


def _standings(connection: Connection, query: Any, **values: Any) -> list[Standing]:
    found, split = [], len(streams.c)
    for row in connection.execute(query, {"now": clock.now(), **values}):
        head = Head(*row[split:-1])
        found.append(Standing(StreamRecord(*row[:split]), head, row[-1] if head.started else 0))
    return found


def find_stream(connection: Connection, caller: Caller, name: str) -> Standing:
    """A stream outside the caller's limits gives the same answer as one that does not exist."""
    visible = caller.sees(name) and re.fullmatch(STREAM_NAME, name)
    if visible and (found := _standings(connection, _BY_NAME, name=name)):
        return found[0]
    raise no_stream(name)


def list_streams(
    connection: Connection, caller: Caller, after: str = "", limit: int | None = None
) -> list[Standing]:
    query = _STANDING.where(streams.c.name > after).order_by(streams.c.name).limit(limit)
    if caller.streams is not None:
        query = query.where(streams.c.name.in_(caller.streams))
    return _standings(connection, query)


def find_test(connection: Connection, caller: Caller, test_id: str) -> tuple[Standing, TestRecord]:
    stream_id, number = split_test_id(test_id)
    for stream in _standings(connection, _BY_ID, id=stream_id):
        if caller.sees(stream.record.name) and (
            found := tests_numbered(connection, stream, [number])
        ):
            return stream, found[0]
    raise no_test()


def tests_numbered(
    connection: Connection, stream: Standing, numbers: Collection[int]
) -> list[TestRecord]:
    wanted = {number for number in numbers if number <= stream.head.started}
    found = look_up_tests(connection, stream.record.id, (), wanted)
    return sorted(found, key=lambda test: test.number)


def look_up_tests(
    connection: Connection, stream_id: int, keys: Collection[str], numbers: Collection[int]
) -> Iterator[TestRecord]:
    """The tests with any of these keys or numbers, in no order. It checks no caller's limits."""
    for row in statements.look_up(connection, tests, stream_id, key=keys, number=numbers):
        test = TestRecord(*row)
        test.rejected = None if test.rejected is None else bool(test.rejected)
        yield test


def list_tests(
    connection: Connection,
    stream: Standing,
    wanted: TestFilter,
    *,
    cursor: int | None = None,
    limit: int = 100,
    newest_first: bool = False,
) -> list[TestRecord]:
    """Tests in start order, or its reverse, from just past the number `cursor`."""
    if not stream.head.started:  # Only an empty stream can have staged rows.
        return []
    query = select(tests).where(tests.c.stream_id == stream.record.id)
    for column in ("status", "rejected", "key", "batch", "team"):
        if (value := getattr(wanted, column)) is not None:
            query = query.where(tests.c[column] == value)
    # SQLite uses a partial index only for a query that has the index's own words.
    if wanted.team:
        query = query.where(text("team <> ''"))
    if wanted.overdue or wanted.status not in (None, "finished"):
        query = query.where(text("status <> 'finished'"))
    if wanted.overdue:
        query = query.where(tests.c.status == "running", is_overdue(stream.record.id, clock.now()))
    elif wanted.overdue is False:
        query = query.where(is_overdue(stream.record.id, clock.now()).is_not(True))
    if wanted.search:
        columns = (tests.c.name, tests.c.key)
        query = query.where(or_(*(c.icontains(wanted.search, autoescape=True) for c in columns)))
    # A key matches a row or two. Adding zero keeps a planner from walking the stream in order.
    number = tests.c.number if wanted.key is None else tests.c.number + 0
    if cursor is not None:
        query = query.where(number < cursor if newest_first else number > cursor)
    query = query.order_by(number.desc() if newest_first else number).limit(limit)
    return [TestRecord(*row) for row in connection.execute(query)]


def list_teams(
    connection: Connection, stream: Standing, after: str | None = None, limit: int | None = None
) -> list[TeamRecord]:
    query = select(teams).where(teams.c.stream_id == stream.record.id)
    if after is not None:
        query = query.where(teams.c.team > after)
    found = connection.execute(query.order_by(teams.c.team).limit(limit))
    return [TeamRecord(*row) for row in found]


def open_batches(
    connection: Connection, stream: Standing, after: int = 0, limit: int | None = None
) -> list[BatchRecord]:
    query = select(batches).where(
        batches.c.stream_id == stream.record.id,
        batches.c.closed_after.is_(None),
        batches.c.first_number.between(after + 1, stream.head.started),
    )
    found = connection.execute(query.order_by(batches.c.first_number).limit(limit))
    return [BatchRecord(*row) for row in found]
