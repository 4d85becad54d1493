"""The programs in examples/, run by the real Java, Node and curl."""

import shutil
import subprocess

import httpx
import pytest

from tests.api.calls import every
from tests.generated_docs import ROOT
from tests.postgres import need
from tests.servers import Server, clean_environment

PROGRAMS = {
    "java": ("java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "Walk.java"),  # A quick start.
    "node": ("node", "walk.mjs"),
    "curl": ("sh", "walk.sh"),
}
SECRET = "an-admin-token-for-this-test"


@pytest.fixture(scope="module", params=["", SECRET], ids=["open", "with a token"])
def service(request, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('languages')}/ledger.db"
    with Server(url, ALPHALEDGER_ADMIN_TOKEN=request.param) as server:
        yield server.url, request.param


@pytest.mark.slow
@pytest.mark.parametrize("client", PROGRAMS)
def test_from_a_new_stream_to_a_discovery(service, client):
    need(shutil.which("javac" if client == "java" else client), client)
    url, token = service
    environment = clean_environment(ALPHALEDGER_URL=url, no_proxy="127.0.0.1")
    environment |= {"ALPHALEDGER_TOKEN": token} if token else {}
    options = {"cwd": ROOT / "examples", "env": environment, "text": True, "timeout": 120}
    first, again = (subprocess.check_output(PROGRAMS[client], **options) for _ in range(2))
    with httpx.Client(base_url=url, headers={"Authorization": f"Bearer {SECRET}"}) as api:
        [test] = every(api, f"/streams/from-{client}/tests")
    assert (test["p_value"], test["rejected"]) == (0.0003, True)
    assert first == again == f"level: {test['alpha_t']}\ndiscovery: true\n"
