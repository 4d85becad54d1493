"""The settings for a company: each works, or is refused in a sentence that names it."""

import json
import os
import socket
import time
from contextlib import ExitStack

import httpx
import pytest

from alphaledger.core.errors import AlphaledgerError
from alphaledger.ledger.access.rights import Caller
from alphaledger.ledger.access.sessions import Person, rights_of
from alphaledger.server import run
from alphaledger.server.app import configured_app
from alphaledger.server.settings import load_settings
from tests.api.calls import create, ok, problem, start
from tests.in_process import InProcessClient
from tests.postgres import free_port
from tests.servers import Server, clean_environment
from tests.webhooks.receiver import Receiver

SIGN_ON = {
    "public_url": "http://localhost",
    "oidc_issuer": f"http://127.0.0.1:{free_port()}",
    "oidc_client_id": "alphaledger",
    "oidc_groups": '{"staff": {"role": "reader"}}',
}


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.fixture
def serving(ledger, database_url):
    with ExitStack() as stack:

        def client(peer="127.0.0.1", **settings):
            app = configured_app(load_settings(database_url=database_url, **settings))
            stack.callback(app.state.ledger.database.close)
            return stack.enter_context(InProcessClient(app, (peer, 1), follow_redirects=False))

        yield client


@pytest.mark.parametrize(
    ("variables", "said"),
    [
        ({"PUBLIC_URL": "tools.example.com/a"}, "PUBLIC_URL: it must be a URL"),
        ({"PUBLIC_URL": 'https://example.com/a"b'}, "PUBLIC_URL: it must be like"),
        ({"PUBLIC_URL": "https://example.com/a"}, "anyone who can reach example.com"),
        ({"TRUSTED_PROXIES": "10.0.0.1, nginx"}, "TRUSTED_PROXIES: 'nginx'"),
        ({"WEBHOOK_PRIVATE_HOSTS": "https://chat.internal"}, "WEBHOOK_PRIVATE_HOSTS"),
        ({"WEBHOOK_PROXY": "user:hidden@proxy:3128"}, "WEBHOOK_PROXY: it must be a URL"),
        ({"OIDC_CLIENT_ID": "a"}, "also needs ALPHALEDGER_OIDC_ISSUER and ALPHALEDGER_OIDC_GROUPS"),
        ({"OIDC_ISSUER": "http://id.example.com"}, "must begin with https://"),
        ({"OIDC_GROUPS": "staff=reader"}, "OIDC_GROUPS: it must be JSON"),
        ({"OIDC_GROUPS": '{"staff": {"role": "owner"}}'}, "OIDC_GROUPS, staff, role"),
        ({"OIDC_GROUPS": '{"staff": {"role": "admin", "stream": "s"}}'}, "staff, stream: Extra"),
        ({"MIGRATE": "false"}, "There is no database"),
    ],
)
def test_a_wrong_setting_stops_the_start(variables, said, sqlite_url, monkeypatch):
    given = {f"ALPHALEDGER_{name}": value for name, value in variables.items()}
    monkeypatch.setattr(os, "environ", clean_environment(**given))
    with pytest.raises(AlphaledgerError, match=said) as refusal:
        run._prepare_database(load_settings(database_url=sqlite_url))
    assert "hidden" not in refusal.value.detail


def test_workers_get_every_setting(monkeypatch):
    given = load_settings(
        **SIGN_ON, oidc_client_secret="s", webhook_proxy="http://u:p@proxy", trusted_proxies="none"
    )
    monkeypatch.setattr(os, "environ", clean_environment(**given.environment()))
    assert load_settings() == given


def test_sign_on_closes_a_service_that_has_no_tokens(serving):
    api = serving(**SIGN_ON)
    problem(api.get("/streams"), 401)
    problem(api.get("/streams", headers={"Authorization": "Bearer anything"}), 401)
    assert api.get("/ui").headers["location"] == "/ui/sign-in"
    assert "company account" in api.get("/ui/sign-in").text
    down = api.get("/ui/sign-in/provider")
    assert (down.status_code, "cannot be reached" in down.text) == (503, True)
    assert serving().get("/ui/sign-in/provider").status_code == 404


def test_a_session_expires_and_follows_the_present_mapping(serving, ledger):
    ledger.tokens.adopt_admin("0123456789abcdef")
    api, person = serving(**SIGN_ON), Person("issuer", "1", "Ada", ["staff"])

    def status(client, secret):
        return client.get("/ui", headers={"Cookie": f"alphaledger_session={secret}"}).status_code

    lasting, past = (api.app.state.ledger.tokens.begin_session(person, s) for s in (3600, -1))
    assert (status(api, lasting), status(api, past), status(api, "0123456789abcdef")) == (
        200,
        303,
        303,
    )
    assert status(serving(**SIGN_ON | {"oidc_groups": '{"b": {"role": "admin"}}'}), lasting) == 303
    assert status(serving(), lasting) == 303


def test_groups_never_add_up_to_more_than_one_of_them_gives():
    mapping = {
        "shop admins": Caller("admin", streams=frozenset({"shop"})),
        "app admins": Caller("admin", streams=frozenset({"app"})),
        "red": Caller("writer", "red", frozenset({"shop"})),
        "blue": Caller("writer", "blue"),
        "all red": Caller("writer", "red"),
    }
    assert rights_of(["blue", "shop admins"], mapping) == mapping["shop admins"]
    assert rights_of(["app admins", "shop admins"], mapping).streams == {"shop", "app"}
    assert rights_of(["blue", "red"], mapping) == mapping["red"]
    assert rights_of(["all red", "red"], mapping) == mapping["all red"]
    assert rights_of(["Red", "others"], mapping) is None


@pytest.mark.parametrize(("peer", "counts"), [("10.1.2.3", True), ("127.0.0.1", False)])
def test_forwarded_headers_count_only_from_a_named_proxy(serving, ledger, caplog, peer, counts):
    ledger.tokens.adopt_admin("0123456789abcdef")
    caplog.set_level("INFO", "alphaledger")
    sent = {"X-Forwarded-For": "203.0.113.5", "X-Forwarded-Proto": "https", "X-Request-Id": "id-1"}
    page = serving(peer, trusted_proxies="10.1.0.0/16").get("/ui/sign-in", headers=sent)
    assert ("Secure" in page.headers["set-cookie"]) == counts
    assert (page.headers["x-request-id"] == "id-1") == counts
    assert caplog.records[-1].facts["client"] == ("203.0.113.5" if counts else peer)


def test_a_prefix_is_optional_in_a_request_and_may_be_named_like_a_route(serving):
    api = serving(public_url="http://localhost/streams/")
    create(api)
    for path in ("/streams/s", "/streams/streams/s"):
        assert ok(api.get(path))["name"] == "s"
    assert api.get("/").headers["location"] == "/streams/ui"
    assert 'href="/streams/ui/streams/s"' in api.get("/streams/ui").text


@pytest.mark.slow
def test_keep_alive_and_the_switch_for_webhooks(sqlite_url):
    flags = ("--no-webhooks", "--allow-private-webhooks")
    with ExitStack() as stack:
        server = stack.enter_context(Server(sqlite_url, *flags, ALPHALEDGER_KEEP_ALIVE_SECONDS="1"))
        api = stack.enter_context(
            httpx.Client(base_url=server.url, headers={"Connection": "close"})
        )
        receiver = stack.enter_context(Receiver())
        create(api)
        made = ok(api.post("/streams/s/webhooks", json={"url": receiver.url}), 201)
        assert "sends no webhooks" in made["warnings"][0]
        start(api)
        problem(api.post(f"/streams/s/webhooks/{made['id']}/test"), 409)
        with socket.create_connection(("127.0.0.1", server.port), 30) as link:
            link.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
            began = time.monotonic()
            assert link.makefile("rb").read().startswith(b"HTTP/1.1 200")
            assert time.monotonic() - began > 0.9
        # Two of the sender's polls would have passed by now.
        assert ok(api.get(f"/streams/s/webhooks/{made['id']}"))["behind"] == 1
        assert "alphaledger_webhooks_sending 0.0" in api.get("/metrics").text
        lines = [json.loads(line) for line in server.log.splitlines()]
        assert all(line["request_id"] and line["client"] for line in lines if "route" in line)
    assert receiver.posts == []
