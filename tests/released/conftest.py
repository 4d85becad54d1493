from contextlib import ExitStack, closing

import pytest

from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.migrations import open_database
from tests.conftest import http_client
from tests.released.releases import load_database


@pytest.fixture
def upgrade(database_url):
    """Opens a release's database. Returns an admin's client, the ledger, and the old facts."""
    with ExitStack() as stack:

        def opened(release):
            then = load_database(database_url, release)
            ledger = Ledger(stack.enter_context(closing(open_database(database_url))))
            api = stack.enter_context(http_client(ledger))
            assert api.get("/streams").status_code == 401
            api.headers["Authorization"] = f"Bearer {then['token']}"
            return api, ledger, then

        yield opened
