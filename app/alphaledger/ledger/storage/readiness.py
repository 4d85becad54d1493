"""Whether the database would commit a change now. Only making one can tell."""

from alphaledger.ledger.storage import migrations, statements
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.deadlines import unavailable

# The lock is the one that any write takes. The update changes nothing, yet its commit must reach
# the disk, and any synchronous standby.
_POSTGRESQL = """
    LOCK streams, heads, events, tests, looks, teams, batches, datasets, snapshots, landmarks
        IN ROW EXCLUSIVE MODE;
    LOCK tokens IN ACCESS SHARE MODE;
    UPDATE alembic_version SET version_num = version_num RETURNING version_num
"""


def probe(database: Database) -> None:
    """Raise Unavailable unless a change could be committed. One locked stream does not count."""
    with database.write() as connection:
        if database.is_sqlite:  # SQLite would skip an UPDATE that changes nothing.
            connection.exec_driver_sql("PRAGMA user_version = 0")
        query = "SELECT version_num FROM alembic_version" if database.is_sqlite else _POSTGRESQL
        if statements.fetch_last(connection, query) != [(migrations.revisions()[0],)]:
            raise unavailable("its schema is another release's; restart the server")
