"""What the tests of a database in trouble share."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from alphaledger import Stream
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage import deadlines
from alphaledger.ledger.storage.migrations import open_database
from tests.api.calls import problem
from tests.conftest import http_client

WRITABLE = "/readyz?writes=true"
START = {"stream": "s"}


@contextmanager
def serving(url):
    with closing(open_database(url)) as database, http_client(Ledger(database)) as api:
        yield api


@contextmanager
def hurried(seconds=0.5):
    """A short deadline, for calls that are to fail. On a busy machine, others need the real one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(deadlines, "REQUEST_SECONDS", seconds)
        patch.setattr(deadlines, "GRACE", seconds / 2)
        yield


def level_after(count):
    stream = Stream()
    for _ in range(count):
        stream.start()
    return stream.next_alpha_t


def assert_unavailable(response):
    problem(response, 503, "unavailable")
    assert int(response.headers["Retry-After"]) > 0


def at_once(api, requests):
    """The responses to (method, path, body), and the seconds until the last."""
    began = time.monotonic()
    with ThreadPoolExecutor(len(requests)) as pool:
        sent = [
            pool.submit(api.request, method, path, json=body) for method, path, body in requests
        ]
        return [future.result() for future in sent], time.monotonic() - began
