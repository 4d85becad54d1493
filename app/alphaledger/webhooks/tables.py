"""The webhooks' tables. Importing this adds them to the ledger's metadata."""

from sqlalchemy import BigInteger, Column, Index, Table, Text

from alphaledger.ledger.storage.tables import metadata

webhooks = Table(
    "webhooks",
    metadata,
    Column("stream_id", BigInteger, primary_key=True, autoincrement=False),
    Column("id", Text, primary_key=True),
    *(Column(name, Text, nullable=False) for name in ("url", "events", "secret", "created_at")),
    *(Column(name, Text, nullable=False) for name in ("seal", "overdue_at", "busy_until")),
    *(Column(name, BigInteger, nullable=False) for name in ("overdue_number", "queued")),
    *(Column(name, BigInteger, nullable=False) for name in ("read_seq", "rounds", "failed_rounds")),
    *(Column(name, Text) for name in ("description", "disabled_at", "disabled_reason")),
    *(Column(name, Text) for name in ("paused_until", "failing_since", "last_error")),
    Column("old_secrets", Text),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("stream_id", BigInteger, primary_key=True, autoincrement=False),
    Column("webhook_id", Text, primary_key=True),
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    *(Column(name, Text, nullable=False) for name in ("id", "type", "body", "created_at")),
    *(Column(name, Text, nullable=False) for name in ("status", "seal")),
    *(Column(name, BigInteger, nullable=False) for name in ("attempts", "failures")),
    *(Column(name, Text) for name in ("due_at", "last_attempt_at", "error")),
    Column("response_status", BigInteger),
    Index("deliveries_by_status", "stream_id", "webhook_id", "status", "due_at"),
    Index("deliveries_by_id", "stream_id", "webhook_id", "id"),
)
