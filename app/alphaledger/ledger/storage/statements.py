"""Reading and writing records on the paths where each statement counts.

These go to the driver's cursor, with SQL built once from the tables. On PostgreSQL a round trip
costs more than the work in it, so all of a transaction's writes travel as one statement.
"""

import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

from pydantic_core import to_json
from sqlalchemy import Connection, Table

# SQLite takes at most 32,766 values in a statement.
_SQLITE_ROWS = 1024
Row = tuple[Any, ...]
Statement = tuple[str, Sequence[Any]]

# For a type with no adapter, sqlite3 raises and swallows an exception on every value it binds.
sqlite3.register_adapter(type(None), {None: None}.__getitem__)
sqlite3.register_adapter(bool, int)


class Change(NamedTuple):
    """Records to insert, with an attribute for each column. With `updates`, a record whose key
    exists has those columns updated instead."""

    table: Table
    records: Collection[Any]
    updates: tuple[str, ...] = ()


@cache
def unkeyed(table: Table) -> tuple[str, ...]:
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


def look_up(
    connection: Connection, table: Table, stream_id: int, **wanted: Collection[Any]
) -> list[Row]:
    """A stream's rows that have any of the wanted values in the named columns."""
    parts: list[str] = []
    values: list[Any] = []
    for column, some in wanted.items():
        if some and connection.dialect.name == "sqlite":
            parts.append(f"{select_from(table)} AND {column} IN {_marks(len(some))}")
            values += [stream_id, *some]
        elif some:  # OFFSET keeps these as separate look-ups, whatever the planner would guess.
            kind = table.c[column].type.compile(connection.dialect)
            parts.append(
                f"SELECT found.* FROM json_array_elements_text(?) AS wanted, LATERAL "
                f"({select_from(table)} AND {column} = wanted::{kind} OFFSET 0) AS found"
            )
            values += [to_json(list(some)).decode(), stream_id]
    return fetch(connection, " UNION ALL ".join(parts), values) if parts else []


@lru_cache(maxsize=256)
def _insert_sql(table: Table, source: str, updates: tuple[str, ...]) -> str:
    sql = f"INSERT INTO {table.name} ({_quoted(table.c.keys())}) {source}"
    if updates:
        changes = ", ".join(f'"{name}" = excluded."{name}"' for name in updates)
        sql += f" ON CONFLICT ({_quoted(table.primary_key.c.keys())}) DO UPDATE SET {changes}"
    return sql


@cache
def _getter(table: Table) -> Any:
    return attrgetter(*table.c.keys())


def prepare(changes: Iterable[Change], for_sqlite: bool) -> list[Statement]:
    """Statements that hold the records' present values. No two changes may touch the same row."""
    statements: list[Statement] = []
    inserts, documents = [], []
    for table, records, updates in changes:
        if records and for_sqlite:
            statements += _sqlite_inserts(table, list(map(_getter(table), records)), updates)
        elif records:
            inserts.append(_insert_sql(table, _from_json(table), updates))
            documents.append(to_json(list(records), exclude_none=True).decode())
    if inserts:
        parts = ", ".join(f"w{number} AS ({sql})" for number, sql in enumerate(inserts))
        statements.append((f"WITH {parts} SELECT", documents))
    return statements


def execute(connection: Connection, statements: Iterable[Statement]) -> None:
    driver = _driver(connection)
    for sql, values in statements:
        driver.execute(sql, values)


def write(connection: Connection, *changes: Change) -> None:
    execute(connection, prepare(changes, connection.dialect.name == "sqlite"))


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
    return f"SELECT {_quoted(table.c.keys())} FROM json_populate_recordset(NULL::{table.name}, %s)"


@cache
def _from_values(table: Table, rows: int) -> str:
    return "VALUES " + ", ".join([_marks(len(table.c))] * rows)


def _sqlite_inserts(
    table: Table, rows: Sequence[Row], updates: tuple[str, ...]
) -> Iterator[Statement]:
    """Few statements, since each gives up the interpreter's lock; of few sizes, to be cached."""
    first = 0
    while left := len(rows) - first:
        size = min(_SQLITE_ROWS, 1 << (left.bit_length() - 1))
        values = list(chain.from_iterable(rows[first : first + size]))
        yield _insert_sql(table, _from_values(table, size), updates), values
        first += size
