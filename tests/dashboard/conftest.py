from contextlib import closing

import pytest

from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.migrations import open_database
from tests.conftest import http_client
from tests.dashboard.browsing import browser, service, visit  # noqa: F401


@pytest.fixture
def database_url(sqlite_url):
    """Pages do not depend on the database. Tests of queries ask for `any_ledger`."""
    return sqlite_url


@pytest.fixture(scope="package")
def routers():
    return {}


@pytest.fixture
def api(ledger, routers):
    """Preparing the routes takes longer than most tests. They hold no state, so are shared."""
    client = http_client(ledger)
    client.app.router = routers.setdefault("first", client.app.router)
    with client:
        yield client


@pytest.fixture(params=["sqlite", "postgresql"])
def any_ledger(request, sqlite_url):
    kind = request.param
    url = sqlite_url if kind == "sqlite" else request.getfixturevalue("postgres").new_database()
    with closing(open_database(url)) as database:
        yield Ledger(database)
