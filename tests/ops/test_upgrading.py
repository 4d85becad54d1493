"""Migrating is a step that an operator can control, and an old server left running does no harm."""

import io
import shutil
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing

import httpx
import pytest
from sqlalchemy import text

from alphaledger.core.errors import Refused
from alphaledger.ledger.storage import migrations
from alphaledger.ledger.storage.database import Database
from alphaledger.server import run
from alphaledger.server.settings import load_settings
from tests.api.calls import create, end, every, ok, start
from tests.generated_docs import ROOT
from tests.ledger.test_restoring import command
from tests.postgres import need
from tests.released.releases import RELEASES, load_database
from tests.servers import Server, wait_for
from tests.webhooks.receiver import Receiver

ADMIN = "an-admin-token-for-this-test"
SENDING = {"ALPHALEDGER_ADMIN_TOKEN": ADMIN, "ALPHALEDGER_ALLOW_PRIVATE_WEBHOOKS": "true"}


@pytest.fixture(scope="module", params=RELEASES)
def old_source(request, tmp_path_factory):
    """The release's own code, from git's history. It borrows this environment's dependencies."""
    git = (need(shutil.which("git"), "git"), "-C", ROOT)
    archive = subprocess.run(
        [*git, "archive", request.param, "app", "migrations"], capture_output=True
    )
    need(archive.returncode == 0, f"Commit {request.param} of git's history")
    folder = tmp_path_factory.mktemp(request.param)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder / "app"


def client_of(server):
    return httpx.Client(
        base_url=server.url, headers={"Authorization": f"Bearer {ADMIN}"}, timeout=60
    )


def revision_of(url):
    with closing(Database(url)) as database:
        return migrations.stored_revision(database)


@pytest.mark.slow
def test_an_upgrade_with_an_old_server_left_running(old_source, database_url):
    serve = (sys.executable, "-c", "from alphaledger.cli.main import main; main()", "serve")
    old_server = Server(database_url, command=serve, PYTHONPATH=str(old_source), **SENDING)
    with old_server, client_of(old_server) as old, Receiver() as receiver:
        create(old)
        first = end(old, start(old), 0.0001)
        running, token = start(old), ok(old.post("/tokens", json={"role": "reader"}), 201)
        webhook = old.post("/streams/s/webhooks", json={"url": receiver.url})  # 0.1.0 has none.
        assert revision_of(database_url) != migrations.revisions()[0]

        assert "was migrated" in command("migrate", "--database-url", database_url)
        wait_for(lambda: old.get("/streams").is_server_error)  # It trusts a token for a moment.
        refused = [
            old.get("/readyz"),
            old.post("/tests/start", json={"stream": "s"}),
            old.post(f"/tests/{running['id']}/finish", json={"p_value": 0.5}),
            old.post("/streams", json={"name": "other"}),
            old.post("/tokens", json={"role": "admin"}),
            old.post(f"/tokens/{token['id']}/revoke"),
        ]
        assert all(response.is_server_error for response in refused)

        with Server(database_url, "--no-migrate", **SENDING) as server, client_of(server) as new:
            assert ok(new.get(f"/tests/{first['id']}"))["receipt"] == first["receipt"]
            end(new, running, 0.9)
            assert start(new)["index"] == 3
            assert [found["status"] for found in every(new, "/tokens")] == ["active"] * 2
            if webhook.is_success:
                wait_for(lambda: len(receiver.posts) >= 2)
                sent = [message["type"] for message in receiver.accepted(webhook.json()["secret"])]
                assert sorted(sent) == ["test.finished", "test.started"]
        assert "OK. Stream s" in command("verify", "--database-url", database_url)


def test_tokens_that_the_first_release_made_or_revoked_beside_the_second_are_mended(sqlite_url):
    load_database(sqlite_url, "45bbc18")
    with closing(Database(sqlite_url)) as database, database.write() as connection:
        connection.execute(
            text("UPDATE tokens SET revoked_at = created_at WHERE revoked_at IS NULL")
        )
        columns = "tokens (id, hash, role, team, created_at)"
        connection.execute(text(f"INSERT INTO {columns} VALUES ('i', 'h', 'reader', '', 'now')"))
    assert "OK. Stream" in command("verify", "--database-url", sqlite_url)


def test_only_what_writes_migrates_and_a_setting_stops_that(database_url, tmp_path, monkeypatch):
    load_database(database_url, "fc131a1")
    (history := tmp_path / "history.csv").write_text("p_value\n0.5\n")
    place = ("--database-url", database_url)
    for reading in (("token", "list"), ("token", "log")):
        if database_url.startswith("sqlite"):
            command(*reading, *place)
        else:
            with pytest.raises(Refused, match="alphaledger migrate"):
                command(*reading, *place)
    with pytest.raises(Refused, match="alphaledger migrate"):
        command("import", history, "--stream", "new", "--create", "--dry-run", *place)
    monkeypatch.setenv("ALPHALEDGER_MIGRATE", "false")
    with pytest.raises(Refused, match="alphaledger migrate"):
        command("token", "create", "--role", "reader", *place)
    with pytest.raises(Refused, match="alphaledger migrate"):
        run._prepare_database(load_settings(database_url=database_url))
    assert revision_of(database_url) == "0001"
    assert "was migrated" in command("migrate", *place)
    assert "already had" in command("migrate", *place)
    command("token", "create", "--role", "reader", *place)


STALLED_MIGRATION = """
import pathlib, time
from alembic import op
def stall(*_):
    pathlib.Path({file!r}).touch()
    time.sleep(600)
op.rename_table = stall
"""


@pytest.mark.slow
def test_sigterm_rolls_back_a_migration_under_way(sqlite_url, tmp_path):
    load_database(sqlite_url, "fc131a1")
    server = Server(sqlite_url, patch=STALLED_MIGRATION.format(file=str(tmp_path / "stalled")))
    server.start(wait=False)
    try:
        wait_for((tmp_path / "stalled").exists)
        assert server.stop() == 0
    finally:
        server.kill()
    with closing(sqlite3.connect(tmp_path / "ledger.db")) as file:
        assert not file.execute("SELECT * FROM sqlite_master WHERE name = 'looks'").fetchall()
    assert revision_of(sqlite_url) == "0001"
