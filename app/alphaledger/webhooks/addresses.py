"""Which addresses a webhook may reach. Otherwise a URL could reach into the server's network."""

import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

import httpx

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_PROSE, check_text

Address = IPv4Address | IPv6Address
Resolver = Callable[[str], Sequence[str]]

_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# Some versions of Python call these global. The last is Azure's own service to its machines.
_ALSO_PRIVATE = tuple(
    map(ip_network, ("192.0.0.0/24", "192.88.99.0/24", "3fff::/20", "168.63.129.16/32"))
)
_PRIVATE_DOMAINS = (".localhost", ".localdomain", ".local", ".internal", ".home.arpa")


def is_public(address: Address) -> bool:
    """An IPv6 address that carries an IPv4 one is judged by that."""
    if isinstance(address, IPv6Address):
        translated = IPv4Address(address.packed[12:]) if address in _NAT64 else None
        if carried := address.ipv4_mapped or address.sixtofour or translated:
            return is_public(carried)
        if address not in _GLOBAL_UNICAST:
            return False
    listed = any(address in network for network in _ALSO_PRIVATE)
    return address.is_global and not (address.is_multicast or listed)


def parse_url(text: str) -> httpx.URL:
    check_text(text, "url", MAX_PROSE)
    try:
        url = httpx.URL(text)
        is_web = url.scheme in ("http", "https") and bool(url.host)
        url.raw_host.decode().encode("idna")  # A look-up does this, and refuses an empty label.
    except (httpx.InvalidURL, ValueError):
        is_web = False
    if not is_web or not text.isprintable() or " " in text or b"%" in url.raw_host:
        raise InvalidInput("url must be like https://example.com/hook.", field="url")
    if url.port is not None and not 0 < url.port < 65536:
        raise InvalidInput("url has a port outside 1 to 65535.", field="url")
    if url.userinfo:
        raise InvalidInput(
            "url must not hold a user name or password. Have the receiver check the signature.",
            field="url",
        )
    return url


def _literal(host: str) -> Address | None:
    with suppress(ValueError):
        return ip_address(host)
    with suppress(OSError):  # The system also reads 127.1, 0x7f000001 and 2130706433.
        return IPv4Address(socket.inet_aton(host.rstrip(".")))
    return None


def look_up(host: str) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


@dataclass(frozen=True)
class AddressGuard:
    """`private_hosts` holds names, addresses and networks that are allowed though not public."""

    allow_private: bool = False
    resolve: Resolver = look_up
    private_hosts: Sequence[str] = ()
    proxy: str | None = field(default=None, repr=False)

    def check(self, text: str) -> None:
        """For a new webhook. A name that leads nowhere yet passes: each sending checks again."""
        url = parse_url(text)
        if not self.allow_private:
            with suppress(OSError):
                self.addresses(url)

    def addresses(self, url: httpx.URL) -> list[Address]:
        """Where to connect. Use these and not the name, which could lead elsewhere next time."""
        host = url.raw_host.decode().lower()
        name, literal, networks = host.rstrip("."), _literal(host), self._private_networks()
        is_allowed = self.allow_private or name in self.private_hosts
        is_public_name = bool(literal) or ("." in name and not name.endswith(_PRIVATE_DOMAINS))
        if not (is_allowed or is_public_name or networks):
            raise _not_public()
        try:
            found = [literal] if literal else list(map(ip_address, self.resolve(host)))
        except OSError:
            if is_allowed or is_public_name:
                raise
            raise _not_public() from None
        for address in found:
            if not (is_allowed or is_public(address) or any(address in n for n in networks)):
                raise _not_public()
        return list(dict.fromkeys(found))

    def direct_addresses(self, url: httpx.URL) -> list[Address] | None:
        """None if the message goes by the proxy, as all do but those to private addresses."""
        try:
            found = self.addresses(url)
        except OSError:
            if self.proxy is None:
                raise
            return None  # Behind a proxy, often only the proxy can look up outside names.
        return None if self.proxy and all(map(is_public, found)) else found

    def _private_networks(self) -> list[IPv4Network | IPv6Network]:
        networks = []
        for host in self.private_hosts:
            with suppress(ValueError):
                networks.append(ip_network(host))
        return networks


def _not_public() -> InvalidInput:
    return InvalidInput(
        "url leads to an address that is not public. Use a public one, list its host in "
        "ALPHALEDGER_WEBHOOK_PRIVATE_HOSTS, or serve with --allow-private-webhooks.",
        field="url",
    )
