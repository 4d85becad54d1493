"""Which proxy a call goes through. Only loopback is ever connected to."""

import asyncio
import os
import ssl

import httpx
import pytest

from alphaledger import AsyncClient, Client
from alphaledger.client import network
from alphaledger.core.errors import InvalidInput
from tests.client.proxy import faulty_proxy

PROXY = "http://proxy.invalid:3128"


@pytest.fixture
def environment(monkeypatch):
    for variable in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(variable)
    return lambda **variables: [monkeypatch.setenv(*each) for each in variables.items()]


@pytest.mark.parametrize("scheme", ["http", "socks5"])
def test_loopback_calls_pass_every_proxy_by(server, environment, scheme):
    async def health():
        async with AsyncClient(server.url, retries=0) as client:
            return await client.health()

    with faulty_proxy(server.url, lambda: "bad-gateway") as proxy:
        url = proxy.url.replace("http", scheme)
        environment(http_proxy=url, all_proxy=url, no_proxy="fd00::/8")
        with Client(server.url, retries=0) as client:
            assert client.health().status == asyncio.run(health()).status == "ok"
    assert not proxy.faults


@pytest.mark.parametrize(
    ("url", "no_proxy", "proxied"),
    [
        ("http://localhost:8000", "", False),
        ("http://a.localhost.", "", False),
        ("http://127.1.2.3", "", False),
        ("http://[::1]", "", False),
        ("http://[::ffff:127.0.0.1]", "", False),
        ("http://notlocalhost", "", True),
        ("http://ledger.invalid", "fd00::/8", True),
        ("http://[fd00::1]", "x, fd00::/8", False),
        ("http://192.0.2.1", "192.0.2.0/24", False),
        ("http://a.ledger.invalid", ".ledger.invalid", False),
        ("http://otherledger.invalid", "ledger.invalid", True),
        ("http://ledger.invalid:81", "ledger.invalid:81", False),
        ("http://ledger.invalid:81", "ledger.invalid:82", True),
        ("http://ledger.invalid", "*", False),
        ("https://ledger.invalid", "", False),
    ],
)
def test_the_choice_of_proxy(environment, url, no_proxy, proxied):
    environment(http_proxy=PROXY, no_proxy=no_proxy)
    assert network.proxy_for(httpx.URL(url)) == (httpx.URL(PROXY) if proxied else None)


@pytest.mark.parametrize("proxy", ["socks5://me:secret@proxy.invalid", "ftp://me:secret@proxy"])
def test_a_proxy_that_cannot_be_used_is_named_without_its_password(environment, monkeypatch, proxy):
    monkeypatch.setattr(network, "find_spec", lambda _: None)
    environment(all_proxy=proxy)
    with pytest.raises(InvalidInput, match="all_proxy") as refused:
        network.proxy_for(httpx.URL("https://ledger.invalid"))
    assert "secret" not in refused.value.detail


def test_certificates_are_always_checked(environment):
    assert network.transport_keywords(httpx.URL("https://ledger.invalid"))["verify"] is True
    unused = network.transport_keywords(httpx.URL("http://ledger.invalid"))["verify"]
    assert (unused.verify_mode, unused.check_hostname) == (ssl.CERT_REQUIRED, True)
