"""Where a client connects, with which credentials, and through which proxy."""

import ipaddress
import ssl
from contextlib import suppress
from importlib.util import find_spec
from typing import Any
from urllib.request import getproxies

import httpx

from alphaledger.core.errors import InvalidInput

DEFAULT_URL = "http://127.0.0.1:8000"


def client_keywords(url: str, token: str | None) -> dict[str, Any]:
    """The address and the credentials, as httpx takes them."""
    address = web_address(url)
    if address is None:
        raise InvalidInput(f"The server's URL must look like {DEFAULT_URL}.", field="url")
    token = (token or "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InvalidInput("The token has characters that none can have. Copy it again.")
    return {"base_url": address, "headers": {"Authorization": f"Bearer {token}"} if token else {}}


def web_address(url: str, schemes: tuple[str, ...] = ("http", "https")) -> httpx.URL | None:
    """The URL, if a connection can be tried to it."""
    with suppress(httpx.InvalidURL, UnicodeError):
        address = httpx.URL(url)
        address.raw_host.decode().encode("idna")  # As a socket will: it refuses an empty label.
        if address.scheme in schemes and address.host and 0 <= (address.port or 0) <= 65535:
            return address
    return None


def transport_keywords(address: httpx.URL, verify: ssl.SSLContext | bool = True) -> dict[str, Any]:
    """The proxy and the certificates to trust, as httpx's transports take them."""
    if address.scheme == "http" and verify is True:
        # Plain HTTP needs no certificates, and loading them is slow. With none, TLS would fail.
        verify = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    return {"verify": verify, "proxy": proxy_for(address)}


def proxy_for(address: httpx.URL) -> httpx.URL | None:
    """The proxy that the environment names for this address. This machine never has one.

    httpx's own reading sends loopback calls, with their token, to the proxy, and fails on any
    entry that it cannot use, whether or not the entry applies.
    """
    named = getproxies()
    scheme = address.scheme if named.get(address.scheme) else "all"
    exceptions = named.get("no", "").replace(",", " ").lower().split()
    if not named.get(scheme) or _is_local(address.host):
        return None
    if any(_covers(entry, address) for entry in exceptions):
        return None
    url = named[scheme] if "://" in named[scheme] else f"http://{named[scheme]}"
    proxy = web_address(url, ("http", "https", "socks5", "socks5h"))
    way_out = f"or add {address.host} to no_proxy."  # The variable itself may hold a password.
    if proxy is None:
        raise InvalidInput(f"{scheme}_proxy is not a proxy's URL. Correct it, {way_out}")
    if proxy.scheme.startswith("socks") and find_spec("socksio") is None:
        raise InvalidInput(f"{scheme}_proxy names a SOCKS proxy. Install httpx[socks], {way_out}")
    return proxy


def _is_local(host: str) -> bool:
    try:
        number = ipaddress.ip_address(host)
    except ValueError:
        return f".{host}".rstrip(".").endswith(".localhost")
    number = getattr(number, "ipv4_mapped", None) or number
    return number.is_loopback or number.is_unspecified


def _covers(entry: str, address: httpx.URL) -> bool:
    """Whether an entry of no_proxy covers the address: as a network, a host or a domain."""
    scheme, _, entry = entry.rpartition("://")
    if scheme not in ("", "all", address.scheme):
        return False
    port = address.port or (443 if address.scheme == "https" else 80)
    entry = entry.rstrip("/").removesuffix(f":{port}").strip("[]")
    with suppress(ValueError):
        return ipaddress.ip_address(address.host) in ipaddress.ip_network(entry, strict=False)
    return entry == "*" or f".{address.host}".endswith(f".{entry.lstrip('*.')}")
