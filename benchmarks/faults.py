"""Retrying clients against replicas that are killed, on a database that is crashed.

Clients work in pairs that send the same calls, so every key and every finish is raced.
"""

import http.client
import json
import random
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import Any

from alphaledger import Stream
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.reads import queries
from alphaledger.ledger.storage import events
from alphaledger.ledger.storage.database import Database
from tests.postgres import Postgres
from tests.servers import Server, run_cli

CLIENTS = 16
TIME_LIMIT = 1200  # Seconds.


class Load:
    """Keeps every answer that the clients got, to hold against the database afterwards."""

    def __init__(self, servers: Sequence[Server], calls: int) -> None:
        self.servers, self.calls = servers, calls
        self.answers: list[tuple[int, dict[str, Any]]] = []
        self.retries: list[str] = []
        self.faults_done = threading.Event()
        self._deadline = time.monotonic() + TIME_LIMIT

    def post(self, path: str, body: dict[str, Any], rng: random.Random) -> tuple[int, Any]:
        while time.monotonic() < self._deadline:
            port = rng.choice(self.servers).port
            try:
                with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as link:
                    link.request(
                        "POST", path, json.dumps(body), {"Content-Type": "application/json"}
                    )
                    response = link.getresponse()
                    status, answer = response.status, json.load(response)
            except (OSError, http.client.HTTPException) as error:
                self.retries.append("refused" if type(error) is ConnectionRefusedError else "cut")
            else:
                if status != 503:
                    assert status in (200, 201), answer
                    return status, answer
                self.retries.append("503")
            time.sleep(rng.uniform(0.02, 0.1))
        raise TimeoutError("The run is past its time limit.")

    def _client(self, number: int) -> None:
        shared, own = random.Random(number // 2), random.Random(1000 + number)
        running: list[str] = []
        for turn in range(20 * self.calls):
            if len(self.answers) >= self.calls and self.faults_done.is_set():
                return
            body: dict[str, Any]
            if running and shared.random() < len(running) / 6:
                path = f"/tests/{running.pop(shared.randrange(len(running)))}/finish"
                body = {"p_value": shared.random() ** shared.choice([1, 1, 1, 25])}
            else:
                path, body = "/tests/start", {"stream": "load", "key": f"{number // 2}.{turn}"}
            self.answers.append(answer := self.post(path, body, own))
            if "key" in body:
                running.append(answer[1]["id"])

    def run(self, faults: Sequence[Callable[[], None]]) -> None:
        """Spread the faults over the calls, so that each strikes a service at work."""
        self.post("/streams", {"name": "load"}, random.Random(0))
        with ThreadPoolExecutor(CLIENTS) as pool:
            clients = [pool.submit(self._client, number) for number in range(CLIENTS)]
            try:
                for fault in faults:
                    due = len(self.answers) + self.calls // (len(faults) + 1)
                    while len(self.answers) < due and not any(c.done() for c in clients):
                        time.sleep(0.01)
                    fault()
            except BaseException:
                self._deadline = 0
                raise
            self.faults_done.set()
            for client in clients:
                client.result()

    def check(self, url: str) -> int:
        """Nothing answered is lost or doubled, and all verifies. Returns the number of tests."""
        with closing(Database(url)) as database, database.read() as connection:
            stream = queries.find_stream(connection, OWNER, "load")
            tests = queries.list_tests(connection, stream, queries.TestFilter(), limit=10**7)
            ledger = list(events.stored(connection, stream.record.id, 0, stream.head.seq))
        assert [test.number for test in tests] == list(range(1, len(tests) + 1))
        assert len({answer["key"] for _, answer in self.answers}) == len(tests)
        made = Counter(answer["key"] for status, answer in self.answers if status == 201)
        assert max(made.values()) == 1
        hashes = {digest for _, _, digest in ledger}
        for _, answer in self.answers:
            test = tests[answer["index"] - 1]
            assert (test.key, test.alpha_t) == (answer["key"], answer["alpha_t"])
            assert answer["receipt"] in hashes
            if answer["status"] == "finished":
                assert (test.p_value, test.rejected) == (answer["p_value"], answer["rejected"])
        assert len(ledger) == 1 + len(tests) + sum(test.status == "finished" for test in tests)

        serial = Stream()
        for event in (json.loads(body) for _, body, _ in ledger[1:]):
            data = event["data"]
            if event["type"] == "started":
                assert serial.start().alpha_t == data["alpha_t"]
            else:
                assert serial.finish(data["index"], data["p_value"]) == data["rejected"]
        verified = run_cli("verify", "--database-url", url)
        assert verified.returncode == 0, verified.stdout + verified.stderr
        return len(tests)


def replicas(stack: ExitStack, url: str, count: int) -> list[Server]:
    """Servers that start, and so migrate, at the same time."""
    servers = [Server(url, "--log-level", "warning") for _ in range(count)]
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


def fault_run(calls: int, kills: int, crashes: int) -> dict[str, Any]:
    rng, began = random.Random(0), time.monotonic()
    with Postgres() as postgres, ExitStack() as stack:
        url = postgres.new_database()
        servers = replicas(stack, url, 3)

        def crash() -> None:
            postgres.crash()
            postgres.start()

        faults = [lambda: kill_and_restart(rng.choice(servers))] * kills + [crash] * crashes
        rng.shuffle(faults)
        load = Load(servers, calls)
        load.run(faults)
        return {
            "answered calls": len(load.answers),
            "tests": load.check(url),
            "replicas killed": kills,
            "database crashes": crashes,
            "retries": dict(Counter(load.retries)),
            "seconds": round(time.monotonic() - began),
        }


if __name__ == "__main__":
    print(json.dumps(fault_run(calls=24_000, kills=14, crashes=10), indent=2))
    print("No answered call was lost or doubled, and verify passes.")
