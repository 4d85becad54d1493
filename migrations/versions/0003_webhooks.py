"""Webhooks, and a seal on each token."""

import hashlib
import json

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "webhooks",
        sa.Column("stream_id", sa.BigInteger(), autoincrement=False, nullable=False),
        *(
            sa.Column(name, sa.Text(), nullable=False)
            for name in ("id", "url", "events", "secret", "created_at", "seal")
        ),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("overdue_at", "busy_until")),
        *(
            sa.Column(name, sa.BigInteger(), nullable=False)
            for name in ("seq", "overdue_number", "queued", "rounds", "failed_rounds")
        ),
        *(sa.Column(name, sa.Text()) for name in ("description", "disabled_at", "disabled_reason")),
        *(sa.Column(name, sa.Text()) for name in ("paused_until", "failing_since", "last_error")),
        sa.PrimaryKeyConstraint("stream_id", "id"),
    )
    op.create_table(
        "deliveries",
        sa.Column("stream_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("webhook_id", sa.Text(), nullable=False),
        sa.Column("number", sa.BigInteger(), autoincrement=False, nullable=False),
        *(
            sa.Column(name, sa.Text(), nullable=False)
            for name in ("id", "type", "body", "created_at", "status", "seal")
        ),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("attempts", "failures")),
        *(sa.Column(name, sa.Text()) for name in ("due_at", "last_attempt_at", "error")),
        sa.Column("response_status", sa.BigInteger()),
        sa.PrimaryKeyConstraint("stream_id", "webhook_id", "number"),
    )
    op.create_index(
        "deliveries_by_status", "deliveries", ["stream_id", "webhook_id", "status", "due_at"]
    )
    op.create_index("deliveries_by_id", "deliveries", ["stream_id", "webhook_id", "id"])
    _seal_tokens()


def _seal_tokens() -> None:
    connection = op.get_bind()
    facts = "id, hash, role, team, created_at, name, streams, expires_at, revoked_at, all_teams"
    for row in connection.execute(sa.text(f"SELECT {facts} FROM tokens")).all():
        seal = hashlib.sha256(json.dumps([*row[:-1], bool(row.all_teams)]).encode()).hexdigest()
        update = sa.text("UPDATE tokens SET seal = :seal WHERE id = :id")
        connection.execute(update, {"seal": seal, "id": row.id})
