"""Warnings, planned ends, alarms, experiments, and what late corrections cost."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

from alphaledger.core.lifecycle.corrections import unearned
from alphaledger.core.lifecycle.state import TestState
from alphaledger.core.procedures import PROCEDURES

revision = "0005"
down_revision = "0004"

_OPTIONAL: list[tuple[str, Any, str]] = [
    ("streams", sa.Text, "wording"),
    ("heads", sa.Boolean, "asserted_ends"),
    ("tests", sa.BigInteger, "planned_end_n planned_size rule experiment_number"),
    ("tests", sa.Text, "planned_end_at warnings"),
    ("tests", sa.Double, "split given_p_value"),
    ("tests", sa.Boolean, "ignore_split alarm at_planned_end"),
    ("looks", sa.Text, "as_of"),
    ("looks", sa.Boolean, "replace ignore_split"),
    ("looks", sa.BigInteger, "rule"),
]
_COUNTERS = [
    (sa.BigInteger, "unearned_discoveries ignored_splits"),
    (sa.Double, "unearned_refunds"),
]


def _columns(kind: Any, names: str, **options: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind(), autoincrement=False, **options) for name in names.split()]


def upgrade() -> None:
    # An older server may still be running. It would judge by the old rule, and not count what a
    # correction costs. Every change reads this column, so without it each one fails instead.
    op.execute("ALTER TABLE heads RENAME COLUMN next_lag TO next_start_lag")
    for kind, names in _COUNTERS:
        for column in _columns(kind, names, nullable=False, server_default=sa.text("0")):
            op.add_column("heads", column)
    for table, kind, names in _OPTIONAL:
        for column in _columns(kind, names):
            op.add_column(table, column)
    _make_tables()
    _count_unearned(op.get_bind())


def _make_tables() -> None:
    op.create_table(
        "experiments",
        *_columns(sa.BigInteger, "stream_id number", primary_key=True),
        *_columns(sa.BigInteger, "looks", nullable=False),
        *_columns(sa.Text, "plan variants status decisions seen", nullable=False),
        *_columns(sa.Text, "team started_at receipt", nullable=False),
        *_columns(sa.Text, "key name as_of ended_at"),
    )
    keyed = sa.text("key IS NOT NULL")
    op.create_index(
        "experiments_by_key",
        "experiments",
        ["stream_id", "key", "team"],
        unique=True,
        sqlite_where=keyed,
        postgresql_where=keyed,
    )
    op.create_index("experiments_by_status", "experiments", ["stream_id", "status", "number"])
    op.create_table(
        "experiment_calls",
        *_columns(sa.BigInteger, "stream_id number seq", primary_key=True),
        *_columns(sa.BigInteger, "tests_started", nullable=False),
        *_columns(sa.Text, "kind call at receipt", nullable=False),
        *_columns(sa.Text, "by"),
    )
    if op.get_bind().dialect.name == "postgresql":  # The first schema gives the reason.
        for table in ("experiments", "experiment_calls"):
            op.execute(f"ALTER TABLE {table} ALTER stream_id SET STATISTICS 0")


def _count_unearned(connection: sa.Connection) -> None:
    """Work out what the corrections made so far have left in each stream's budget."""
    streams = "SELECT id, settings FROM streams JOIN heads ON id = stream_id WHERE corrected > 0"
    corrected = sa.text(
        "SELECT number, status, alpha_t, stake, p_value, e_value, rejected, corrections FROM tests "
        "WHERE stream_id = :id AND corrections IS NOT NULL"
    )
    change = sa.text(
        "UPDATE heads SET unearned_discoveries = :discoveries, unearned_refunds = :refunds "
        "WHERE stream_id = :id"
    )
    for stream_id, text in connection.execute(sa.text(streams)).all():
        settings = json.loads(text)
        procedure, discoveries, refunds = PROCEDURES[settings["procedure"]](settings), 0, 0.0
        for row in connection.execute(corrected, {"id": stream_id}).mappings().all():
            test = TestState(**row)
            more, refund = unearned(procedure, test, test.budgeted)
            discoveries, refunds = discoveries + more, refunds + refund
        connection.execute(
            change, {"id": stream_id, "discoveries": discoveries, "refunds": refunds}
        )
