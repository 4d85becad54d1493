from contextlib import ExitStack, closing

import httpx
import pytest

from alphaledger.ledger.storage.database import Database
from benchmarks.cluster import Cluster, kill_and_restart, replicas
from benchmarks.faults import FAULTS, fault_run
from benchmarks.load import EXPERIMENTS, STREAMS, Load
from tests.postgres import pgbouncer

pytestmark = pytest.mark.slow
# Each stream then passes a snapshot before the servers are killed, and another after.
OFTEN = "from alphaledger.ledger.changes import state_cache; state_cache.CHECKPOINT_EVERY = 48"


def test_two_servers_act_as_one_and_survive_kill_9(database_url):
    with ExitStack() as stack:
        servers = replicas(stack, database_url, 2, OFTEN)
        load = Load(servers, calls=1600)
        load.run([lambda: kill_and_restart(*servers)])
        assert "cut" in load.retries
        assert load.check(database_url) > 390
    with closing(Database(database_url)) as database, database.read() as connection:
        snapshots = connection.exec_driver_sql("SELECT count(*) FROM snapshots").scalar()
    assert snapshots == len([*STREAMS, EXPERIMENTS])


def test_a_short_fault_run():
    """Frozen connections and a lost standby take long to time out, and have tests of their own."""
    slow = (Cluster.freeze_connections, Cluster.lose_standby)
    faults = {fault: 1 for fault in FAULTS if fault not in slow}
    figures = fault_run(1200, faults, clients=32, replicas=2, longest_freeze=1, fsync=False)
    assert figures["experiments"] >= 3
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
