import json
import socket
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from alphaledger.cli.main import app
from tests.api.calls import create, ok, problem, start
from tests.servers import Server, run_cli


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
def test_a_start_up_error_is_one_line(tmp_path, flags, environment, said):
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        flags = [flag.format(port=deaf.getsockname()[1]) for flag in flags]
        port = taken.getsockname()[1]
        result = run_cli("serve", "--port", port, *flags, cwd=tmp_path, **environment)
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert said in line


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
