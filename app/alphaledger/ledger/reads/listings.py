"""A page of a stream's tests, filtered and sorted, with each experiment's tests together.

No sort has an index of its own, which would slow every write. A page costs at most one pass over
the stream, and the default order reads only the rows that it shows.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, func, not_, or_, select, text, true

from alphaledger.ledger.reads import queries
from alphaledger.ledger.reads.queries import Standing
from alphaledger.ledger.storage import clock
from alphaledger.ledger.storage.records import TestRecord
from alphaledger.ledger.storage.tables import tests

TOGETHER = 24  # An experiment with more tests is listed piece by piece, as the order has them.
SEARCHED = 100_000  # Matching text is the slowest filter, so one search reads this many tests.
_READ, _LATEST = 400, 20_000
_LAST = 1.7e308

# SQLite uses a partial index only for a query that has the index's own words.
_UNFINISHED = text("status <> 'finished'")
_FOUND = tests.c.rejected == true()
_OUTCOMES: dict[str, Any] = {
    "": true(),
    "ended": tests.c.status.concat("") != "running",
    "running": and_(_UNFINISHED, tests.c.status == "running"),
    "abandoned": and_(_UNFINISHED, tests.c.status == "abandoned"),
    **{kind: and_(_FOUND, tests.c.verdict == kind) for kind in ("win", "loss", "discovery")},
    "alarm": tests.c.alarm == true(),
    "discoveries": _FOUND,
    "inconclusive": tests.c.verdict == "inconclusive",
    "undecided": and_(tests.c.status == "finished", not_(tests.c.final)),
    "corrected": tests.c.corrections.is_not(None),
}
# What each sort goes by, and whether it rises. Tests that lack the value come last.
_SORTS: dict[str, tuple[ColumnElement[Any], bool]] = {
    "": (tests.c.number, False),
    "oldest": (tests.c.number, True),
    "ended": (func.coalesce(tests.c.finished_at, ""), False),
    "evidence": (func.coalesce(tests.c.p_value, -tests.c.e_value, _LAST), True),
    "largest": (func.coalesce(tests.c.estimate, -_LAST), False),
    "smallest": (func.coalesce(tests.c.estimate, _LAST), True),
}


@dataclass(frozen=True)
class Wanted:
    """Empty text is no filter. `since` and `until` are stamps that bound a test's start."""

    outcome: str = ""
    sort: str = ""
    team: str = ""
    batch: str = ""
    dataset: str = ""
    experiment: str = ""
    since: str = ""
    until: str = ""
    search: str = ""
    searched_through: int | None = None
    standalone: bool = False  # Leave out the variants' tests of experiments.

    def numbers(self, stream: Standing) -> range:
        """The tests that are looked through."""
        last = min(self.searched_through or stream.head.started, stream.head.started)
        return range(max(last - SEARCHED, 0) + 1 if self.search else 1, last + 1)


class Listing(NamedTuple):
    """Each group is an experiment's tests, or one that has none. `cursor` leads to the rest."""

    groups: list[list[TestRecord]]
    cursor: int | None = None


def listing(
    connection: Connection, stream: Standing, wanted: Wanted, past: int | None, size: int
) -> Listing:
    """About `size` tests. An experiment stands where its first matching test does."""
    if not (started := stream.head.started):  # Only an empty stream has an import's unseen rows.
        return Listing([])
    ours = tests.c.stream_id == stream.record.id
    matches = and_(*_conditions(connection, stream, wanted))
    value, rising = _SORTS[wanted.sort]
    to_come = _beyond(connection, ours, value, rising, past)
    order = [value.asc() if rising else value.desc(), tests.c.number.desc()]
    query = select(*tests.c["number", "team", "experiment"]).where(ours, matches, to_come)
    if value is tests.c.number:
        query = query.order_by(order[0])
    else:
        # Find a cut-off value among the latest tests first, so that the sort skips most rows.
        latest = select(value).where(ours, matches, to_come, tests.c.number > started - _LATEST)
        bound = connection.scalar(latest.order_by(*order).offset(_READ - 1).limit(1))
        if bound is not None:
            query = query.where(value <= bound if rising else value >= bound)
        query = query.order_by(*order)
    rows = connection.execute(query.limit(_READ)).all()
    members = select(*tests.c["number", "team"], matches.label("fits"), to_come.label("to_come"))

    groups: dict[object, list[int]] = {}
    known: dict[str, list[Any]] = {}
    listed, cursor = 0, rows[-1].number if len(rows) == _READ else None
    for at, (number, team, experiment) in enumerate(rows):
        key, numbers = (team, experiment) if experiment else number, [number]
        if experiment and experiment not in known:
            its = members.where(ours, tests.c.experiment == experiment)
            known[experiment] = list(connection.execute(its.limit(TOGETHER + 1)))
        if experiment and len(known[experiment]) <= TOGETHER:
            own = [row for row in known[experiment] if row.team == team]
            if key in groups or any(row.fits and not row.to_come for row in own):
                continue  # It is on this page, or was on an earlier one.
            numbers = [row.number for row in own if row.fits or wanted.outcome == "ended"]
        if listed >= size:
            cursor = rows[at - 1].number
            break
        groups.setdefault(key, []).extend(numbers)
        listed += len(numbers)
    everyone = [number for group in groups.values() for number in group]
    found = {test.number: test for test in queries.tests_numbered(connection, stream, everyone)}
    return Listing([[found[n] for n in sorted(group)] for group in groups.values()], cursor)


def _conditions(connection: Connection, stream: Standing, wanted: Wanted) -> list[Any]:
    found: list[Any] = [text("team <> ''")] if wanted.team else []
    if wanted.outcome == "overdue":
        found += [_OUTCOMES["running"], queries.is_overdue(stream.record.id, clock.now())]
    else:
        found.append(_OUTCOMES[wanted.outcome])
    for name in ("team", "batch", "dataset", "experiment"):
        if label := getattr(wanted, name):
            found.append(tests.c[name] == label)
    if wanted.standalone:
        found.append(tests.c.experiment_number.is_(None))
    if wanted.since:
        found.append(tests.c.started_at >= wanted.since)
    if wanted.until:
        found.append(tests.c.started_at <= wanted.until)
    if wanted.search:
        numbers = wanted.numbers(stream)
        found.append(tests.c.number.between(numbers.start, numbers.stop - 1))
        columns = tests.c["name", "key", "experiment", "variant", "metric"]
        # SQLite's LIKE ignores case by itself, and is much faster than lower().
        how = "contains" if connection.dialect.name == "sqlite" else "icontains"
        found.append(or_(*(getattr(c, how)(wanted.search, autoescape=True) for c in columns)))
    return found


def _beyond(
    connection: Connection,
    ours: ColumnElement[bool],
    value: ColumnElement[Any],
    rising: bool,
    past: int | None,
) -> ColumnElement[bool]:
    """Whether a test comes after test `past`. Unlike an offset, that holds as tests are added."""
    if past is None:
        return true()
    if value is tests.c.number:
        return value > past if rising else value < past
    mark = connection.scalar(select(value).where(ours, tests.c.number == past))
    if mark is None:
        return true()
    return or_(value > mark if rising else value < mark, and_(value == mark, tests.c.number < past))
