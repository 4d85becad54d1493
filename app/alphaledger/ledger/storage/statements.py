"""Reading and writing records on the paths where each statement counts.

These go to the driver's cursor, with SQL built once from the tables. On PostgreSQL a round trip
costs more than the work in it, so all of a transaction's writes travel as one statement.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from itertools import chain, compress, cycle
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from pydantic import ConfigDict, TypeAdapter
from pydantic_core import to_json
from sqlalchemy import Connection, Table

_SQLITE_VALUES = 32_766  # The most that one statement takes.
R = TypeVar("R")
Row = tuple[Any, ...]
Statement = tuple[str, Sequence[Any]]
Wanted = Mapping[str, Collection[Any]]


class RowsToWrite(NamedTuple):
    """Records to insert, with an attribute for each column. With `updates`, a record whose key
    exists has those columns updated instead."""

    table: Table
    records: Collection[Any]
    updates: tuple[str, ...] = ()


@cache
def non_key_columns(table: Table) -> tuple[str, ...]:
    return tuple(column.name for column in table.c if not column.primary_key)


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _marks(count: int) -> str:
    return f"({', '.join('?' * count)})"


@cache
def select_from(table: Table) -> str:
    """The start of a query for one stream's rows, with the columns in the table's order."""
    return f"SELECT {_quoted(table.c.keys())} FROM {table.name} WHERE stream_id = ?"


def _driver(connection: Connection) -> Any:
    return connection.connection.driver_connection


def fetch(connection: Connection, sql: str, values: Sequence[Any]) -> list[Row]:
    """Run a query with `?` for each value. SQLite gives booleans back as 0 and 1."""
    if connection.dialect.name != "sqlite":
        sql = sql.replace("?", "%s")
    found: list[Row] = _driver(connection).execute(sql, values).fetchall()
    return found


def as_record(kind: Callable[..., R], table: Table, row: Row) -> R:
    """A fetched row as its record, with booleans as such."""
    record = kind(*row)
    for name in _booleans(table):
        if (value := getattr(record, name)) is not None:
            setattr(record, name, bool(value))
    return record


@cache
def _booleans(table: Table) -> list[str]:
    return [column.name for column in table.c if column.type.python_type is bool]


def fetch_last(connection: Connection, sql: str) -> list[Row]:
    """The rows of the last statement. PostgreSQL takes several in one round trip."""
    cursor = _driver(connection).execute(sql)
    while connection.dialect.name != "sqlite" and cursor.nextset():
        pass
    found: list[Row] = cursor.fetchall()
    return found


def look_up(
    connection: Connection, table: Table, stream_id: int, **wanted: Collection[Any]
) -> list[Row]:
    """A stream's rows that have any of the wanted values in the named columns."""
    asked, found = connection.info.get("found", {}).pop((table, stream_id), (None, []))
    return found if asked == wanted else _look_up(connection, table, {stream_id: wanted})


def _look_up(connection: Connection, table: Table, wanted: Mapping[int, Wanted]) -> list[Row]:
    pairs: dict[str, list[tuple[int, Any]]] = {}
    for stream_id, columns in wanted.items():
        for column, some in columns.items():
            if some:
                pairs.setdefault(column, []).extend((stream_id, value) for value in some)
    if not pairs:
        return []
    sql = _look_up_sql(table, tuple(pairs), connection.dialect.name == "sqlite")
    found: list[Row] = (
        _driver(connection).execute(sql, [to_json(p).decode() for p in pairs.values()]).fetchall()
    )
    return found


@cache
def _look_up_sql(table: Table, columns: tuple[str, ...], for_sqlite: bool) -> str:
    """CROSS JOIN and OFFSET keep these as separate look-ups, whatever the planner would guess."""
    parts, names = [], ", ".join(f'found."{name}"' for name in table.c.keys())  # noqa: SIM118
    for column in columns:
        kind = "text" if table.c[column].type.python_type is str else "bigint"
        parts.append(
            f"SELECT {names} FROM json_each(?) AS wanted CROSS JOIN {table.name} AS found "
            "WHERE found.stream_id = json_extract(wanted.value, '$[0]') "
            f"AND found.{column} = json_extract(wanted.value, '$[1]')"
            if for_sqlite
            else f"SELECT {names} FROM json_array_elements(%s) AS wanted, LATERAL "
            f"(SELECT * FROM {table.name} WHERE stream_id = (wanted ->> 0)::bigint "
            f"AND {column} = (wanted ->> 1)::{kind} OFFSET 0) AS found"
        )
    return " UNION ALL ".join(parts)


@contextmanager
def batched_across_streams(
    connection: Connection, table: Table, wanted: Mapping[int, Wanted]
) -> Iterator[None]:
    """Let several streams share their statements.

    What each will `look_up` first in `table` is fetched now, and what they `write` is sent at the
    end. So none may read what it has written.
    """
    found: dict[tuple[Table, int], tuple[Wanted, list[Row]]] = {
        (table, stream_id): (columns, []) for stream_id, columns in wanted.items()
    }
    for row in _look_up(connection, table, wanted):
        found[table, row[0]][1].append(row)
    held: dict[tuple[Table, tuple[str, ...]], list[Any]] = {}
    notes = connection.info
    notes.update(found=found, held=held)
    try:
        yield
    finally:
        notes.pop("found", None)
        notes.pop("held", None)
    write(connection, *(RowsToWrite(into, rows, updates) for (into, updates), rows in held.items()))


@lru_cache(maxsize=256)
def _insert_sql(table: Table, source: str, updates: tuple[str, ...]) -> str:
    sql = f"INSERT INTO {table.name} {source}"
    if updates:
        changes = ", ".join(f'"{name}" = excluded."{name}"' for name in updates)
        sql += f" ON CONFLICT ({_quoted(table.primary_key.c.keys())}) DO UPDATE SET {changes}"
    return sql


@cache
def _getter(table: Table) -> Any:
    return attrgetter(*table.c.keys())


@cache
def _json_writer(record: Any) -> TypeAdapter[list[Any]]:
    """Knowing the fields, it is four times as quick. An infinity must be refused, not nulled."""
    return TypeAdapter(list[record], config=ConfigDict(ser_json_inf_nan="constants"))


def prepare(changes: Iterable[RowsToWrite], for_sqlite: bool) -> list[Statement]:
    """Statements that hold the records' present values. No two changes may touch the same row."""
    statements: list[Statement] = []
    inserts, documents = [], []
    for table, records, updates in changes:
        if records and for_sqlite:
            statements += _sqlite_inserts(table, list(map(_getter(table), records)), updates)
        elif records:
            inserts.append(_insert_sql(table, _from_json(table), updates))
            writer = _json_writer(next(iter(records)).__class__)
            documents.append(writer.dump_json(list(records), exclude_none=True).decode())
    if inserts:
        parts = ", ".join(f"w{number} AS ({sql})" for number, sql in enumerate(inserts))
        statements.append((f"WITH {parts} SELECT", documents))
    return statements


def execute(connection: Connection, statements: Iterable[Statement]) -> None:
    driver = _driver(connection)
    for sql, values in statements:
        driver.execute(sql, values)


def write(connection: Connection, *changes: RowsToWrite) -> None:
    if (held := connection.info.get("held")) is None:
        execute(connection, prepare(changes, connection.dialect.name == "sqlite"))
        return
    for table, records, updates in changes:
        if records:
            held.setdefault((table, updates), []).extend(records)


def copy_in(connection: Connection, table: Table, rows: Sequence[Row]) -> None:
    """Insert rows that have their values in the order of the columns."""
    if connection.dialect.name == "sqlite":
        execute(connection, _sqlite_inserts(table, rows, ()))
        return
    sql = f"COPY {table.name} ({_quoted(table.c.keys())}) FROM STDIN"
    with _driver(connection).cursor() as cursor, cursor.copy(sql) as copy:
        for row in rows:
            copy.write_row(row)


@cache
def _from_json(table: Table) -> str:
    """It lists no columns: psycopg scans a statement of over 4,096 bytes anew each time."""
    return f"SELECT * FROM json_populate_recordset(NULL::{table.name}, %s)"


@lru_cache(maxsize=256)
def _from_values(table: Table, is_used: tuple[bool, ...], rows: int) -> str:
    names = list(compress(table.c.keys(), is_used))
    return f"({_quoted(names)}) VALUES " + ", ".join([_marks(len(names))] * rows)


def _sqlite_inserts(
    table: Table, rows: Sequence[Row], updates: tuple[str, ...]
) -> Iterator[Statement]:
    """Few statements, since each gives up the interpreter's lock; of few sizes, to be cached."""
    # Most columns of most rows are NULL, and binding each takes longer than storing the rest.
    is_used = tuple([column.count(None) < len(rows) for column in zip(*rows, strict=True)])
    first, most = 0, min(1024, _SQLITE_VALUES // len(table.c))
    while left := min(len(rows) - first, most):
        size = left if left <= 16 else 1 << (left.bit_length() - 1)
        values = list(compress(chain.from_iterable(rows[first : first + size]), cycle(is_used)))
        yield _insert_sql(table, _from_values(table, is_used, size), updates), values
        first += size
