"""Reading a database's address. No refusal repeats it, since it may hold a password."""

import os
import re
from urllib.parse import parse_qsl, unquote

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import URL, exc, make_url

from alphaledger.core.errors import InvalidInput

_FORMS = "The database URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME."
_ESCAPES = "In a password, write @ as %40 and % as %25."
_POSTGRESQL = re.compile(
    r"postgres(?:ql)?(?:\+\w+)?://(?:(?P<user>[^:/]*)(?::(?P<password>[^@]*))?@)?"
    r"(?P<hosts>[^/?]*)(?:/(?P<dbname>[^?]*))?(?:\?(?P<query>.*))?",
    re.IGNORECASE,
)
_HOST = re.compile(r"(?:\[(?P<address>[\w:.%]+)\]|(?P<name>[\w.%-]*))(?::(?P<port>\d{0,5}))?")
_KEYWORDS = re.compile(r"\s*[\w ]+=")
# A mistyped address must not become the name of a new, empty ledger.
_NO_FILE_NAME = re.compile(
    r"\s*(postgres|sqlite|jdbc|file)[\w+]*:|postgres(ql)?//|[^\\/]{2,}:.*@|[\w.-]+:\d+(/|$)|.*://",
    re.IGNORECASE,
)
# Other programs' SQLite URLs often have these, and they change nothing here.
_HARMLESS = {"timeout", "check_same_thread"}


def parse_url(text: str) -> URL:
    """Accept `sqlite:///FILE`, a file name, `postgresql://…`, `postgres://…` and `host=… …`."""
    if not text.isprintable():
        text = " ".join(text.split())  # A secret read from a file ends with a newline.
        if not text.isprintable():
            raise _refusal(_FORMS)
    if found := _POSTGRESQL.fullmatch(text.strip()):
        return _postgresql(_from_url(found))
    if re.match(r"sqlite(\+\w+)?://", text):
        return _sqlite(text)
    if _KEYWORDS.match(text) and not os.path.isfile(text):
        try:
            return _postgresql({k: str(v) for k, v in conninfo_to_dict(text).items()})
        except psycopg.Error:
            raise _refusal(f"{_FORMS} PostgreSQL's 'host=… dbname=…' form works too.") from None
    if text.strip() in ("", ":memory:") or (_NO_FILE_NAME.match(text) and not os.path.isfile(text)):
        raise _refusal(_FORMS)
    return URL.create("sqlite", database=text)


def _refusal(why: str) -> InvalidInput:
    return InvalidInput(why, field="database_url")


def _sqlite(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise _refusal(_FORMS) from None
    if url.host or url.username or url.port or url.database in (None, "", ":memory:"):
        raise _refusal(_FORMS)
    if not url.query.keys() <= _HARMLESS:
        raise _refusal("A SQLite URL takes no parameters: write sqlite:///FILE.")
    return URL.create("sqlite", database=url.database)


def _from_url(found: re.Match[str]) -> dict[str, str]:
    """libpq's keywords and their values."""
    # libpq keeps a + as it is, and takes JDBC's ssl=true.
    pairs = parse_qsl((found["query"] or "").replace("+", "%2B"), keep_blank_values=True)
    pairs = [("sslmode", "require") if pair == ("ssl", "true") else pair for pair in pairs]
    known = {option.keyword.decode() for option in psycopg.pq.Conninfo.get_defaults()}
    unknown = [name for name, _ in pairs if name not in known]
    # After an unescaped @, the rest of a password looks like a host, a database or a parameter.
    if "@" in f"{found['hosts']}{found['dbname']}" or (unknown and "@" in found["query"]):
        raise _refusal(f"The database URL has more than one @. {_ESCAPES}")
    if unknown:
        name = f" {unknown[0]!r}" if re.fullmatch(r"\w{1,40}", unknown[0]) else ""
        raise _refusal(f"The database URL has a parameter{name} that PostgreSQL does not know.")
    named = {name: unquote(found[name]) for name in ("user", "password", "dbname") if found[name]}
    named |= pairs
    hosts = [value for name, value in pairs if name == "host"]
    if len(hosts) > 1 or (hosts and hosts[0].count(":") == 1):  # SQLAlchemy's ?host=h1:1&host=h2:2
        return named | _hosts(hosts)
    return _hosts(found["hosts"].split(",")) | named


def _hosts(places: list[str]) -> dict[str, str]:
    found = [match for place in places if (match := _HOST.fullmatch(place))]
    if len(found) < len(places):
        raise _refusal(f"The database URL's host must be HOST or HOST:PORT. {_ESCAPES}")
    hosts = ",".join(unquote(place["address"] or place["name"]) for place in found)
    ports = ",".join(place["port"] or "" for place in found)
    return {name: value for name, value in (("host", hosts), ("port", ports)) if value.strip(",")}


def _postgresql(keywords: dict[str, str]) -> URL:
    ports = keywords.get("port", "").split(",")
    if not all(re.fullmatch(r"[0-9]{0,5}", port) and int(port or 1) < 65536 for port in ports):
        raise _refusal("The database's port must be a number up to 65535.")
    if any("\0" in value for value in keywords.values()):
        raise _refusal(_FORMS)
    host = port = None
    if len(ports) == 1 and "," not in keywords.get("host", ""):
        host, port = keywords.pop("host", None), int(keywords.pop("port", "") or 0) or None
    user, password, name = (keywords.pop(key, None) for key in ("user", "password", "dbname"))
    return URL.create("postgresql+psycopg", user, password, host, port, name, keywords)
