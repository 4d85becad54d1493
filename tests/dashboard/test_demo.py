"""`alphaledger demo`."""

import httpx
import pytest

from alphaledger import Client
from alphaledger.ledger.storage import clock
from alphaledger.simulation.demo import STREAMS
from tests.dashboard.pages import part
from tests.servers import COMMAND, Server


@pytest.mark.slow
def test_the_demo_shows_everything_from_a_database_of_its_own(tmp_path, sqlite_url):
    environment = {"TMPDIR": str(tmp_path), "ALPHALEDGER_ADMIN_TOKEN": "for-the-real-service"}
    with (
        Server(sqlite_url, command=(COMMAND, "demo"), **environment) as demo,
        Client(demo.url) as client,
        httpx.Client(base_url=f"{demo.url}/ui/streams", timeout=60) as pages,
    ):
        for stream in client.streams():
            assert stream.description.startswith("Simulated")
            assert "The check passed" in part(
                pages.get(f"/{stream.name}/audit?step=check"), "check"
            )
        assert client.stream("demo-storefront").wins_only
        running = list(client.experiments("demo-storefront", status="running"))
        variants = [variant for experiment in running for variant in experiment.variants]
        assert {"ship", "harm", "running"} <= {variant.decision for variant in variants}
        assert any(variant.stopped for variant in variants)
        assert sum(0.2 < experiment.progress < 0.8 for experiment in running) >= 2
        assert "likely gain" in part(pages.get("/demo-storefront/report"), "worth")
        assert "Lower" in part(pages.get("/demo-consortium"), "test-table")
        assert demo.stop() == 0
        assert f"Dashboard: {demo.url}/ui" in demo.log
    assert not list(tmp_path.iterdir())


def test_the_seed_fixes_the_programme():
    now = clock.now()
    first, again, other = (STREAMS[1].steps(seed, now) for seed in (1, 1, 2))
    assert first == again != other
