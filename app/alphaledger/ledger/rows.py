"""Writing records in bulk. Statements are built once, and values go to the driver as tuples."""

from collections.abc import Iterable, Sequence
from functools import cache
from operator import attrgetter
from typing import Any

from sqlalchemy import Connection, Table

_COPY_FROM_ROWS = 50


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


@cache
def _insert_sql(table: Table, dialect: str, update: tuple[str, ...]) -> str:
    marks = ", ".join(["?" if dialect == "sqlite" else "%s"] * len(table.c))
    sql = f"INSERT INTO {table.name} ({_quoted(table.c.keys())}) VALUES ({marks})"
    if update:
        changes = ", ".join(f'"{name}" = excluded."{name}"' for name in update)
        sql += f" ON CONFLICT ({_quoted(table.primary_key.c.keys())}) DO UPDATE SET {changes}"
    return sql


@cache
def _layout(table: Table) -> tuple[Any, tuple[str, ...]]:
    return attrgetter(*table.c.keys()), tuple(c.name for c in table.c if not c.primary_key)


def values_of(table: Table, records: Iterable[Any]) -> list[tuple[Any, ...]]:
    return list(map(_layout(table)[0], records))


def insert(connection: Connection, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
    dialect = connection.dialect.name
    if dialect == "postgresql" and len(rows) >= _COPY_FROM_ROWS:
        driver: Any = connection.connection.driver_connection
        sql = f"COPY {table.name} ({_quoted(table.c.keys())}) FROM STDIN"
        with driver.cursor() as cursor, cursor.copy(sql) as copy:
            for row in rows:
                copy.write_row(row)
    elif rows:
        connection.exec_driver_sql(_insert_sql(table, dialect, ()), list(rows))


def save(
    connection: Connection,
    table: Table,
    rows: Sequence[tuple[Any, ...]],
    changing: tuple[str, ...] | None = None,
) -> None:
    """Insert rows, or update those that exist: all their columns, or just the `changing` ones."""
    if rows:
        sql = _insert_sql(table, connection.dialect.name, changing or _layout(table)[1])
        connection.exec_driver_sql(sql, list(rows))
