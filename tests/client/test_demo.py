from datetime import UTC, datetime

import pytest

from alphaledger import Client
from alphaledger.simulation.demo import STREAMS
from tests.servers import COMMAND, Server


@pytest.mark.slow
def test_the_demo_serves_a_simulated_programme_from_its_own_database(tmp_path, sqlite_url, cli):
    environment = {"TMPDIR": str(tmp_path), "ALPHALEDGER_ADMIN_TOKEN": "for-the-real-service"}
    with (
        Server(sqlite_url, command=(COMMAND, "demo"), **environment) as demo,
        Client(demo.url) as client,
    ):
        streams = list(client.streams())
        tests = [test for stream in streams for test in client.tests(stream.name)]
        assert len(streams) == 3
        for stream in streams:
            assert stream.description.startswith("Simulated")
            assert stream.counts.discoveries
            assert cli("verify", "--stream", stream.name, "--url", demo.url).startswith("OK")
        assert all(test.name and test.team and test.metadata["simulated"] for test in tests)
        kinds = {("running", True), ("running", False), ("finished", False), ("abandoned", False)}
        assert {(test.status, test.overdue) for test in tests} == kinds
        assert (datetime.now(UTC) - max(t.finished_at or t.started_at for t in tests)).days == 0
        assert list(client.open_batches("demo-email"))
        assert client.stream("demo-storefront").procedure == "saffron-steady"
        shop = list(client.tests("demo-storefront"))
        assert all(test.experiment and test.variant and test.metric for test in shop)
        assert len({test.team for test in shop}) == 3
        assert {test.verdict for test in shop} == {"win", "loss", "inconclusive", None}
        assert any(test.looks and test.rejected and test.n < test.planned_n for test in shop)
        assert any(test.looks and test.status == "running" for test in tests)
        assert [len(test.corrections) for test in shop if test.corrections] == [1]
        assert demo.stop() == 0
        assert f"Dashboard: {demo.url}/ui" in demo.log
    assert not list(tmp_path.iterdir())


def test_the_seed_fixes_the_programme():
    now = datetime.now(UTC)
    first, again, other = (list(STREAMS[1].steps(seed, now)) for seed in (1, 1, 2))
    assert first == again != other
