import subprocess
import sys

import httpx
import pytest

from tests.api.calls import create, end, ok, start
from tests.generated_docs import ROOT
from tests.servers import Server, clean_environment

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)
SECRET = "an-admin-token-for-this-test"
SCHEMATHESIS = """
import gc
gc.set_threshold(50_000)
from schemathesis.cli import schemathesis
schemathesis()
"""
OFFLINE = """
from unittest.mock import patch
patch("alphaledger.webhooks.addresses.look_up", lambda host: []).start()
patch("alphaledger.ledger.access.tokens.CACHE_SECONDS", 0.05).start()
patch("alphaledger.webhooks.outbox.find_due", lambda database, limit: []).start()
"""
# Most calls aim at a stream and a test that exist, so that they get past the 404. Those that would
# shut the other routes out aim at something spare.
CONFIG = """
[dictionaries]
streams.values = ["checkout", "weighted", "empty", "batched", "shop"]
tests.values = {tests}
hooks.values = {hooks}
experiments.values = {experiments}
[parameters]
"path.name" = {{ dictionary = "streams", probability = 0.8 }}
"body.stream" = {{ dictionary = "streams", probability = 0.8 }}
"path.id" = {{ dictionary = "tests", probability = 0.8 }}
[[operations]]
include-path-regex = "archive"
parameters = {{ "path.name" = "spare" }}
[[operations]]
include-path-regex = "^/experiments/"
parameters = {{ "path.id" = {{ dictionary = "experiments", probability = 0.8 }} }}
[[operations]]
include-method = "DELETE"
parameters = {{ "path.name" = "checkout", "path.id" = "{spare_hook}" }}
[[operations]]
include-path-regex = "/tokens/"
parameters = {{ "path.id" = "{spare_token}" }}
[[operations]]
include-path-regex = "webhooks/"
exclude-method = "DELETE"
parameters = {{ "path.id" = {{ dictionary = "hooks", probability = 0.8 }} }}
"""


def fill(api):
    """Returns the ids that `CONFIG` needs."""
    for name in ("checkout", "empty", "spare"):
        create(api, name)
    create(api, "weighted", procedure="mem-lord")
    create(api, "batched", procedure="batch-bh")
    tests = [start(api, "checkout", batch="0")["id"] for _ in range(12)]
    tests += [start(api, "batched", batch="0")["id"] for _ in range(2)]
    tests += [start(api, "checkout", planned_n=1000)["id"] for _ in range(4)]
    tests += [end(api, start(api, "checkout"), 0.5)["id"] for _ in range(4)]
    create(api, "shop", wins_only=True)
    tests += [start(api, "shop", planned_end_n=1000)["id"] for _ in range(2)]
    plan = {"stream": "shop", "variants": ["one-page"], "metrics": ["orders"], "days": 14}
    experiments = [ok(api.post("/experiments/start", json=plan), 201)["id"] for _ in range(4)]
    receivers = ({"url": f"https://hooks.test/{path}"} for path in "ab")
    hook, spare = (ok(api.post("/streams/checkout/webhooks", json=r), 201) for r in receivers)
    token = ok(api.post("/tokens", json={"role": "reader"}), 201)
    return {
        "tests": tests,
        "experiments": experiments,
        "hooks": [hook["id"]],
        "spare_hook": spare["id"],
        "spare_token": token["id"],
    }


# Making a request costs far more than answering it, so each kind is made once. Random text and
# numbers go to PostgreSQL, which is the stricter about what it stores.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("database_url", "phases"),
    [("sqlite", "examples,coverage"), ("postgresql", "examples,fuzzing")],
    indirect=["database_url"],
)
def test_no_500_and_no_answer_outside_the_schema(database_url, phases, tmp_path):
    authorization = f"Bearer {SECRET}"
    # Generated URLs are registered as webhooks, so this server looks up no name and sends nothing.
    with Server(database_url, patch=OFFLINE, ALPHALEDGER_ADMIN_TOKEN=SECRET) as server:
        with httpx.Client(base_url=server.url, headers={"Authorization": authorization}) as api:
            (tmp_path / "schemathesis.toml").write_text(CONFIG.format(**fill(api)))
        command = [sys.executable, "-c", SCHEMATHESIS, "run", f"{server.url}/openapi.json"]
        command += ["--checks", CHECKS, "--header", f"Authorization: {authorization}"]
        command += ["--seed", "1", "--max-examples", "25", "--suppress-health-check", "all"]
        command += ["--phases", phases, "--generation-database", "none"]
        # Its tables of Unicode take seconds to make, and are kept there.
        environment = clean_environment(HYPOTHESIS_STORAGE_DIRECTORY=str(ROOT / ".hypothesis"))
        result = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, env=environment
        )
        log = server.log
    assert result.returncode == 0, result.stdout[-6000:] + result.stderr
    assert '"route": "/tests/{id}/finish", "status": 200' in log
    assert '"status": 500' not in log
