import subprocess
from pathlib import Path

import httpx
import pytest

from tests.api.calls import create, start
from tests.servers import COMMAND, clean_environment, patched_server

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
SECRET = "an-admin-token-for-this-test"
OFFLINE = """
from alphaledger.webhooks import addresses, outbox
addresses.look_up = lambda host: []
outbox.find_due = lambda database, limit: []
"""
# Most calls aim at a stream and a test that exist, so that they get past the 404.
CONFIG = """
[dictionaries.streams]
values = ["checkout", "weighted", "empty"]
[dictionaries.tests]
values = {tests}
[parameters]
"path.name" = {{ dictionary = "streams", probability = 0.8 }}
"body.stream" = {{ dictionary = "streams", probability = 0.8 }}
"path.id" = {{ dictionary = "tests", probability = 0.8 }}
"""


@pytest.mark.slow
def test_no_500_and_no_answer_outside_the_schema(database_url, tmp_path):
    authorization = f"Bearer {SECRET}"
    # Generated URLs are registered as webhooks, so this server looks up no name and sends nothing.
    with patched_server(database_url, OFFLINE, ALPHALEDGER_ADMIN_TOKEN=SECRET) as server:
        with httpx.Client(base_url=server.url, headers={"Authorization": authorization}) as api:
            create(api, "checkout")
            create(api, "weighted", procedure="mem-lord")
            create(api, "empty")
            tests = [start(api, "checkout", batch="0")["id"] for _ in range(12)]
        (tmp_path / "schemathesis.toml").write_text(CONFIG.format(tests=tests))

        def run(*selection):
            command = [Path(COMMAND).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
            command += ["--checks", CHECKS, "--header", f"Authorization: {authorization}"]
            command += ["--seed", "1", "--max-examples", "25", "--suppress-health-check", "all"]
            command += ["--phases", "examples,coverage,fuzzing", *selection]
            result = subprocess.run(
                command, cwd=tmp_path, capture_output=True, text=True, env=clean_environment()
            )
            assert result.returncode == 0, result.stdout[-6000:] + result.stderr

        # These two would shut the other routes out, so they go last.
        run("--exclude-path-regex", "archive|/tokens")
        run("--include-path-regex", "archive|/tokens")
        assert '"route": "/tests/{id}/finish", "status": 200' in server.log
        assert '"status": 500' not in server.log
