"""The examples of docs/webhooks.md, and the commands."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys

import httpx
import pytest
from typer.testing import CliRunner

from alphaledger.cli.main import app
from alphaledger.contract.webhooks import EVENTS
from tests.api.calls import end, start
from tests.generated_docs import ROOT
from tests.postgres import free_port
from tests.servers import Server, wait_for

PAGE = (ROOT / "docs/webhooks.md").read_text()
RECEIVER = ROOT / "examples/receive_webhooks.py"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_page_is_current():
    assert [name for name, when in EVENTS.items() if f"| `{name}` | {when} |" not in PAGE] == []


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.slow
def test_from_registering_to_a_printed_discovery(sqlite_url, tmp_path):
    port, printed = free_port(), tmp_path / "printed"
    with Server(sqlite_url, "--allow-private-webhooks") as server, printed.open("w") as output:

        def run(line, status=0):
            result = CliRunner().invoke(app, [*shlex.split(line), "--url", server.url])
            assert result.exit_code == status, result.exception
            return result.stdout if status == 0 else str(result.exception)

        script = blocks("sh")[0].replace("https://example.com", f"http://127.0.0.1:{port}")
        *_, secret = [run(line.removeprefix("alphaledger ")) for line in script.splitlines()]
        [listed] = json.loads(run("webhook list checkout --json"))
        hook = f"checkout {listed['id']}"
        assert "No connection" in run(f"webhook test {hook}", status=1)
        assert "No connection" in run("webhook list checkout")

        environment = os.environ | {"WEBHOOK_SECRET": secret.strip(), "PYTHONUTF8": "1"}
        command = [sys.executable, RECEIVER, str(port)]
        with subprocess.Popen(command, env=environment, stdout=output) as receiver:
            try:
                wait_for(lambda: is_listening(port))
                assert "answered 204" in run(f"webhook test {hook}")
                run(f"webhook disable {hook}")
                with httpx.Client(base_url=server.url) as api:
                    end(api, start(api, "checkout", name="Green button"), 0.0003)
                run(f"webhook enable {hook}")

                def attempts():
                    newest = json.loads(run(f"webhook deliveries {hook} --limit 1 --json"))[0]
                    return newest["type"] == "test.discovery" and newest["attempts"]

                wait_for(attempts)
                message = run(f"webhook deliveries {hook} --status delivered").split("\n")[1]
                assert ": 1." in run(f"webhook redeliver {hook} {message.split()[0]}")
                wait_for(lambda: attempts() == 2)
            finally:
                receiver.kill()
        run(f"webhook delete {hook}")
        assert json.loads(run("webhook list checkout --json")) == []
    assert printed.read_text().splitlines()[1:] == [
        "Test 1 “Green button” in checkout is a discovery (p = 0.0003)."
    ]
