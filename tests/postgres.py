"""A PostgreSQL server of the tests' own, on loopback, in a temporary folder."""

import glob
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import make_url

from alphaledger.ledger.storage import tables
from alphaledger.ledger.storage.migrations import open_database

# What a test may leave behind besides rows: connections, settings, statistics, another schema.
_CONDITION = """
    SELECT (SELECT count(*) FROM pg_db_role_setting, pg_database
            WHERE setdatabase = oid AND datname = current_database()),
        (SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()),
        (SELECT count(*) FROM pg_statistic),
        (SELECT count(*) FROM pg_attribute WHERE NOT attisdropped),
        (SELECT count(*) FROM pg_constraint),
        (SELECT count(*) FROM pg_trigger),
        (SELECT array_agg(relname::text ORDER BY relname) FROM pg_class),
        (SELECT array_agg(version_num) FROM alembic_version)
"""


def need(found, what):
    """Skip on a user's machine if a program is missing. In CI that is a failure."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def programs():
    """The folder with initdb and pg_ctl, or None."""
    found = shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"), default="")
    return Path(found).resolve().parent if found else None


def unprivileged(folder):
    """Arguments for subprocess. PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {"cwd": folder}
    shutil.chown(folder, "postgres")
    return {"cwd": folder, "user": "postgres"}


class Postgres:
    """Without `fsync` it neither syncs nor vacuums: only a power cut or a long run could tell."""

    parent = None  # The folder to make its own in, if not the usual temporary one.

    def __init__(self, fsync=False):
        self.fsync = "on" if fsync else "off"
        self.programs = need(programs(), "The PostgreSQL server")
        self.folder = Path(tempfile.mkdtemp(prefix="alphaledger-pg-", dir=self.parent))
        self.port = free_port()
        self._spares = []

    def __enter__(self):
        self._run("initdb", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        if (self.folder / "data" / "postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self.folder)

    def _run(self, program, *arguments):
        command = [self.programs / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **unprivileged(self.folder))

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder} -c fsync={self.fsync}"
        options += f" -c autovacuum={self.fsync} -c full_page_writes={self.fsync}"
        self._run(
            "pg_ctl", "start", "--wait", "--timeout=600", "-o", options, "-l", self.folder / "log"
        )

    def crash(self):
        """Stop with no checkpoint, so that the next start goes through crash recovery."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def run(self, sql, database="postgres"):
        """The rows of a statement, if it has any. It waits for no standby."""
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            connection.execute("SET synchronous_commit = local")
            cursor = connection.execute(sql)
            return cursor.description and cursor.fetchall()

    def url(self, database):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{database}"

    def new_database(self, options=""):
        name = f"test_{uuid.uuid4().hex}"
        self.run(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    @cached_property
    def _template(self):
        url = self.new_database()
        open_database(url).close()
        return make_url(url).database

    def migrated_database(self):
        """A new database with the tables and no rows. Cloning is quicker than migrating."""
        return self.new_database(f"TEMPLATE {self._template}")

    @contextmanager
    def borrowed_database(self):
        """The same, but quicker still: one that a test left fit for use is emptied and kept."""
        url = self._spares.pop() if self._spares else self.migrated_database()
        yield url
        with suppress(psycopg.Error), psycopg.connect(url, autocommit=True) as connection:
            if connection.execute(_CONDITION).fetchall() == self._as_new:
                connection.execute(f"TRUNCATE {', '.join(tables.metadata.tables)}")
                self._spares.append(url)

    @cached_property
    def _as_new(self):
        return self.run(_CONDITION, make_url(self.migrated_database()).database)

    def configure(self, **settings):
        for name, value in settings.items():
            self.run(f"ALTER SYSTEM SET {name} = '{value}'")
        self.run("SELECT pg_reload_conf()")

    @contextmanager
    def frozen(self):
        """Stop every process with SIGSTOP. The system still takes connections and data for them."""
        stopped = [int((self.folder / "data" / "postmaster.pid").read_text().split()[0])]
        try:
            with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
                _signal(stopped, signal.SIGSTOP)
                others = "SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()"
                stopped += [pid for (pid,) in connection.execute(others)]
            _signal(stopped, signal.SIGSTOP)
            yield
        finally:
            _signal(stopped, signal.SIGCONT)

    def follow(self, primary, port):
        """Start as a copy of `primary`, and be its standby by way of `port`."""
        source = ("--host=127.0.0.1", f"--port={primary.port}", "--username=postgres")
        self._run("pg_basebackup", *source, "--checkpoint=fast", "--no-sync", "--no-manifest")
        (self.folder / "data" / "standby.signal").touch()
        with (self.folder / "data" / "postgresql.auto.conf").open("a") as settings:
            settings.write(f"primary_conninfo = 'host=127.0.0.1 port={port} user=postgres'\n")
        self.start()

    def promote(self):
        self._run("pg_ctl", "promote", "--wait", "--timeout=600")


def _signal(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


@contextmanager
def pgbouncer(postgres, url):
    """The database's URL by way of a PgBouncer in transaction mode."""
    program = need(shutil.which("pgbouncer") or shutil.which("/usr/sbin/pgbouncer"), "PgBouncer")
    direct, port = make_url(url), free_port()
    config = postgres.folder / f"pgbouncer-{port}.ini"
    config.write_text(
        f"[databases]\n{direct.database} = host=127.0.0.1 port={direct.port} user=postgres\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = any\npool_mode = transaction\ndefault_pool_size = 3\nserver_login_retry = 1\n"
    )
    with subprocess.Popen([program, "-q", config], **unprivileged(postgres.folder)) as process:
        try:
            while not _listens(port):
                assert process.poll() is None, "PgBouncer did not start."
                time.sleep(0.05)
            yield str(direct.set(port=port))
        finally:
            process.kill()


def _listens(port):
    with socket.socket() as link:
        return link.connect_ex(("127.0.0.1", port)) == 0
