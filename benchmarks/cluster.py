"""Replicas of the service, and a PostgreSQL with a synchronous standby, and ways to harm them."""

import asyncio
import random
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from alphaledger.ledger.storage.postgresql import CONNECTIONS
from benchmarks.lost_standby import WithoutStandby, retry_without_standby
from tests.postgres import Postgres
from tests.relay import Relay
from tests.servers import Server, wait_for


def replicas(stack: ExitStack, url: str, count: int, patch: str = "") -> list[Server]:
    """Servers that start, and so migrate, at the same time. Each first runs `patch`."""
    servers = [
        Server(url, "--log-level", "warning", patch=patch, PGAPPNAME=f"replica-{number}")
        for number in range(count)
    ]
    for server in servers:
        server.start(wait=False)
        stack.push(server)
    for server in servers:
        server.wait_until_ready()
    return servers


def kill_and_restart(*servers: Server) -> None:
    for server in servers:
        server.kill()
    for server in servers:
        server.start(wait=False)
    for server in servers:
        server.wait_until_ready()


class Cluster:
    """The replicas know both database hosts, and reach each through a relay."""

    def __init__(self, stack: ExitStack, count: int, longest_freeze: float, fsync: bool) -> None:
        self._rng, self._longest_freeze = random.Random(0), longest_freeze
        self.primary, self.standby = Postgres(fsync), Postgres(fsync)
        stack.enter_context(self.primary)
        stack.push(self.standby)
        self._relays = [stack.enter_context(Relay(n.port)) for n in (self.primary, self.standby)]
        self._replication = stack.enter_context(Relay(self.primary.port))
        name = self.primary.new_database().rpartition("/")[2]
        # With `local`, only the service's own setting makes its commits wait for the standby.
        self.primary.configure(
            synchronous_standby_names="*",
            synchronous_commit="local",
            wal_retrieve_retry_interval=200,
        )
        self._attach_standby()
        hosts = ",".join(f"127.0.0.1:{relay.port}" for relay in self._relays)
        self.url = f"postgresql://postgres@{hosts}/{name}"
        self.servers = replicas(stack, self.url, count)
        self.without_standby: list[WithoutStandby] = []

    def _attach_standby(self) -> None:
        self._replication.target = self.primary.port
        self.standby.follow(self.primary, self._replication.port)
        in_step = "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"
        wait_for(lambda: self.primary.run(in_step), 300)

    def kill_replica(self) -> None:
        kill_and_restart(self._rng.choice(self.servers))

    def terminate_replica(self) -> None:
        server = self._rng.choice(self.servers)
        assert server.stop() == 0, server.log[-2000:]
        server.start()

    def crash_database(self) -> None:
        self.primary.crash()
        self.primary.start()

    def freeze_database(self) -> None:
        with self.primary.frozen():
            time.sleep(self._rng.uniform(0.25, 1) * self._longest_freeze)

    def cut_connections(self) -> None:
        for relay in self._relays:
            relay.cut()

    def freeze_connections(self) -> None:
        """Neither end is told, so the database goes on holding their locks."""
        for relay in self._relays:
            relay.silence()

    def lose_standby(self) -> None:
        """One replica also gets a crowd of retrying callers, and must keep to its connections."""

        @contextmanager
        def lost() -> Iterator[None]:
            self.standby.crash()
            yield
            self.standby.start()

        def connections() -> int:
            count = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'replica-0'"
            return int(self.primary.run(count)[0][0])

        # Connections that an earlier fault silenced stay in the database, through no fault of ours.
        self.cut_connections()
        wait_for(lambda: connections() <= CONNECTIONS)
        self.servers[0].wait_until_ready()
        port, seconds = self.servers[0].port, 3 * self._longest_freeze
        figures = asyncio.run(retry_without_standby(port, lost(), connections, seconds))
        assert figures.most_connections <= CONNECTIONS, figures
        self.without_standby.append(figures)

    def fail_over(self) -> None:
        """The standby hears nothing for a second first, so a commit that did not wait is lost."""
        self._replication.silence()
        time.sleep(1)
        self.primary.crash()
        shutil.rmtree(self.primary.folder / "data")
        self._replication.cut()
        self.standby.promote()
        self.primary, self.standby = self.standby, self.primary
        self._attach_standby()
