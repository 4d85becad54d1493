"""The application in process, with rounds run by hand and a clock that can be moved."""

import asyncio
from itertools import count

import pytest

from alphaledger.ledger.storage import clock
from alphaledger.webhooks import dispatcher, outbox
from alphaledger.webhooks.registry import Webhooks
from tests.api.calls import create, every, ok
from tests.webhooks.receiver import Receiver


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening


@pytest.fixture
def names(api, ledger, monkeypatch):
    """The only names that lead anywhere. No test here asks the system's resolver."""
    known = {"hooks.test": ["127.0.0.1"]}

    def resolve(host):
        if host not in known:
            raise OSError
        return known[host]

    monkeypatch.setattr(api.app.state, "webhooks", Webhooks(ledger, True, resolve))
    return known


@pytest.fixture
def wait(monkeypatch):
    """Moves the service's clock on by some seconds."""

    def move(seconds):
        now = clock.now
        monkeypatch.setattr(clock, "now", lambda: clock.after(now(), seconds))

    return move


class Hook:
    def __init__(self, api, receiver, stream, **fields):
        self.api, self.receiver, self._seen = api, receiver, 0
        path = f"/streams/{stream}/webhooks"
        made = ok(api.post(path, json={"url": receiver.url, **fields}), 201)
        self.path, self.secret = f"{path}/{made['id']}", made["secret"]

    @property
    def state(self):
        return ok(self.api.get(self.path))

    @property
    def deliveries(self):
        return every(self.api, f"{self.path}/deliveries")

    def run(self):
        """Send all that is due. Returns the messages newly accepted."""
        database = self.api.app.state.ledger.database
        rounds = dispatcher.Dispatcher(database, self.api.app.state.webhooks.guard)
        for _ in range(50):
            if not (due := outbox.find_due(database, 1)):
                break
            asyncio.run(rounds.run_round(due[0]))
        else:
            pytest.fail("The webhook never came to rest.")
        new = self.receiver.accepted(self.secret)[self._seen :]
        self._seen += len(new)
        return new

    def news(self):
        return [(m["type"].removeprefix("test."), m["data"]["index"]) for m in self.run()]


@pytest.fixture
def subscribe(api, names, receiver, monkeypatch):
    """Makes the stream `s`, with a webhook.

    However busy the machine, messages go in turn, and no retry falls due until the test waits.
    """
    began, readings = clock.now(), count()
    monkeypatch.setattr(clock, "now", lambda: clock.after(began, next(readings) * 1e-5))
    monkeypatch.setattr(dispatcher, "TURN_SECONDS", 60)
    monkeypatch.setattr(dispatcher, "ROUND_SECONDS", 60)

    def subscribed(settings=None, **fields):
        create(api, **settings or {})
        return Hook(api, receiver, "s", **fields)

    return subscribed
