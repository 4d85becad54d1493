"""The migrations match the tables, and change only a database that is ours."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import inspect
from sqlalchemy.exc import DBAPIError

from alphaledger.core.errors import Refused
from alphaledger.ledger.storage import tables
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.migrations import open_database, revisions
from tests.generated_docs import ROOT


def test_the_migrations_give_the_schema_in_tables(ledger):
    with ledger.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_the_scripts_names_give_alembics_revisions_in_its_order():
    scripts = ScriptDirectory(str(ROOT / "migrations")).walk_revisions()
    assert revisions() == [script.revision for script in scripts]


@pytest.mark.slow
def test_many_may_open_a_new_database_at_once(database_url):
    with ThreadPoolExecutor(6) as pool:
        opened = list(pool.map(open_database, [database_url] * 6))
    with opened[0].read() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM alembic_version").scalar() == 1
    for database in opened:
        database.close()


@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("CREATE TABLE alembic_version AS SELECT '9999' AS version_num", "newer release"),
        ("CREATE TABLE events (id integer)", "another program"),
    ],
)
def test_a_database_that_is_not_ours_to_change_is_refused(database_url, script, said):
    with closing(Database(database_url)) as database:
        with database.write() as connection:
            connection.exec_driver_sql(script)
        with pytest.raises(Refused, match=said):
            open_database(database_url)
        with database.read() as connection:
            assert len(inspect(connection).get_table_names()) == 1


def test_a_server_of_the_first_release_cannot_change_a_migrated_database(ledger):
    """Each of its changes begins by reading these columns of the stream's head."""
    with pytest.raises(DBAPIError), ledger.database.engine.connect() as connection:
        connection.exec_driver_sql("SELECT seq, checkpoint_seq FROM heads")
