"""Counting a slice of a stream's tests, for a report. The database does the counting."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    and_,
    case,
    func,
    literal_column,
    or_,
    select,
)

from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.ledger.storage.tables import looks, tests
from alphaledger.wording.methods import Practices

# Strides for sampling. They are prime, so that none falls in step with a launch's metrics.
_STRIDES = (1, 7, 13, 29, 53, 101, 211, 503, 1009, 5003)
_MOST_LEVELS, _PRACTISED = 5000, 20_000
_HOPELESS_Z = 1.2  # Well below the 1.645 of a one-sided test at 0.05, since exact tests differ.
_HAS_TEAM = tests.c.team != literal_column("''")  # As the index of teams words it.

Query = TypeVar("Query", bound="Select[*tuple[Any, ...]]")


@dataclass(frozen=True)
class Slice:
    """The tests that started from `since` through `until`, which are times as they are stored."""

    since: str | None = None
    until: str | None = None
    team: str | None = None
    numbers: range | None = None  # The period's tests, if it is known that no other lies between.


class Category(NamedTuple):
    """What a report tells tests apart by. `passes` is whether a test reaches the usual level."""

    team: str
    status: str
    verdict: str | None
    passes: bool
    corrected: bool
    sign: int = 0  # Of the estimate.
    alternative: str | None = None
    better: str | None = None
    alarm: bool | None = None


def with_number_range(connection: Connection, stream: Standing, wanted: Slice) -> Slice:
    """The same slice, with its period as a run of numbers if it is one. Indexes can find those.

    It is one unless a clock has stepped back, or an import's times were out of order.
    """
    if wanted.since is None and wanted.until is None:
        return replace(wanted, numbers=range(1, stream.head.started + 1))
    query = select(func.min(tests.c.number), func.max(tests.c.number), func.count())
    first, last, count = connection.execute(
        _within(query, stream, replace(wanted, team=None))
    ).one()
    numbers = range(first, last + 1) if count and stream.head.started else range(0)
    return Slice(team=wanted.team, numbers=numbers) if len(numbers) <= count else wanted


def _within(query: Query, stream: Standing, wanted: Slice) -> Query:
    query = query.where(tests.c.stream_id == stream.record.id)
    if wanted.numbers is not None:
        query = query.where(tests.c.number.between(wanted.numbers.start, wanted.numbers.stop - 1))
    if wanted.since is not None:
        query = query.where(tests.c.started_at >= wanted.since)
    if wanted.until is not None:
        query = query.where(tests.c.started_at <= wanted.until)
    if wanted.team is not None:
        query = query.where(tests.c.team == wanted.team, _HAS_TEAM)
    return query


def _reaches(stream: Standing, usual: float) -> ColumnElement[bool]:
    """Whether the stored evidence passes by itself."""
    if stream.record.procedure.evidence.name == "e_value":
        return tests.c.e_value >= 1 / usual
    return tests.c.p_value <= usual


def count_by_category(
    connection: Connection, stream: Standing, wanted: Slice, usual: float
) -> Counter[Category]:
    """How many tests there are of each kind.

    Most are inconclusive at any level. Grouping them all would cost a sort, so those are what is
    left of each team's total.
    """
    if not stream.head.started:  # Only an empty stream can have an import's unseen rows.
        return Counter()
    reaches, corrected = _reaches(stream, usual), tests.c.corrections.is_not(None)
    notable = select(
        *tests.c["team", "status", "verdict"],
        case((reaches, 1), else_=0).label("passes"),
        case((corrected, 1), else_=0).label("corrected"),
        case((tests.c.estimate > 0, 1), (tests.c.estimate < 0, -1), else_=0).label("sign"),
        *tests.c["alternative", "better", "alarm"],
    ).where(
        or_(reaches, tests.c.verdict.is_distinct_from("inconclusive"), corrected, tests.c.alarm)
    )
    found = _within(notable, stream, wanted).subquery()
    grouped = connection.execute(select(found, func.count()).group_by(*found.c))
    kinds = Counter({Category(*facts): count for *facts, count in grouped})
    rest = _totals(connection, stream, wanted)
    for kind, count in kinds.items():
        rest[kind.team] -= count
    for team, count in rest.items():
        kinds[Category(team, "finished", "inconclusive", passes=False, corrected=False)] = count
    return +kinds


def _totals(connection: Connection, stream: Standing, wanted: Slice) -> Counter[str]:
    if wanted.numbers == range(1, stream.head.started + 1):
        teams = queries.list_teams(connection, stream)
        return Counter({t.team: t.started for t in teams if wanted.team in (None, t.team)})
    query = _within(select(tests.c.team, func.count()), stream, wanted).group_by(tests.c.team)
    if wanted.numbers is None or wanted.team is not None:
        return Counter(dict(connection.execute(query).all()))
    totals = Counter(dict(connection.execute(query.where(_HAS_TEAM)).all()))
    totals[""] = len(wanted.numbers) - totals.total()
    return totals


def levels(
    connection: Connection, stream: Standing, wanted: Slice, count: int
) -> tuple[list[tuple[float, str | None]], bool]:
    """The level and alternative of each of the slice's `count` tests; of many, an even sample."""
    stride = next((step for step in _STRIDES if count <= step * _MOST_LEVELS), _STRIDES[-1])
    if wanted.numbers is not None and wanted.team is None:
        chosen = queries.tests_numbered(connection, stream, wanted.numbers[stride - 1 :: stride])
        return [(test.alpha_t, test.alternative) for test in chosen], stride > 1
    query = select(tests.c.alpha_t, tests.c.alternative).where(tests.c.number % stride == 0)
    found = connection.execute(_within(query, stream, wanted)) if count else ()
    return [(level, alternative) for level, alternative in found], stride > 1


def corrected_tests(
    connection: Connection, stream: Standing, wanted: Slice, limit: int
) -> list[TestRecord]:
    if not stream.head.corrected:
        return []
    query = select(tests.c.number).where(tests.c.corrections.is_not(None))
    return _latest(connection, stream, _within(query, stream, wanted), limit)


def judged_more_strictly(
    connection: Connection, stream: Standing, wanted: Slice, usual: float
) -> list[TestRecord]:
    """The decided tests that miss the usual level, but whose totals might pass an ordinary test.

    A sequential p-value and an e-value both ask more of the same totals.
    """
    query = select(tests.c.number).where(
        tests.c.result.is_not(None), tests.c.verdict.is_not(None), ~_reaches(stream, usual)
    )
    if stream.record.procedure.evidence.name == "p_value":
        if not has_looks(connection, stream):
            return []
        ours = looks.c.stream_id == stream.record.id
        last = and_(ours, looks.c.number == tests.c.number, looks.c.look == tests.c.looks)
        z = select(func.abs(looks.c.z)).where(last).scalar_subquery()
        query = query.where(
            tests.c.looks > 0, or_(z > _HOPELESS_Z, tests.c.corrections.is_not(None))
        )
    numbers = connection.scalars(_within(query, stream, wanted)).all()
    return queries.tests_numbered(connection, stream, numbers)


def latest_tests(
    connection: Connection, stream: Standing, wanted: Slice, limit: int
) -> list[TestRecord]:
    """The slice's latest tests, in start order."""
    return _latest(connection, stream, _within(select(tests.c.number), stream, wanted), limit)


def latest_with_direction(connection: Connection, stream: Standing, limit: int) -> list[TestRecord]:
    """The stream's latest finished tests that have an estimate, or are one-sided."""
    directed = or_(tests.c.estimate.is_not(None), tests.c.alternative.in_(("greater", "less")))
    query = select(tests.c.number).where(directed, tests.c.rejected.is_not(None))
    return _latest(connection, stream, _within(query, stream, Slice()), limit)


def _latest(
    connection: Connection, stream: Standing, numbers: "Select[int]", limit: int
) -> list[TestRecord]:
    found = connection.scalars(numbers.order_by(tests.c.number.desc()).limit(limit)).all()
    return queries.tests_numbered(connection, stream, found)


def has_looks(connection: Connection, stream: Standing) -> bool:
    query = select(looks.c.number).where(looks.c.stream_id == stream.record.id)
    return connection.scalar(query.limit(1)) is not None


def practices(connection: Connection, stream: Standing) -> Practices:
    """How the stream's tests were analysed. Of a long stream, the latest stand for the rest.

    Looks decide which claim applies, so any at all count.
    """
    result = tests.c.result
    analysis = case(
        (or_(tests.c.status != "finished", tests.c.looks > 0), None),
        (result.contains('"successes"'), "proportions"),
        (result.contains('"mean"'), "means"),
        (result.is_not(None), "estimate"),
        else_="given",
    )
    shared = or_(tests.c.lag > 0, tests.c.batch.is_not(None), tests.c.dataset.is_not(None))
    latest = Slice(numbers=range(1, stream.head.started + 1)[-_PRACTISED:])
    query = _within(select(analysis, case((shared, 1), else_=0)).distinct(), stream, latest)
    rows = connection.execute(query).all()
    analyses = {name for name, _ in rows if name}
    analyses |= {"sequential"} if has_looks(connection, stream) else set()
    return Practices(frozenset(analyses), shares_data=any(shares for _, shares in rows))
