import io
import json
import os
import socket
import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest
import typer
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from alphaledger import __version__
from alphaledger.cli.main import app, main
from alphaledger.server.settings import load_settings
from tests.api.calls import create, ok, problem, start
from tests.servers import Server, clean_environment, patched_server, run_cli, wait_for


@pytest.mark.slow
def test_sigterm_finishes_the_call_under_way(sqlite_url, tmp_path):
    with Server(sqlite_url) as server, httpx.Client(base_url=server.url) as api:
        create(api)
        with closing(sqlite3.connect(tmp_path / "ledger.db")) as lock, ThreadPoolExecutor() as pool:
            lock.execute("BEGIN IMMEDIATE")
            waiting = pool.submit(start, api)
            time.sleep(1)
            server.process.terminate()
            time.sleep(0.5)
            lock.rollback()
            assert waiting.result()["index"] == 1
        assert server.process.wait(30) == 0
    assert not (tmp_path / "ledger.db-wal").exists()


# Commits go through, and then their threads stall for far longer than the grace.
STALLING = """
import pathlib, time
from alphaledger.ledger.storage.database import Database
from contextlib import contextmanager
write = Database.write

@contextmanager
def stalling(*arguments, **options):
    with write(*arguments, **options) as connection:
        yield connection
    if pathlib.Path({folder!r}, "stall").exists():
        pathlib.Path({folder!r}, "stalled").touch()
        time.sleep(600)

Database.write = stalling

from alphaledger.server import app
app._SECONDS_TO_EXIT = 1.5
"""


@pytest.mark.slow
@pytest.mark.parametrize("call", ["start", "import"])
def test_a_call_that_outlasts_the_grace_gets_503_and_the_server_exits(sqlite_url, tmp_path, call):
    path, request = {
        "start": ("/tests/start", {"json": {"stream": "s", "key": "k"}}),
        "import": ("/streams/s/import", {"content": "p_value\n0.5\n"}),
    }[call]
    headers = {"Content-Type": "text/csv"} if call == "import" else {}
    patch = STALLING.format(folder=str(tmp_path))
    with patched_server(sqlite_url, patch, ALPHALEDGER_DRAIN_SECONDS="1") as server:
        with httpx.Client(base_url=server.url, timeout=60) as api, ThreadPoolExecutor() as pool:
            create(api)
            (tmp_path / "stall").touch()
            waiting = pool.submit(api.post, path, headers=headers, **request)
            wait_for((tmp_path / "stalled").exists)
            assert server.stop() == 0
            assert "may or may not" in problem(waiting.result(), 503, "unavailable")["detail"]
        assert "Traceback" not in server.log
        if call == "start":  # It was committed, so its retry spends nothing.
            (tmp_path / "stall").unlink()
            server.start()
            assert ok(httpx.post(server.url + path, **request))["index"] == 1


def test_the_port_variable_of_a_kubernetes_service_is_no_setting(monkeypatch):
    monkeypatch.setenv("ALPHALEDGER_PORT", "tcp://10.0.0.11:80")
    assert (load_settings().port, load_settings(port=9).port) == (8000, 9)


@pytest.mark.slow
def test_scripts_are_served_as_scripts_whatever_the_system_calls_them(sqlite_url):
    registry = "import mimetypes\nfor s in ('.js', '.css'): mimetypes.add_type('text/plain', s)"
    with patched_server(sqlite_url, registry, ALPHALEDGER_PORT="tcp://10.0.0.11:80") as server:
        for path, kind in (
            ("/ui/static/charts.js", "text/javascript"),
            ("/ui/static/base.css", "text/css"),
            ("/docs/swagger-ui-bundle.js", "text/javascript"),
        ):
            assert httpx.head(server.url + path).headers["content-type"].startswith(kind)


@pytest.mark.slow
def test_workers_share_tokens_and_metrics_and_log_no_secret(sqlite_url):
    secret = "a-secret-from-the-environment"
    with Server(sqlite_url, "--workers", "2", ALPHALEDGER_ADMIN_TOKEN=secret) as server:
        headers = {"Authorization": f"Bearer {secret}", "Connection": "close"}
        with httpx.Client(base_url=server.url, headers=headers) as api:
            create(api)
            for _ in range(20):
                start(api, name='"}\n{"level": "forged')
            problem(api.get(f"/streams/{secret}?token={secret}"), 422)
            problem(httpx.get(f"{server.url}/streams/s"), 401)
            families = text_string_to_metric_families(api.get("/metrics").text)
        samples = {
            (sample.name, sample.labels.get("route") or sample.labels.get("stream")): sample.value
            for family in families
            for sample in family.samples
        }
        assert samples["alphaledger_request_seconds_count", "/tests/start"] == 20
        assert samples["alphaledger_stream_running", "s"] == 20
        assert server.stop() == 0
        assert secret not in server.log
        lines = [json.loads(line) for line in server.log.splitlines()]
        assert sum(line.get("route") == "/tests/start" for line in lines) == 20


@pytest.mark.parametrize(
    ("flags", "environment", "said"),
    [
        (["--host", "0.0.0.0"], {}, "--open"),
        (["--database-url", "mysql://x"], {}, "sqlite:///FILE"),
        (["--database-url", "no/such/folder.db"], {}, "Cannot open the database"),
        (["--database-url", "postgres://u:hidden@127.0.0.1:{port}/x"], {}, "u:***@"),
        ([], {"ALPHALEDGER_WORKERS": "many"}, "ALPHALEDGER_WORKERS"),
        ([], {"ALPHALEDGER_ADMIN_TOKEN": "short"}, "16 to 200"),
        ([], {}, "Cannot listen"),
    ],
)
def test_a_start_up_error_is_one_line(tmp_path, monkeypatch, capfd, flags, environment, said):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", clean_environment(**environment))
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        flags = [flag.format(port=deaf.getsockname()[1]) for flag in flags]
        port = str(taken.getsockname()[1])
        monkeypatch.setattr(sys, "argv", ["alphaledger", "serve", "--port", port, *flags])
        with pytest.raises(SystemExit) as stopped:
            main()
    [line] = stopped.value.code.splitlines()
    assert said in line
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_a_refusal_to_start_is_all_that_the_process_says(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"host=127.0.0.1 port={deaf.getsockname()[1]} password=hidden"
        result = run_cli("serve", "--database-url", url, cwd=tmp_path)
    [line] = result.stderr.splitlines()
    assert (result.returncode, "hidden" in line, os.listdir(tmp_path)) == (1, False, [])
    assert line.startswith("Error: Cannot open the database")


def test_the_version_and_every_help_survive_a_narrow_encoding(monkeypatch):
    def printed(*arguments):
        pipe = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
        monkeypatch.setattr(sys, "stdout", pipe)
        monkeypatch.setattr(sys, "argv", ["alphaledger", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        assert not stopped.value.code
        return pipe.buffer.getvalue().decode("cp1252")

    def helps(command, *path):
        yield printed(*path, "--help")
        for name, inner in getattr(command, "commands", {}).items():
            yield from helps(inner, *path, name)

    assert printed("--version").split() == ["alphaledger", __version__]
    commands = typer.main.get_command(app)
    monkeypatch.setattr(typer.main, "get_command", lambda _: commands)  # Building them is slow.
    pages = list(helps(commands))
    assert len(pages) > 20
    assert not [page for page in pages if "Usage:" not in page or "\\u" in page]


def test_token_commands(api, database_url):
    def token(*arguments):
        result = CliRunner().invoke(app, ["token", *arguments, "--database-url", database_url])
        assert result.exit_code == 0, result.exception
        return result.stdout

    create(api)
    create(api, "hidden")
    made = token(
        "create", "--role", "writer", "--team", "a\x1b[2J", "--stream", "s", "--expires", "9d"
    )
    [secret] = made.splitlines()
    api.headers["Authorization"] = f"Bearer {secret}"
    assert start(api)["team"] == "a\x1b[2J"
    assert [stream["name"] for stream in ok(api.get("/streams"))["items"]] == ["s"]
    listed = token("list")
    assert secret not in listed
    assert "\x1b" not in listed
    token_id = listed.splitlines()[1].split()[0]
    assert "expired" in token("expire", token_id, "2020-01-01T00:00:00Z")
    problem(api.get("/streams"), 401)
    assert "active" in token("expire", token_id, "never")
    token("revoke", token_id)
    problem(api.get("/streams"), 401)
    api.headers["Authorization"] = (
        f"Bearer {token('create', '--role=writer', '--all-teams').strip()}"
    )
    assert start(api, team="any")["team"] == "any"
    assert "acts for all" in token("list")
