import subprocess
from pathlib import Path

import httpx
import pytest

from tests.api.calls import create, end, ok, start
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
values = ["checkout", "weighted", "empty", "batched"]
[dictionaries.ids]
values = {ids}
[parameters]
"path.name" = {{ dictionary = "streams", probability = 0.8 }}
"body.stream" = {{ dictionary = "streams", probability = 0.8 }}
"path.id" = {{ dictionary = "ids", probability = 0.8 }}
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
            create(api, "batched", procedure="batch-bh")
            tests += [start(api, "batched", batch="0")["id"] for _ in range(2)]
            tests += [start(api, "checkout", planned_n=1000)["id"] for _ in range(4)]
            tests += [end(api, start(api, "checkout"), 0.5)["id"] for _ in range(4)]
            hook = api.post("/streams/checkout/webhooks", json={"url": "https://example.com"})
            hooks = [ok(hook, 201)["id"]]

        def run(ids, *selection):
            (tmp_path / "schemathesis.toml").write_text(CONFIG.format(ids=ids))
            command = [Path(COMMAND).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
            command += ["--checks", CHECKS, "--header", f"Authorization: {authorization}"]
            command += ["--seed", "1", "--max-examples", "25", "--suppress-health-check", "all"]
            command += ["--phases", "examples,coverage,fuzzing", *selection]
            result = subprocess.run(
                command, cwd=tmp_path, capture_output=True, text=True, env=clean_environment()
            )
            assert result.returncode == 0, result.stdout[-6000:] + result.stderr

        run(tests, "--exclude-path-regex", "archive|/tokens|webhooks")
        run(hooks, "--include-path-regex", "webhooks", "--exclude-method", "DELETE")
        # These would shut the other routes out, so they go last.
        run(hooks, "--include-path-regex", "archive|/tokens", "--include-method", "DELETE")
        assert '/webhooks/{id}/deliveries", "status": 200' in server.log
        assert '"route": "/tests/{id}/finish", "status": 200' in server.log
        assert '"status": 500' not in server.log
