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
    DatasetRecord,
    Head,
    LookRecord,
    StreamRecord,
    TeamRecord,
    TestRecord,
    no_stream,
    no_test,
    split_test_id,
)
from alphaledger.ledger.storage.tables import (
    batches,
    datasets,
    heads,
    looks,
    streams,
    teams,
    tests,
    tokens,
)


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
    experiment: str | None = None
    variant: str | None = None
    metric: str | None = None
    dataset: str | None = None
    verdict: str | None = None
    final: bool | None = None
    corrected: bool | None = None


_MATCHED = (
    *("status", "rejected", "key", "batch", "team"),
    *("experiment", "variant", "metric", "dataset", "verdict"),
)


def is_overdue(stream_id: Any, now: Any) -> ColumnElement[bool]:
    return and_(
        tests.c.stream_id == stream_id, tests.c.deadline < now, tests.c.finished_at.is_(None)
    )


# For a row of `tests`: how many tests had started when its batch or dataset closed.
BATCH_CLOSED_AFTER = func.coalesce(
    select(batches.c.closed_after)
    .where(
        batches.c.stream_id == tests.c.stream_id,
        batches.c.team == tests.c.team,
        batches.c.label == tests.c.batch,
    )
    .scalar_subquery(),
    select(datasets.c.closed_after)
    .where(datasets.c.stream_id == tests.c.stream_id, datasets.c.label == tests.c.dataset)
    .scalar_subquery(),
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


def stream_with_id(connection: Connection, caller: Caller, stream_id: int) -> Standing | None:
    found = _standings(connection, _BY_ID, id=stream_id)
    return found[0] if found and caller.sees(found[0].record.name) else None


def find_test(connection: Connection, caller: Caller, test_id: str) -> tuple[Standing, TestRecord]:
    stream_id, number = split_test_id(test_id)
    stream = stream_with_id(connection, caller, stream_id)
    if stream and (found := tests_numbered(connection, stream, [number])):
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
    rows = statements.look_up(connection, tests, stream_id, key=keys, number=numbers)
    return (statements.as_record(TestRecord, tests, row) for row in rows)


def look_up_looks(
    connection: Connection, stream_id: int, numbers: Collection[int]
) -> list[LookRecord]:
    """The looks at these tests, in order. It checks no caller's limits."""
    rows = statements.look_up(connection, looks, stream_id, number=numbers)
    found = (statements.as_record(LookRecord, looks, row) for row in rows)
    return sorted(found, key=lambda look: look.seq)


def list_looks(
    connection: Connection, stream: Standing, number: int, after: int = 0, limit: int | None = None
) -> list[LookRecord]:
    """A test's looks, from just past look number `after`."""
    query = select(looks).where(
        looks.c.stream_id == stream.record.id, looks.c.number == number, looks.c.look > after
    )
    found = connection.execute(query.order_by(looks.c.look).limit(limit))
    return [LookRecord(*row) for row in found]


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
    for column in _MATCHED:
        if (value := getattr(wanted, column)) is not None:
            query = query.where(tests.c[column] == value)
    if wanted.verdict is not None:  # The index of decisions finds these.
        query = query.where(tests.c.rejected == (wanted.verdict != "inconclusive"))
    if wanted.final is not None:
        query = query.where(
            func.coalesce(tests.c.final, tests.c.status != "running") == wanted.final
        )
    if wanted.corrected is not None:
        made = tests.c.corrections
        query = query.where(made.is_not(None) if wanted.corrected else made.is_(None))
    # SQLite uses a partial index only for a query that has the index's own words.
    if wanted.team:
        query = query.where(text("team <> ''"))
    if wanted.overdue or wanted.status not in (None, "finished"):
        query = query.where(text("status <> 'finished'"))
    if wanted.overdue:
        query = query.where(tests.c.status == "running", is_overdue(stream.record.id, clock.now()))
    elif wanted.overdue is False:
        query = query.where(is_overdue(stream.record.id, clock.now()).is_not(True))
    # A key matches a row or two. Adding zero keeps a planner from walking the stream in order.
    number = tests.c.number if wanted.key is None else tests.c.number + 0
    if cursor is not None:
        query = query.where(number < cursor if newest_first else number > cursor)
    query = query.order_by(number.desc() if newest_first else number).limit(limit)
    return [TestRecord(*row) for row in connection.execute(query)]


def list_teams(
    connection: Connection, stream: Standing, after: str | None = None, limit: int | None = None
) -> list[TeamRecord]:
    """The teams that have a test or a cap. Lifting a mistyped team's caps removes it."""
    query = select(teams).where(
        teams.c.stream_id == stream.record.id,
        or_(
            teams.c.started > 0,
            teams.c.max_running.is_not(None),
            teams.c.max_starts_per_day.is_not(None),
        ),
    )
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


def list_datasets(
    connection: Connection,
    stream: Standing,
    status: str | None = None,
    after: int = 0,
    limit: int | None = None,
) -> list[DatasetRecord]:
    """Datasets in the order of their first tests, from just past test number `after`."""
    query = select(datasets).where(
        datasets.c.stream_id == stream.record.id,
        datasets.c.first_number.between(after + 1, stream.head.started),
    )
    if status is not None:
        closed = datasets.c.closed_after
        query = query.where(closed.is_(None) if status == "open" else closed.is_not(None))
    found = connection.execute(query.order_by(datasets.c.first_number).limit(limit))
    return [DatasetRecord(*row) for row in found]


def known_teams(connection: Connection, stream: Standing) -> set[str]:
    """The teams that have started a test in the stream, or have a token."""
    active = select(teams.c.team).where(teams.c.stream_id == stream.record.id, teams.c.started > 0)
    return set(connection.scalars(active.union(select(tokens.c.team))))
