from contextlib import ExitStack

import httpx
import pytest

from benchmarks.cluster import Cluster, kill_and_restart, replicas
from benchmarks.faults import FAULTS, fault_run
from benchmarks.load import Load
from tests.postgres import pgbouncer

pytestmark = pytest.mark.slow


def test_two_servers_act_as_one_and_survive_kill_9(database_url):
    with ExitStack() as stack:
        servers = replicas(stack, database_url, 2)
        load = Load(servers, calls=9000)  # Enough for each stream to pass a snapshot.
        load.run([lambda: kill_and_restart(*servers)])
        assert "cut" in load.retries
        assert load.check(database_url) > 2200


def test_a_short_fault_run():
    """Frozen connections take long to time out, and have tests of their own."""
    faults = {fault: 1 for fault in FAULTS if fault is not Cluster.freeze_connections}
    figures = fault_run(1200, faults, replicas=2, longest_freeze=1)
    assert figures["retries"].keys() >= {"503", "refused"}


def test_replicas_behind_pgbouncer_in_transaction_mode(postgres):
    with ExitStack() as stack:
        url = stack.enter_context(pgbouncer(postgres, postgres.new_database()))
        servers = replicas(stack, url, 2)
        load = Load(servers, calls=400)
        load.run([])
        assert load.check(url) > 100
        assert not load.retries
        assert httpx.get(f"{servers[0].url}/metrics").is_success
