"""Whether the database would serve a read, or commit a change, now."""

from alphaledger.ledger.storage import migrations, statements, tables
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.deadlines import unavailable

_READ = "SELECT version_num FROM alembic_version"
# This changes nothing, yet its commit must reach the disk, and any synchronous standby.
_REWRITE = "UPDATE alembic_version SET version_num = version_num RETURNING version_num"


def probe(database: Database, writing: bool) -> None:
    """Raise Unavailable unless it would. One locked stream does not count."""
    # These are the locks that any read, or any change, takes.
    mode = "ROW EXCLUSIVE" if writing else "ACCESS SHARE"
    lock = f"LOCK {', '.join(tables.metadata.tables)} IN {mode} MODE"
    with database.write() if writing else database.read() as connection:
        query = _READ if database.is_sqlite else f"{lock}; {_REWRITE if writing else _READ}"
        if database.is_sqlite and writing:  # SQLite would skip an UPDATE that changes nothing.
            connection.exec_driver_sql("PRAGMA user_version = 0")
        if statements.fetch_last(connection, query) != [(migrations.revisions()[0],)]:
            raise unavailable("its schema is another release's; restart the server")
