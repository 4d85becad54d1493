"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "batches",
        sa.Column("stream_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("team", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("label", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("first_number", sa.BigInteger(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("opened_at", sa.Text(), nullable=False),
        sa.Column("closed_after", sa.BigInteger()),
        sa.PrimaryKeyConstraint("stream_id", "team", "label"),
    )
    op.create_index(
        "open_batches",
        "batches",
        ["stream_id", "first_number"],
        sqlite_where=sa.text("closed_after IS NULL"),
        postgresql_where=sa.text("closed_after IS NULL"),
    )
    op.create_table(
        "events",
        sa.Column("stream_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("seq", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("stream_id", "seq"),
    )
    op.create_table(
        "heads",
        sa.Column("stream_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("checkpoint_seq", sa.BigInteger(), nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.Column("extremes", sa.Text(), nullable=False),
        sa.Column("started", sa.BigInteger(), nullable=False),
        sa.Column("finished", sa.BigInteger(), nullable=False),
        sa.Column("abandoned", sa.BigInteger(), nullable=False),
        sa.Column("abstained", sa.BigInteger(), nullable=False),
        sa.Column("discoveries", sa.BigInteger(), nullable=False),
        sa.Column("wealth", sa.Double(), nullable=False),
        sa.Column("fdp_estimate", sa.Double(), nullable=False),
        sa.Column("next_alpha_t", sa.Double()),
        sa.Column("refusal", sa.Text()),
        sa.Column("archived_at", sa.Text()),
        sa.Column("import_id", sa.Text()),
        sa.Column("import_expires", sa.Text()),
        sa.PrimaryKeyConstraint("stream_id"),
    )
    op.create_table(
        "landmarks",
        sa.Column("stream_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("seq", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("number", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("stream_id", "seq", "number"),
    )
    op.create_table(
        "snapshots",
        sa.Column("stream_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.Column("checksum", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("stream_id"),
    )
    op.create_table(
        "streams",
        sa.Column("id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Text(), nullable=False),
        sa.Column("settings", sa.Text(), nullable=False),
        sa.Column("description", sa.Text()),
        sa.Column("deadline_seconds", sa.BigInteger()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("streams_by_name", "streams", ["name"], unique=True)
    op.create_table(
        "teams",
        sa.Column("stream_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("team", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("started", sa.BigInteger(), nullable=False),
        sa.Column("running", sa.BigInteger(), nullable=False),
        sa.Column("discoveries", sa.BigInteger(), nullable=False),
        sa.Column("starts_that_day", sa.BigInteger(), nullable=False),
        sa.Column("stakes", sa.Double(), nullable=False),
        sa.Column("day", sa.Text(), nullable=False),
        sa.Column("max_running", sa.BigInteger()),
        sa.Column("max_starts_per_day", sa.BigInteger()),
        sa.PrimaryKeyConstraint("stream_id", "team"),
    )
    op.create_table(
        "tests",
        sa.Column("stream_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("number", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("team", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("started_at", sa.Text(), nullable=False),
        sa.Column("start_receipt", sa.Text(), nullable=False),
        sa.Column("alpha_t", sa.Double(), nullable=False),
        sa.Column("stake", sa.Double(), nullable=False),
        sa.Column("wealth", sa.Double(), nullable=False),
        sa.Column("fdp_estimate", sa.Double(), nullable=False),
        sa.Column("lag", sa.BigInteger(), nullable=False),
        sa.Column("conflicts_total", sa.BigInteger(), nullable=False),
        sa.Column("conflicts_running", sa.BigInteger(), nullable=False),
        sa.Column("conflicts_lag", sa.BigInteger(), nullable=False),
        sa.Column("conflicts_batch", sa.BigInteger(), nullable=False),
        sa.Column("key", sa.Text()),
        sa.Column("name", sa.Text()),
        sa.Column("batch", sa.Text()),
        sa.Column("deadline", sa.Text()),
        sa.Column("metadata", sa.Text()),
        sa.Column("fields", sa.Text()),
        sa.Column("reported", sa.Text()),
        sa.Column("p_value", sa.Double()),
        sa.Column("e_value", sa.Double()),
        sa.Column("rejected", sa.Boolean()),
        sa.Column("decision_time", sa.BigInteger()),
        sa.Column("finished_at", sa.Text()),
        sa.Column("reason", sa.Text()),
        sa.Column("end_receipt", sa.Text()),
        sa.CheckConstraint("alpha_t >= 0 AND alpha_t <= 1", name="level_in_range"),
        sa.CheckConstraint("p_value >= 0 AND p_value <= 1", name="p_value_in_range"),
        sa.PrimaryKeyConstraint("stream_id", "number"),
    )
    op.create_index(
        "tests_by_batch",
        "tests",
        ["stream_id", "batch", "number"],
        sqlite_where=sa.text("batch IS NOT NULL"),
        postgresql_where=sa.text("batch IS NOT NULL"),
    )
    op.create_index(
        "tests_by_deadline",
        "tests",
        ["stream_id", "deadline"],
        sqlite_where=sa.text("deadline IS NOT NULL AND finished_at IS NULL"),
        postgresql_where=sa.text("deadline IS NOT NULL AND finished_at IS NULL"),
    )
    op.create_index(
        "tests_by_decision",
        "tests",
        ["stream_id", "rejected", "number"],
        sqlite_where=sa.text("rejected IS NOT NULL"),
        postgresql_where=sa.text("rejected IS NOT NULL"),
    )
    op.create_index(
        "tests_by_key",
        "tests",
        ["stream_id", "key", "team"],
        unique=True,
        sqlite_where=sa.text("key IS NOT NULL"),
        postgresql_where=sa.text("key IS NOT NULL"),
    )
    op.create_index(
        "tests_by_status",
        "tests",
        ["stream_id", "status", "number"],
        sqlite_where=sa.text("status <> 'finished'"),
        postgresql_where=sa.text("status <> 'finished'"),
    )
    op.create_index(
        "tests_by_team",
        "tests",
        ["stream_id", "team", "number"],
        sqlite_where=sa.text("team <> ''"),
        postgresql_where=sa.text("team <> ''"),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("team", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("streams", sa.Text()),
        sa.Column("expires_at", sa.Text()),
        sa.Column("revoked_at", sa.Text()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("tokens_by_hash", "tokens", ["hash"], unique=True)
    if op.get_bind().dialect.name == "postgresql":
        # From statistics, the planner takes a stream newer than they are to have no rows, and
        # then reads all of that stream to find one test. Without any, it goes by the indexes.
        for table in ("tests", "events", "batches", "teams", "landmarks"):
            op.execute(f"ALTER TABLE {table} ALTER stream_id SET STATISTICS 0")
