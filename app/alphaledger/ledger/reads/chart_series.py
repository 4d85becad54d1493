"""What a chart or a warning needs from a stream, in a time that hardly grows with its length."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import ARRAY, BigInteger, ColumnElement, Connection, any_, cast, func, select

from alphaledger.ledger.reads import chart_extremes
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import tables
from alphaledger.ledger.storage.records import BatchRecord, DatasetRecord, Head, weight_of
from alphaledger.ledger.storage.tables import tests

READ_ALL_UP_TO = 20_000
DRAW_ALL_UP_TO = 1500
_SAMPLE, _LATEST, _BUCKETS = 600, 10, 100
_BATCH_ROWS = 2000


class Point(NamedTuple):
    """`direction` is 1 for a win, -1 for a loss, and otherwise 0."""

    number: int
    alpha_t: float
    wealth: float
    fdp_estimate: float
    p_value: float | None
    e_value: float | None
    rejected: bool | None
    threshold: float | None
    direction: int
    weight: float


_COLUMNS = (*Point._fields[:-2], "verdict", "fields")


def _point(*row: Any) -> Point:
    *facts, verdict, fields = row
    return Point._make([*facts, {"win": 1, "loss": -1}.get(verdict, 0), weight_of(fields)])


def points(connection: Connection, stream: Standing, latest: int | None = None) -> list[Point]:
    """The stream's tests, or its latest. Of many, a sample and every region's highs and lows."""
    head = stream.head
    numbers = range(1, head.started + 1)[-(latest or 0) :]
    if not numbers:
        return []
    query = select(*tests.c[_COLUMNS]).where(tests.c.stream_id == head.stream_id)
    sample = {*numbers[:: len(numbers) // _SAMPLE + 1], *numbers[-_LATEST:]}
    if len(numbers) <= READ_ALL_UP_TO:
        wanted: list[ColumnElement[bool]] = [tests.c.number.between(numbers[0], numbers[-1])]
    else:
        wanted = _marked_or_sampled(connection, head, sample)
    rows = {row[0]: row for each in wanted for row in connection.execute(query.where(each)).all()}
    found = [_point(*rows[number]) for number in sorted(rows) if number in numbers]
    return found if len(numbers) <= DRAW_ALL_UP_TO else _thinned(found, sample)


def _marked_or_sampled(
    connection: Connection, head: Head, sample: set[int]
) -> list[ColumnElement[bool]]:
    marks, number = tables.landmarks, tests.c.number
    marked = select(marks.c.number).where(marks.c.stream_id == head.stream_id)
    listed = sorted(sample | chart_extremes.in_current_stretch(head))
    if connection.dialect.name == "sqlite":
        return [number.in_(marked), number.in_(listed)]
    # Until it has analysed a newly imported stream, PostgreSQL would scan it all for a long list.
    # It takes an array from a subquery to be short, and looks each number up.
    unlisted = select(func.unnest(cast(listed, ARRAY(BigInteger))))
    return [number == any_(func.array(each.scalar_subquery())) for each in (marked, unlisted)]


def _thinned(found: Sequence[Point], sample: set[int]) -> list[Point]:
    table = np.array(found, dtype=float)  # None becomes NaN.
    number, level, rejected = table[:, 0], table[:, 1], table[:, 6]
    columns = np.column_stack([table[:, 1:6], np.where(rejected == 1, level, np.nan)])
    edges = np.searchsorted(number, np.linspace(number[0], number[-1], _BUCKETS, endpoint=False))
    kept: set[int] = set()
    for first, bucket in zip(edges, np.split(columns, edges[1:]), strict=True):
        filled = bucket[:, ~np.isnan(bucket).all(axis=0)]
        if filled.size:
            kept.update(first + np.nanargmin(filled, axis=0), first + np.nanargmax(filled, axis=0))
    return [point for at, point in enumerate(found) if at in kept or point.number in sample]


def weight_started(connection: Connection, stream: Standing, through: int | None = None) -> float:
    """The sum of the tests' weights. It reads them all, so ask only where a horizon bounds them."""
    query = select(tests.c.fields, func.count()).where(
        tests.c.stream_id == stream.record.id, tests.c.number <= (through or stream.head.started)
    )
    rows = connection.execute(query.group_by(tests.c.fields))
    return math.fsum(weight_of(fields) * int(count) for fields, count in rows)


def batches_opened(connection: Connection, stream: Standing) -> int:
    counts = (
        select(func.count()).where(table.c.stream_id == stream.record.id)
        for table in (tables.batches, tables.datasets)
    )
    return sum(connection.scalar(query) or 0 for query in counts)


class BatchProgress(NamedTuple):
    """The counts cover its latest 2,000 tests. `all_counted` says whether those are all."""

    batch: BatchRecord | DatasetRecord
    running: int
    discoveries: int
    last_ended_at: str | None
    teams: list[str]

    @property
    def all_counted(self) -> bool:
        return self.batch.size <= _BATCH_ROWS


def batch_progress(
    connection: Connection, stream: Standing, batch: BatchRecord | DatasetRecord
) -> BatchProgress:
    query = select(*tests.c["rejected", "finished_at", "team"]).where(
        tests.c.stream_id == stream.record.id, tests.c.number >= batch.first_number
    )
    if isinstance(batch, DatasetRecord):
        query = query.where(tests.c.dataset == batch.label)
    else:  # Adding nothing to the team keeps the planner on the batch's index.
        query = query.where(tests.c.batch == batch.label, tests.c.team.concat("") == batch.team)
    latest = query.order_by(tests.c.number.desc()).limit(min(batch.size, _BATCH_ROWS))
    rows = connection.execute(latest).all()
    ends = [row.finished_at for row in rows if row.finished_at]
    discoveries = sum(bool(row.rejected) for row in rows)
    teams = sorted({row.team for row in rows if row.team})
    return BatchProgress(batch, len(rows) - len(ends), discoveries, max(ends, default=None), teams)
