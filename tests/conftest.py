import gc
import os
import shutil
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

import pytest

from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.migrations import open_database
from alphaledger.server.app import create_app
from alphaledger.service.web.guard import OpenPolicy
from tests.in_process import InProcessClient
from tests.postgres import Postgres
from tests.servers import Server

Server.forks = True
MEMORY = "/dev/shm"


def pytest_configure(config):
    """Keep the tests' files in memory if there is room: each SQLite commit waits for its disk."""
    gc.set_threshold(50_000)
    if os.access(MEMORY, os.W_OK):
        memory = os.statvfs(MEMORY)
        if memory.f_bavail * memory.f_frsize > 4 * 2**30 and not memory.f_flag & os.ST_NOEXEC:
            Postgres.parent = MEMORY
            if config.option.basetemp is None:
                config.option.basetemp = folder = tempfile.mkdtemp(prefix="pytest-", dir=MEMORY)
                config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


def pytest_itemcollected(item):
    """Whatever needs PostgreSQL is left out of `make quick`."""
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    if "postgres" in getattr(item, "fixturenames", ()) or "postgresql" in map(
        str, parameters.values()
    ):
        item.add_marker("slow")


def pytest_collection_finish():
    """Spare the garbage collector from walking every library and test, over and over."""
    gc.freeze()


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/ledger.db"


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, sqlite_url):
    """A new database of each kind. Override it with `sqlite_url` where one kind will do.

    It is empty, unless the test also takes `ledger`.
    """
    if request.param == "sqlite":
        yield sqlite_url
    elif "ledger" in request.fixturenames:
        with request.getfixturevalue("postgres").borrowed_database() as url:
            yield url
    else:
        yield request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def migrated_file(tmp_path_factory):
    """Copying this is much quicker than migrating a new file."""
    path = tmp_path_factory.mktemp("migrated") / "ledger.db"
    open_database(f"sqlite:///{path}").close()
    return path


@pytest.fixture
def ledger(database_url, migrated_file):
    path = database_url.removeprefix("sqlite:///")
    if path != database_url and not Path(path).exists():
        shutil.copy(migrated_file, path)
    with closing(open_database(database_url)) as database:
        yield Ledger(database)


@cache
def _schema():
    """It takes longer to make than most tests take, and is the same for every ledger."""
    return create_app(Ledger(Database("never-opened.db")), OpenPolicy()).openapi()


def http_client(ledger, policy=None, **options):
    app = create_app(ledger, policy or OpenPolicy())
    app.openapi = _schema
    return InProcessClient(app, **options)


@pytest.fixture
def api(ledger):
    """An in-process HTTP client of the whole application."""
    with http_client(ledger) as client:
        yield client


@pytest.fixture
def brief_token_cache(monkeypatch):
    """A change to the tokens waits for every cache of them to run out. This shortens both."""
    monkeypatch.setattr("alphaledger.ledger.access.tokens.CACHE_SECONDS", 0.05)
