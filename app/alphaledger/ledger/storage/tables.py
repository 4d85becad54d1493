"""The schema. A change here, or to a class in `records`, needs a migration. A test checks.

Every row of a stream carries the stream's id, first in its key, so the data can be sharded by it.
Rows are written only under the stream's lock, so there are no foreign keys to check on each
insert. `events` is the record; the other tables can be derived from it.
"""

from typing import Any, get_args, get_type_hints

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

from alphaledger.ledger.storage import records

metadata = MetaData()
_COLUMN_TYPES = {int: BigInteger, float: Double, str: Text, bool: Boolean}


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    return Index(
        name, *columns, unique=unique, sqlite_where=text(where), postgresql_where=text(where)
    )


def _stream_table(name: str, *items: Any) -> Table:
    return Table(name, metadata, _key("stream_id", BigInteger), *items)


def table_of(record: type, name: str, key: tuple[str, ...] = (), *items: Any) -> Table:
    """A stream's table with a column for each field of `record`. The key's fields come first."""
    columns = []
    for field, hint in get_type_hints(record).items():
        kind = _COLUMN_TYPES[next(iter(get_args(hint)), hint)]
        is_key = field in ("stream_id", *key)
        columns.append(
            _key(field, kind) if is_key else Column(field, kind, nullable=bool(get_args(hint)))
        )
    return Table(name, metadata, *columns, *items)


# What never changes about a stream.
streams = Table(
    "streams",
    metadata,
    _key("id", BigInteger),
    *_required(Text, "name", "created_at", "settings"),
    *_optional(Text, "description"),
    *_optional(BigInteger, "deadline_seconds", "lag_seconds"),
    *_optional(Text, "wording"),
    Index("streams_by_name", "name", unique=True),
)

# Where a stream stands. Each change locks and rewrites this row.
heads = table_of(records.Head, "heads")

events = table_of(records.EventRecord, "events", ("seq",))

tests = table_of(
    records.TestRecord,
    "tests",
    ("number",),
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

looks = table_of(records.LookRecord, "looks", ("number", "look"))

experiments = table_of(
    records.ExperimentRecord,
    "experiments",
    ("number",),
    _index("experiments_by_key", "stream_id", "key", "team", where="key IS NOT NULL", unique=True),
    Index("experiments_by_status", "stream_id", "status", "number"),
)

experiment_calls = table_of(records.ExperimentCall, "experiment_calls", ("number", "seq"))

batches = table_of(
    records.BatchRecord,
    "batches",
    ("team", "label"),
    _index("open_batches", "stream_id", "first_number", where="closed_after IS NULL"),
)

datasets = table_of(records.DatasetRecord, "datasets", ("label",))

teams = table_of(records.TeamRecord, "teams", ("team",))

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
