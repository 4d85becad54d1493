import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from shutil import which

import httpx
from sqlalchemy import make_url

from benchmarks.faults import Load, fault_run, kill_and_restart, replicas
from tests.postgres import free_port, need, unprivileged


def test_two_servers_act_as_one_and_survive_kill_9(database_url):
    with ExitStack() as stack:
        servers = replicas(stack, database_url, 2)
        load = Load(servers, calls=2600)  # Enough to pass a snapshot.
        load.run([lambda: kill_and_restart(*servers)])
        assert "cut" in load.retries
        assert load.check(database_url) > 600


def test_a_short_fault_run():
    figures = fault_run(calls=1200, kills=2, crashes=2)
    assert figures["retries"].keys() >= {"503", "refused"}


def test_replicas_behind_pgbouncer_in_transaction_mode(postgres):
    program = need(which("pgbouncer") or which("/usr/sbin/pgbouncer"), "PgBouncer")
    direct, port = make_url(postgres.new_database()), free_port()
    config = Path(postgres.folder, f"pgbouncer-{port}.ini")
    config.write_text(
        f"[databases]\n{direct.database} = host=127.0.0.1 port={direct.port} user=postgres\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = any\npool_mode = transaction\ndefault_pool_size = 3\n"
    )
    with ExitStack() as stack:
        bouncer = subprocess.Popen([program, "-q", config], **unprivileged(postgres.folder))
        stack.callback(bouncer.wait)
        stack.callback(bouncer.kill)
        time.sleep(0.5)
        url = str(direct.set(port=port))
        servers = replicas(stack, url, 2)
        load = Load(servers, calls=400)
        load.run([])
        assert load.check(url) > 100
        assert load.retries == []
        assert httpx.get(f"{servers[0].url}/metrics").is_success
