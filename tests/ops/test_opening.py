"""Each address and database either works, or is refused in a sentence that holds no password."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import make_url

from alphaledger.core.errors import AlphaledgerError, InvalidInput, Refused, Unavailable
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.storage.database import Database
from alphaledger.ledger.storage.migrations import open_database, revisions
from alphaledger.ledger.storage.read_only import open_read_only
from alphaledger.ledger.storage.urls import parse_url
from tests.postgres import free_port
from tests.released.releases import read


@pytest.mark.parametrize(
    ("text", "user", "password", "host", "port", "query"),
    [
        ("postgres://u:p%40w@h/d\n", "u", "p@w", "h", None, {}),
        ("postgresql://u@srv:p/w?#@h:1/d", "u@srv", "p/w?#", "h", 1, {}),
        ("postgresql://[::1]:2/d?sslmode=require", None, None, "::1", 2, {"sslmode": "require"}),
        ("postgresql:///d?host=/run/postgresql", None, None, "/run/postgresql", None, {}),
        ("postgresql://u:p@a:1,b:2/d", "u", "p", None, None, {"host": "a,b", "port": "1,2"}),
        (
            "postgresql:///d?host=a:1&host=b:2",
            None,
            None,
            None,
            None,
            {"host": "a,b", "port": "1,2"},
        ),
        (
            "postgresql://h/d?password=a+b%2B&ssl=true",
            None,
            "a+b+",
            "h",
            None,
            {"sslmode": "require"},
        ),
        ("host=h port=3 dbname=d user=u password='p w://'", "u", "p w://", "h", 3, {}),
    ],
)
def test_addresses_of_postgresql(text, user, password, host, port, query):
    url = parse_url(text)
    assert tuple(url) == ("postgresql+psycopg", user, password, host, port, "d", query)


@pytest.mark.parametrize("name", ["a.db", "2026-01-05T10:30.db", "a b?#%41.db", "x@y.db"])
def test_names_of_files(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    open_database(name).close()
    assert os.listdir() == [name]


@pytest.mark.parametrize(
    "text",
    [
        "postgresql://u:s3c@ret@127.0.0.1/d",
        "postgresql://u:s3c@ret/x@127.0.0.1/d",
        "postgresql://u:s3c@ret?x@127.0.0.1/d",
        "postgresql://u:s3c@ret?x=y@127.0.0.1/d",
        "postgresql://u:s3cret/d",
        "postgresql://u:s3cret@127.0.0.1:99999/d",
        "postgresql://u:s3cret@127.0.0.1/d?pgbouncer=true",
        "postgresql://u:s3cret@127.0.0.1:PORT/d?connect_timeout=soon",
        "postgresql://u:s3cret@127.0.0.1:PORT/d?sslmode=maybe",
        "postgresql://127.0.0.1:PORT/d?password=s3cret",
        "postgresql://u:s3cret@127.0.0.1:PORT,127.0.0.1:PORT/d",
        "postgres:/u:s3cret@127.0.0.1/d",
        "jdbc:postgresql://127.0.0.1/d?password=s3cret",
        '"postgresql://u:s3cret@127.0.0.1/d"',
        "mysql://u:s3cret@127.0.0.1/d",
        "user:s3cret@localhost",
        "localhost:5432",
        "host=127.0.0.1 port=PORT password=s3cret",
        "host=127.0.0.1 password=s3c ret",
        "Host=127.0.0.1;Password=s3cret",
        "sqlite:///a.db?nonsense=1",
        "sqlite://a.db",
        "sqlite:///no/such/folder.db",
        "sqlite:///.",
        ":memory:",
        "",
    ],
)
def test_a_wrong_address_makes_no_file_and_shows_no_password(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AlphaledgerError) as refusal:
        open_database(text.replace("PORT", str(free_port())))
    assert not any(part in refusal.value.detail for part in ("s3c", "ret@", "ret'", "\n"))
    assert os.listdir() == []


def test_keywords_and_several_hosts_connect(postgres):
    name, dead = make_url(postgres.new_database()).database, free_port()
    for text in (
        f"host=127.0.0.1 port={postgres.port} user=postgres dbname={name}",
        f"postgresql://postgres@127.0.0.1:{dead},127.0.0.1:{postgres.port}/{name}",
    ):
        with closing(open_database(text)) as database, database.read() as connection:
            assert connection.exec_driver_sql("SELECT current_database()").scalar() == name


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_another_encoding_is_refused(postgres, encoding):
    url = postgres.new_database(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    with pytest.raises(Refused, match=f"encoding is {encoding}"):
        open_database(url)


def test_the_clients_encoding_does_not_matter(postgres, monkeypatch):
    url = postgres.new_database()
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    with closing(open_database(url)) as database:
        assert Ledger(database).create_stream(OWNER, "s", {}, description="5 €")


def test_a_user_who_may_not_create_tables(postgres):
    url = make_url(postgres.new_database())
    postgres.run(f"CREATE USER u{url.database}")
    postgres.run("REVOKE CREATE ON SCHEMA public FROM PUBLIC", url.database)
    with pytest.raises(Unavailable, match=r"permission denied.*CREATE"):
        open_database(str(url.set(username=f"u{url.database}")))


@pytest.mark.parametrize("revision", revisions())
@pytest.mark.parametrize("opener", [open_database, open_read_only])
def test_another_programs_revision_of_the_same_name(database_url, revision, opener):
    with closing(Database(database_url)) as database, database.write() as connection:
        stamp = f"CREATE TABLE alembic_version AS SELECT '{revision}' AS version_num"
        connection.exec_driver_sql(stamp)
    with pytest.raises(Refused, match="another program"):
        opener(database_url)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def stream_names(database):
    with database.read() as connection:
        return sorted(connection.exec_driver_sql("SELECT name FROM streams").scalars())


@pytest.mark.parametrize("content", [None, b"", b"p_value\n0.5\n" * 100])
def test_what_is_no_ledger_is_refused_untouched(tmp_path, content):
    if content is not None:
        (tmp_path / "x.db").write_bytes(content)
    before = contents(tmp_path)
    with pytest.raises((Refused, Unavailable, InvalidInput), match=r"x\.db"):
        open_read_only(str(tmp_path / "x.db"))
    assert contents(tmp_path) == before


@pytest.fixture
def copy_of_live_files(tmp_path):
    """Gives a folder with some of the files of a database, whose one stream is only in its log."""

    def copy(ends):
        (folder := tmp_path / "copy").mkdir()
        with closing(open_database(str(tmp_path / "x.db"))) as database:
            Ledger(database).create_stream(OWNER, "s", {})
            for end in ends:
                shutil.copy(tmp_path / f"x.db{end}", folder)
        if ends == ("",):
            shutil.copy(tmp_path / "x.db", folder)
        return folder

    return copy


@pytest.mark.parametrize("ends", [("",), ("", "-wal"), ("", "-wal", "-shm")])
def test_reading_leaves_every_file_as_it_was(copy_of_live_files, ends):
    folder = copy_of_live_files(ends)
    before = contents(folder)
    folder.chmod(0o555)
    with closing(open_read_only(str(folder / "x.db"))) as database:
        assert (database.revision, stream_names(database)) == (revisions()[0], ["s"])
        with pytest.raises(Refused):
            database.write()
    folder.chmod(0o755)
    assert contents(folder) == before


def test_reading_beside_a_live_server(ledger):
    ledger.create_stream(OWNER, "a", {})
    with closing(open_read_only(ledger.database.place)) as database:
        assert stream_names(database) == ["a"]
        ledger.create_stream(OWNER, "b", {})
        assert stream_names(database) == ["a", "b"]


def test_a_file_that_a_server_opens_meanwhile_is_not_trusted(sqlite_url):
    open_database(sqlite_url).close()
    with closing(open_read_only(sqlite_url)) as reading, closing(open_database(sqlite_url)) as live:
        Ledger(live).create_stream(OWNER, "s", {})
        with pytest.raises(Refused, match="changed while"):
            stream_names(reading)


def test_an_older_file_is_read_through_a_copy(tmp_path):
    file = tmp_path / "x.db"
    with closing(sqlite3.connect(file)) as old:
        old.executescript(read("fc131a1", "sqlite.sql"))
    before = contents(tmp_path)
    with closing(open_read_only(str(file))) as database:
        with database.read() as connection:
            stamp = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        assert (database.revision, stamp) == ("0001", revisions()[0])
        assert stream_names(database)
        assert contents(tmp_path) == before
        with closing(sqlite3.connect(file)) as old:
            old.executescript("DELETE FROM tokens")
        with pytest.raises(Refused, match="changed while"):
            stream_names(database)


def test_an_older_postgresql_is_refused(postgres):
    url = postgres.new_database()
    with psycopg.connect(url) as old:
        old.execute(read("fc131a1", "postgresql.sql"))
    with pytest.raises(Refused, match="older release"):
        open_read_only(url)
    with closing(open_read_only(url, upgrade=False)) as database:
        assert database.revision == "0001"


IMPORT_EVERYTHING = """
import csv, gc, importlib, logging, mimetypes, os, pkgutil, signal, sqlite3, sys
import matplotlib, numpy

def settings():
    return (
        (dict(sqlite3.adapters), sys.getswitchinterval(), sys.getrecursionlimit()),
        (gc.get_threshold(), gc.get_freeze_count(), csv.field_size_limit(), dict(os.environ)),
        (logging.root.level, logging.root.handlers[:], signal.getsignal(signal.SIGTERM)),
        (mimetypes.guess_type("a.js"), numpy.geterr(), repr(matplotlib.rcParams)),
    )

before = settings()
import alphaledger
for module in pkgutil.walk_packages(alphaledger.__path__, "alphaledger."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
assert settings() == before
alphaledger.server.app.set_up_process()
assert settings() != before
"""


@pytest.mark.slow
def test_importing_the_library_changes_nothing_in_the_process():
    subprocess.run([sys.executable, "-c", IMPORT_EVERYTHING], check=True)
