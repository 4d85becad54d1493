"""The migrations match the tables, and databases from past schemas open and carry on."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import delete, inspect
from sqlalchemy.exc import DBAPIError

from alphaledger.core.errors import Refused
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage import tables
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.migrations import open_database
from tests.api.calls import end, every, ok, start, summary
from tests.conftest import http_client
from tests.ledger.programmes import audit
from tests.reference import close_to

DATA = Path(__file__).parents[1] / "data"


def test_the_migrations_give_the_schema_in_tables(ledger):
    with ledger.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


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


@pytest.mark.slow
@pytest.mark.parametrize("with_snapshots", [True, False])
@pytest.mark.parametrize("facts", sorted(DATA.glob("schema-*.json")), ids=lambda path: path.stem)
def test_a_stored_database_opens_whole_and_carries_on(database_url, facts, with_snapshots):
    """The JSON file holds what the release that wrote the database answered."""
    with closing(Database(database_url)) as database, database.engine.connect() as connection:
        script = facts.with_suffix(f".{connection.dialect.name}.sql").read_text()
        driver = connection.connection.driver_connection
        (driver.executescript if database.is_sqlite else driver.execute)(script)
    then = json.loads(facts.read_text())
    with closing(open_database(database_url)) as database, http_client(Ledger(database)) as api:
        if not with_snapshots:
            with database.write() as connection:
                connection.execute(delete(tables.snapshots))
        assert api.get("/streams").status_code == 401
        api.headers["Authorization"] = f"Bearer {then['token']}"
        for name, stream in then["streams"].items():
            assert audit(Ledger(database), name).hash == stream["ledger_hash"]
            assert summary(api, name)["counts"] == stream["counts"]
            tests = every(api, f"/streams/{name}/tests")
            assert [[test["id"], test["alpha_t"], test["rejected"]] for test in tests] == stream[
                "tests"
            ]
            for test in tests:
                if test["status"] == "running":
                    end(api, test, 0.0001)
            assert start(api, name, lag=0)["alpha_t"] == close_to(stream["level_after_that"])
        assert ok(api.post("/tests/start", json=then["start"]))["index"] == 1


def test_a_server_of_the_first_release_cannot_change_a_migrated_database(ledger):
    """Each of its changes begins by reading these columns of the stream's head."""
    with pytest.raises(DBAPIError), ledger.database.engine.connect() as connection:
        connection.exec_driver_sql("SELECT seq, checkpoint_seq FROM heads")
