"""Sessions, the access log, and webhooks' earlier secrets."""

import hashlib
import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_TOKEN = "id, hash, role, team, created_at, name, streams, expires_at, revoked_at, all_teams"
_WEBHOOK = (
    "stream_id, id, url, events, secret, created_at, description, read_seq, overdue_at, "
    "overdue_number, queued, rounds, busy_until, failed_rounds, paused_until, failing_since, "
    "last_error, disabled_at, disabled_reason"
)


def _texts(names: str, **options: Any) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text(), **options) for name in names.split()]


def upgrade() -> None:
    # A server of an earlier release may still be running, and would write rows that `verify`
    # refuses. Each of its requests and its /readyz read the first of these, and its sending of
    # webhooks the second, so now they all fail instead.
    op.rename_table("tokens", "access_tokens")
    op.execute("ALTER TABLE webhooks RENAME COLUMN seq TO read_seq")
    op.add_column("webhooks", *_texts("old_secrets"))
    op.create_table(
        "access_sessions",
        *_texts("hash", primary_key=True),
        *_texts("holder expires_at seal", nullable=False),
        *_texts("name groups"),
    )
    op.create_table(
        "access_log",
        *_texts("id", primary_key=True),
        *_texts("at action subject seal", nullable=False),
        *_texts("by by_name stream note"),
    )
    op.create_index("access_log_by_subject", "access_log", ["subject", "id"])
    _seal_tokens(op.get_bind())
    _seal_webhooks(op.get_bind())


def _seal(*facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, default=repr).encode()).hexdigest()


def _seal_tokens(connection: sa.Connection) -> None:
    """Mend those that a server of 0.1.0 made or revoked after the database had become 0.2.0's."""
    for row in connection.execute(sa.text(f"SELECT {_TOKEN}, seal FROM access_tokens")).all():
        *fixed, revoked_at, all_teams, seal = row
        if seal in (None, _seal(*fixed, None, bool(all_teams))):
            update = sa.text("UPDATE access_tokens SET seal = :seal WHERE id = :id")
            mended = _seal(*fixed, revoked_at, bool(all_teams))
            connection.execute(update, {"seal": mended, "id": row.id})


def _seal_webhooks(connection: sa.Connection) -> None:
    """Their seals now cover the new column too. One that was broken stays broken."""
    for row in connection.execute(sa.text(f"SELECT {_WEBHOOK}, seal FROM webhooks")).all():
        *facts, seal = row
        if seal == _seal(*facts):
            update = sa.text("UPDATE webhooks SET seal = :seal WHERE id = :id")
            connection.execute(update, {"seal": _seal(*facts, None), "id": row.id})
