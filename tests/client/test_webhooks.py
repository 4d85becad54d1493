"""Webhooks, looked after from the client and the commands. The receiver is on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from standardwebhooks import Webhook

from alphaledger import Client
from alphaledger.core import errors
from tests.client.serving import serving
from tests.servers import wait_for

pytestmark = pytest.mark.slow


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.got.append((body, dict(self.headers)))
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.got, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def server(sqlite_url, monkeypatch):
    monkeypatch.setattr("alphaledger.webhooks.dispatcher.POLL_SECONDS", 0.05)
    with serving(sqlite_url, sends_webhooks=True) as running:
        yield running


def test_a_webhook_from_creation_to_deletion(cli, server, receiver):
    def webhook(command, *words):
        return cli("webhook", command, "s", *words)

    with Client(server.url) as client:
        client.create_stream("s")
        secret = webhook("create", receiver.url, "--event=test.discovery").strip()
        [id] = [found["id"] for found in webhook("list", "--json")]
        assert "answered 200" in webhook("test", id)
        webhook("disable", id)
        assert client.webhook("s", id).status == "disabled"
        client.finish(client.start("s").id, 1e-6, estimate=-1)
        webhook("enable", id)
        wait_for(lambda: len(webhook("deliveries", id, "--status=delivered", "--json")) == 2)
        message = Webhook(secret).verify(*receiver.got[1])
        assert (message["type"], message["data"]["verdict"]) == ("test.discovery", "loss")
        assert "queued: 1" in webhook("redeliver", id, message["id"])
        wait_for(lambda: len(receiver.got) == 3)
        assert Webhook(secret).verify(*receiver.got[2])["id"] == message["id"]

        receiver.status = 500
        with pytest.raises(errors.Unavailable, match="500"):
            webhook("test", id)
        webhook("delete", id)
        assert list(client.webhooks("s")) == []
