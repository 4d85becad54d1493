from contextlib import closing

import pytest

from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.migrations import open_database
from tests.dashboard.browsing import service, tab, visit  # noqa: F401


@pytest.fixture
def database_url(sqlite_url):
    """Pages do not depend on the database. Tests of queries ask for `any_ledger`."""
    return sqlite_url


@pytest.fixture(params=["sqlite", "postgresql"])
def any_ledger(request):
    if request.param == "sqlite":
        yield request.getfixturevalue("ledger")
    else:
        postgres = request.getfixturevalue("postgres")
        with postgres.borrowed_database() as url, closing(open_database(url)) as database:
            yield Ledger(database)


@pytest.fixture
def uncached_tokens(monkeypatch):
    """A change to the tokens waits until every cache of them has run out. This spares the wait."""
    monkeypatch.setattr("alphaledger.ledger.access.tokens.CACHE_SECONDS", 0)
