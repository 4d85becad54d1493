"""Labels, results, looks, corrections, datasets, later decisions, and who entered what."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_OPTIONAL: list[tuple[str, Any, str]] = [
    ("streams", sa.BigInteger, "lag_seconds"),
    ("heads", sa.BigInteger, "default_max_running default_max_starts_per_day next_lag"),
    ("tests", sa.Text, "experiment variant metric dataset alternative better"),
    ("tests", sa.Text, "started_by ended_by verdict result corrections"),
    ("tests", sa.BigInteger, "planned_n n looks end_seq"),
    ("tests", sa.Double, "estimate standard_error interval_low interval_high"),
    ("tests", sa.Double, "sequential_p_value decision_level threshold"),
    ("tests", sa.Boolean, "own_batch final"),
    ("heads", sa.Boolean, "sorted_history"),
    ("tokens", sa.Boolean, "all_teams"),
    ("tokens", sa.Text, "seal"),
]
_COUNTERS: list[tuple[str, Any, str]] = [
    ("heads", sa.BigInteger, "wins losses undecided corrected overpaid_corrections"),
    ("teams", sa.Double, "weight_that_day"),
]
_PAGE = 5000


def _columns(kind: Any, names: str, **options: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind(), autoincrement=False, **options) for name in names.split()]


def upgrade() -> None:
    # A server of the first release may still be running. It would pass over corrections, and so
    # issue wrong levels. Every change reads this column, so without it each one fails instead.
    op.execute("ALTER TABLE heads RENAME COLUMN checkpoint_seq TO snapshot_seq")
    for table, kind, names in _COUNTERS:
        for column in _columns(kind, names, nullable=False, server_default=sa.text("0")):
            op.add_column(table, column)
    for table, kind, names in _OPTIONAL:
        for column in _columns(kind, names):
            op.add_column(table, column)
    op.create_table(
        "looks",
        *_columns(sa.BigInteger, "stream_id number look", primary_key=True),
        *_columns(sa.BigInteger, "seq tests_started n", nullable=False),
        *_columns(sa.Text, "at receipt result", nullable=False),
        *_columns(sa.Double, "estimate z sequential_p_value", nullable=False),
        *_columns(sa.Boolean, "final", nullable=False),
        *_columns(sa.Double, "e_value boundary interval_low interval_high"),
        *_columns(sa.Text, "by"),
    )
    op.create_table(
        "datasets",
        *_columns(sa.BigInteger, "stream_id", primary_key=True),
        *_columns(sa.Text, "label", primary_key=True),
        *_columns(sa.BigInteger, "first_number size", nullable=False),
        *_columns(sa.Text, "opened_at", nullable=False),
        *_columns(sa.BigInteger, "closed_after"),
    )
    for name, columns, needed in (
        ("tests_by_dataset", ["dataset", "number"], "dataset"),
        ("tests_by_experiment", ["experiment", "number"], "experiment"),
        ("tests_corrected", ["number"], "corrections"),
    ):
        where = sa.text(f"{needed} IS NOT NULL")
        op.create_index(
            name, "tests", ["stream_id", *columns], sqlite_where=where, postgresql_where=where
        )
    if op.get_bind().dialect.name == "postgresql":  # The first schema gives the reason.
        for table in ("looks", "datasets"):
            op.execute(f"ALTER TABLE {table} ALTER stream_id SET STATISTICS 0")

    op.execute("UPDATE teams SET weight_that_day = starts_that_day")
    op.execute(
        "UPDATE tests SET verdict = CASE WHEN rejected THEN 'discovery' ELSE 'inconclusive' END "
        "WHERE rejected IS NOT NULL"
    )
    _name_callers(op.get_bind())


def _name_callers(connection: sa.Connection) -> None:
    """Copy each caller's token id from the events to the tests.

    The events are parsed here, since PostgreSQL's JSON refuses some text that metadata may hold.
    """
    page = sa.text(
        "SELECT body FROM events WHERE stream_id = :stream AND seq > :after "
        f"AND seq <= :after + {_PAGE} AND body LIKE :named"
    )
    for stream, last in connection.execute(sa.text("SELECT stream_id, seq FROM heads")).all():
        for after in range(0, last, _PAGE):
            found: dict[str, list[dict[str, Any]]] = {"started_by": [], "ended_by": []}
            for body in connection.scalars(
                page, {"stream": stream, "after": after, "named": '%"by":%'}
            ).all():
                try:
                    event = json.loads(body)
                    number, by = int(event["data"]["index"]), str(event["data"]["by"])
                    column = "started_by" if event["type"] == "started" else "ended_by"
                except (ValueError, KeyError, TypeError):  # About no test, or for `verify` to find.
                    continue
                found[column].append({"stream": stream, "number": number, "by": by})
            for column, rows in found.items():
                if rows:
                    change = f"UPDATE tests SET {column} = :by "
                    which = "WHERE stream_id = :stream AND number = :number"
                    connection.execute(sa.text(change + which), rows)
