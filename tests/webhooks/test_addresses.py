"""The guard as a pure function. Nothing here connects, or asks the system's resolver."""

from ipaddress import IPv4Address, IPv6Address, ip_network

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphaledger.core.errors import InvalidInput
from alphaledger.webhooks.addresses import AddressGuard, is_public, parse_url

NAMES = {
    "public.example": ["93.184.215.14", "2606:4700::1111"],
    "private.example": ["10.1.2.3"],
    "mixed.example": ["93.184.215.14", "127.0.0.1"],
    "mapped.example": ["::ffff:192.168.0.1"],
}
# From IANA's registry of special-purpose addresses, with multicast.
SPECIAL = """0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12
192.0.0.0/24 192.0.2.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24
224.0.0.0/4 240.0.0.0/4"""
NOT_PUBLIC = """127.0.0.1 127.1 2130706433 0x7f000001 0177.1 127.0.0.1. 0 0.0.0.0 169.254.1.1
[::1] [::] [::127.0.0.1] [::ffff:127.0.0.1] [fe80::1] [fec0::1] [fd00::1] [ff02::1] [2001:db8::1]
[2001::1] [64:ff9b:1::1] localhost LOCALHOST. a.localhost postgres db.internal printer.local
private.example mixed.example mapped.example"""


def resolve(host):
    if host not in NAMES:
        raise OSError
    return NAMES[host]


STRICT, LENIENT = AddressGuard(False, resolve), AddressGuard(True, resolve)


@pytest.mark.parametrize("host", NOT_PUBLIC.split())
def test_what_is_not_public_needs_the_flag(host):
    url = f"https://{host}:8443/hook"
    with pytest.raises(InvalidInput, match="--allow-private-webhooks"):
        STRICT.check(url)
    with pytest.raises(InvalidInput, match="not public"):
        STRICT.addresses(parse_url(url))
    LENIENT.check(url)


@settings(derandomize=True, deadline=None)
@given(st.sampled_from(SPECIAL.split()), st.integers(0, 2**32))
def test_no_wrapping_hides_a_special_address(network, offset):
    network = ip_network(network)
    address = network[offset % network.num_addresses]
    assert not any(map(is_public, wrappings(address)))


def wrappings(address):
    carried = [IPv6Address(f"{prefix}{address}") for prefix in ("::ffff:", "64:ff9b::")]
    return [address, *carried, IPv6Address(0x2002 << 112 | int(address) << 80)]


def test_public_addresses_pass():
    assert all(map(is_public, wrappings(IPv4Address("93.184.215.14"))))
    found = STRICT.addresses(parse_url("https://Public.Example/a?b=c"))
    assert list(map(str, found)) == NAMES["public.example"]
    STRICT.check("https://not-yet.example/hook")


@pytest.mark.parametrize(
    "url",
    [
        *("", "public.example/hook", "ftp://public.example", "file:///x", "https://", "http:///x"),
        *("https://a:b@public.example", "https://public.example@127.0.0.1", "http://[::1"),
        *("https://public.example:0", "https://public.example:65536", "https://public.example:x"),
        *("https://a b.example", "https://public.example/\r\nx: y", "https://a..example"),
        *("https://\ud800.example", "http://[fe80::1%25lo]/", "http://xn--/", "http://%31.0.0.1"),
        "https://public.example/" + "x" * 2000,
    ],
    ids=lambda url: ascii(url[:40]),
)
def test_a_malformed_url_is_refused_even_with_the_flag(url):
    with pytest.raises(InvalidInput) as refusal:
        LENIENT.check(url)
    assert refusal.value.extra["field"] == "url"


def test_only_the_private_hosts_that_are_listed_pass():
    by_name = AddressGuard(False, resolve, ["private.example"])
    by_network = AddressGuard(False, resolve, ["10.1.0.0/16", "192.168.7.7"])
    for guard, allowed, refused in (
        (by_name, "Private.Example. public.example", "10.1.2.3 mixed.example db.internal"),
        (by_network, "private.example 10.1.9.9 192.168.7.7", "10.2.0.1 mixed.example postgres"),
    ):
        for host in allowed.split():
            guard.check(f"https://{host}")
        for host in refused.split():
            with pytest.raises(InvalidInput, match="not public"):
                guard.check(f"https://{host}")
