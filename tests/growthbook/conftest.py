import uuid
from contextlib import closing
from importlib.util import find_spec
from unittest.mock import patch

import httpx
import pytest

from alphaledger import Client
from alphaledger.growthbook.api import GrowthBook
from alphaledger.growthbook.pass_log import PassLog
from alphaledger.growthbook.sync import Options, sync
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.migrations import open_database
from tests.conftest import http_client
from tests.postgres import need


def pytest_collect_file():
    need(find_spec("gbstats"), "gbstats (pip install --no-deps gbstats==0.8.0)")


def through(api, token=None, before=lambda: None):
    """A client of an application in this process. It calls `before` ahead of each request."""

    def forward(request):
        before()
        sent = api.send(request)
        return httpx.Response(sent.status_code, content=sent.content)

    return Client("http://localhost", token, transport=httpx.MockTransport(forward))


@pytest.fixture(scope="package")
def shared_api(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('growthbook')}/ledger.db"
    with closing(open_database(url)) as database, http_client(Ledger(database)) as api:
        yield api


@pytest.fixture(scope="package")
def client(shared_api):
    return through(shared_api)


@pytest.fixture
def stream(client):
    return client.create_stream(f"s{uuid.uuid4().hex}", procedure="saffron-steady").name


@pytest.fixture
def book():
    from tests.growthbook.stand_in import StandIn

    return StandIn()


@pytest.fixture
def run(client, stream, book):
    """Makes a pass, with no sockets or waits. Its report has `lines`, `warnings` and `pauses`."""
    from tests.growthbook.stand_in import KEY

    def one_pass(dry_run=False, by=client, stream=stream, key=KEY, **options):
        lines, warnings, pauses = [], [], []
        report = PassLog(lines.append, warnings.append, dry_run)
        report.lines, report.warnings, report.pauses = lines, warnings, pauses
        with patch("httpx.HTTPTransport", lambda **_: httpx.MockTransport(book.respond)):
            source = GrowthBook("http://localhost", key, pauses.append)
        with closing(source):
            sync(by, source, Options(stream, **options), report)
        return report

    return one_pass


@pytest.fixture
def tests(client, stream):
    return lambda **filters: list(client.tests(stream, **filters))


@pytest.fixture
def states(tests):
    return lambda: [test.verdict or test.status for test in tests()]
