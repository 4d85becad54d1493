"""The schema. A change here needs a migration; a test compares the two.

Every row of a stream carries the stream's id, first in its key, so the data can be sharded by it.
Rows are written only under the stream's lock, so there are no foreign keys to check on each
insert. `events` is the record; the other tables can be derived from it.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Double,
    Index,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData()


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _counters(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False, server_default=text("0")) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    return Index(
        name, *columns, unique=unique, sqlite_where=text(where), postgresql_where=text(where)
    )


def _stream_table(name: str, *items: Any) -> Table:
    return Table(name, metadata, _key("stream_id", BigInteger), *items)


# What never changes about a stream.
streams = Table(
    "streams",
    metadata,
    _key("id", BigInteger),
    *_required(Text, "name", "created_at", "settings"),
    *_optional(Text, "description"),
    *_optional(BigInteger, "deadline_seconds", "lag_seconds"),
    Index("streams_by_name", "name", unique=True),
)

# Where a stream stands. Each change locks and rewrites this row.
heads = _stream_table(
    "heads",
    *_required(BigInteger, "seq", "snapshot_seq"),
    *_required(Text, "hash", "extremes"),
    *_required(BigInteger, "started", "finished", "abandoned", "abstained", "discoveries"),
    *_required(Double, "wealth", "fdp_estimate"),
    *_optional(Double, "next_alpha_t"),
    *_optional(Text, "refusal", "archived_at", "import_id", "import_expires"),
    *_counters(BigInteger, "wins", "losses", "undecided", "corrected", "overpaid_corrections"),
    *_optional(BigInteger, "default_max_running", "default_max_starts_per_day", "next_lag"),
    *_optional(Boolean, "sorted_history"),
)

events = _stream_table("events", _key("seq", BigInteger), *_required(Text, "body", "hash"))

tests = _stream_table(
    "tests",
    _key("number", BigInteger),
    *_required(Text, "team", "status", "started_at", "start_receipt"),
    *_required(Double, "alpha_t", "stake", "wealth", "fdp_estimate"),
    *_required(BigInteger, "lag", "conflicts_total", "conflicts_running"),
    *_required(BigInteger, "conflicts_lag", "conflicts_batch"),
    *_optional(Text, "key", "name", "batch", "deadline", "metadata", "fields", "reported"),
    *_optional(Double, "p_value", "e_value"),
    *_optional(Boolean, "rejected"),
    *_optional(BigInteger, "decision_time"),
    *_optional(Text, "finished_at", "reason", "end_receipt"),
    *_optional(Text, "experiment", "variant", "metric", "dataset", "alternative", "better"),
    *_optional(Text, "started_by", "ended_by", "verdict", "result", "corrections"),
    *_optional(BigInteger, "planned_n", "n", "looks", "end_seq"),
    *_optional(Double, "estimate", "standard_error", "interval_low", "interval_high"),
    *_optional(Double, "sequential_p_value", "decision_level", "threshold"),
    *_optional(Boolean, "own_batch", "final"),
    # The upper bounds also keep out NaN, which PostgreSQL orders above every number.
    CheckConstraint("alpha_t >= 0 AND alpha_t <= 1", name="level_in_range"),
    CheckConstraint("p_value >= 0 AND p_value <= 1", name="p_value_in_range"),
    # Every index here is partial, so that a planner can take it only for its own query.
    _index("tests_by_status", "stream_id", "status", "number", where="status <> 'finished'"),
    _index("tests_by_decision", "stream_id", "rejected", "number", where="rejected IS NOT NULL"),
    _index("tests_by_key", "stream_id", "key", "team", where="key IS NOT NULL", unique=True),
    _index("tests_by_batch", "stream_id", "batch", "number", where="batch IS NOT NULL"),
    _index("tests_by_team", "stream_id", "team", "number", where="team <> ''"),
    _index("tests_by_dataset", "stream_id", "dataset", "number", where="dataset IS NOT NULL"),
    _index(
        "tests_by_experiment", "stream_id", "experiment", "number", where="experiment IS NOT NULL"
    ),
    _index("tests_corrected", "stream_id", "number", where="corrections IS NOT NULL"),
    _index(
        "tests_by_deadline",
        "stream_id",
        "deadline",
        where="deadline IS NOT NULL AND finished_at IS NULL",
    ),
)

looks = _stream_table(
    "looks",
    _key("number", BigInteger),
    _key("look", BigInteger),
    *_required(BigInteger, "seq", "tests_started", "n"),
    *_required(Text, "at", "receipt", "result"),
    *_required(Double, "estimate", "z", "sequential_p_value"),
    *_required(Boolean, "final"),
    *_optional(Double, "e_value", "boundary", "interval_low", "interval_high"),
    *_optional(Text, "by"),
)

batches = _stream_table(
    "batches",
    _key("team", Text),
    _key("label", Text),
    *_required(BigInteger, "first_number", "size"),
    *_required(Text, "opened_at"),
    *_optional(BigInteger, "closed_after"),
    _index("open_batches", "stream_id", "first_number", where="closed_after IS NULL"),
)

datasets = _stream_table(
    "datasets",
    _key("label", Text),
    *_required(BigInteger, "first_number", "size"),
    *_required(Text, "opened_at"),
    *_optional(BigInteger, "closed_after"),
)

teams = _stream_table(
    "teams",
    _key("team", Text),
    *_required(BigInteger, "started", "running", "discoveries", "starts_that_day"),
    *_required(Double, "stakes"),
    *_required(Text, "day"),
    *_optional(BigInteger, "max_running", "max_starts_per_day"),
    *_counters(Double, "weight_that_day"),
)

snapshots = _stream_table(
    "snapshots", *_required(BigInteger, "seq"), *_required(Text, "checksum", "state")
)

landmarks = _stream_table("landmarks", _key("seq", BigInteger), _key("number", BigInteger))

tokens = Table(
    "access_tokens",
    metadata,
    _key("id", Text),
    *_required(Text, "hash", "role", "team", "created_at"),
    *_optional(Text, "name", "streams", "expires_at", "revoked_at"),
    *_optional(Boolean, "all_teams"),
    *_optional(Text, "seal"),
    Index("tokens_by_hash", "hash", unique=True),
)
