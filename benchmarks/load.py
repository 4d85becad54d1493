"""Retrying clients, and the check of all their answers against the database.

Clients work in pairs that send the same calls, so every key, finish and look is raced.
"""

import asyncio
import json
import random
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any, NamedTuple

from alphaledger import Stream
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.reads import experiment_rows, queries
from alphaledger.ledger.storage import events
from alphaledger.ledger.storage.read_only import open_read_only
from benchmarks.wire import Wire
from tests.servers import Server, run_cli

STREAMS = ("a", "b", "c", "d")
EXPERIMENTS = "shop"  # The stream on which every fifth pair of clients runs experiments.
_LOOKS, _UNITS_A_LOOK = 4, 5000
_STALLED_AFTER = 300  # Seconds for which one call may be retried.


class Answer(NamedTuple):
    created: bool
    stream: str
    key: str
    number: int
    alpha_t: float
    receipt: str
    outcome: tuple[float, bool] | None


class ExperimentAnswer(NamedTuple):
    key: str
    id: str
    receipt: str
    levels: list[float]


def _totals(rates: dict[str, float], n: int) -> list[dict[str, Any]]:
    return [
        {"arm": arm, "metric": "orders", "n": n, "successes": round(n * rate)}
        for arm, rate in rates.items()
    ]


def _levels(experiment: dict[str, Any]) -> list[float]:
    return [variant["metrics"][0]["alpha_t"] for variant in experiment["variants"]]


class Load:
    """`slowest` is the most seconds that a server took over any one answer, 503s included."""

    def __init__(self, servers: Sequence[Server], calls: int, clients: int = 32) -> None:
        self.servers, self.calls, self.clients = servers, calls, clients
        self.answers: list[Answer] = []
        self.experiment_answers: list[ExperimentAnswer] = []
        self.retries: Counter[str] = Counter()
        self.slowest = 0.0
        self._faults_done = self._given_up = False

    async def _post(self, wires: list[Wire], path: str, body: Any) -> tuple[int, Any]:
        until = time.monotonic() + _STALLED_AFTER
        while time.monotonic() < until and not self._given_up:
            wire = random.choice(wires)
            try:
                async with asyncio.timeout(60):
                    status, answer = await wire.send(path, body)
            except (ConnectionError, asyncio.IncompleteReadError) as error:
                self.retries["refused" if type(error) is ConnectionRefusedError else "cut"] += 1
                wire.close()
            else:
                self.slowest = max(self.slowest, wire.latencies.pop())
                if status != 503:
                    assert status in (200, 201), answer
                    return status, answer
                self.retries["503"] += 1
            await asyncio.sleep(random.uniform(0.02, 0.1))
        raise TimeoutError("The service did not recover.")

    def _goes_on(self) -> bool:
        return len(self.answers) < self.calls or not self._faults_done

    async def _client(self, number: int) -> None:
        pair, wires = number // 2, [Wire(server.port) for server in self.servers]
        await (self._run_experiments if pair % 5 == 4 else self._run_tests)(pair, wires)
        for wire in wires:
            wire.close()

    async def _run_experiments(self, pair: int, wires: list[Wire]) -> None:
        """Each runs to its planned end. Some variants win early, and some do harm."""
        shared, turn = random.Random(pair), 0
        await self._post(wires, "/streams", {"name": EXPERIMENTS, "wins_only": True})
        plan = {"variants": ["a", "b"], "metrics": ["orders"], "n_per_arm": _LOOKS * _UNITS_A_LOOK}
        while self._goes_on():
            turn += 1
            rates = {"control": 0.1} | {arm: shared.choice([0.08, 0.1, 0.12]) for arm in "ab"}
            key = f"{pair}.{turn}"
            path, body = "/experiments/start", {"stream": EXPERIMENTS, "key": key, **plan}
            for sent in range(_LOOKS + 1):
                _, now = await self._post(wires, path, body)
                answer = ExperimentAnswer(key, now["id"], now["receipt"], _levels(now))
                self.experiment_answers.append(answer)
                assert now["looks"] >= sent, now
                path = f"/experiments/{now['id']}/looks"
                body = {"totals": _totals(rates, (sent + 1) * _UNITS_A_LOOK)}

    async def _run_tests(self, pair: int, wires: list[Wire]) -> None:
        shared, stream, turn = random.Random(pair), STREAMS[pair % len(STREAMS)], 0
        running: list[str] = []
        await self._post(wires, "/streams", {"name": stream})
        while self._goes_on():
            turn += 1
            body: dict[str, Any]
            if running and shared.random() < len(running) / 6:
                path = f"/tests/{running.pop(shared.randrange(len(running)))}/finish"
                body = {"p_value": shared.random() ** shared.choice([1, 1, 1, 25])}
            else:
                path, body = "/tests/start", {"stream": stream, "key": f"{pair}.{turn}"}
            status, test = await self._post(wires, path, body)
            assert all(test[name] == value for name, value in body.items()), (body, test)
            outcome = (test["p_value"], test["rejected"]) if test["status"] == "finished" else None
            facts = (test["key"], test["index"], test["alpha_t"], test["receipt"], outcome)
            self.answers.append(Answer(status == 201, stream, *facts))
            if "key" in body:
                running.append(test["id"])

    async def _clients(self) -> None:
        await asyncio.gather(*map(self._client, range(self.clients)))

    def run(self, faults: Sequence[Callable[[], None]]) -> None:
        """Spread the faults over the calls, so that each strikes a service at work."""
        with ThreadPoolExecutor(1) as thread:
            clients = thread.submit(asyncio.run, self._clients())
            try:
                for left, fault in zip(range(len(faults), 0, -1), faults, strict=True):
                    gap = max((self.calls - len(self.answers)) // (left + 1), 4 * self.clients)
                    due = len(self.answers) + gap
                    while len(self.answers) < due and not clients.done():
                        time.sleep(0.02)
                    if clients.done():
                        break
                    fault()
                self.calls = max(self.calls, len(self.answers) + 4 * self.clients)
                self._faults_done = True
                clients.result()
            finally:
                self._given_up = True

    def check(self, url: str) -> int:
        """Nothing answered is lost or doubled, and all verifies. Returns the number of tests."""
        tests = sum(self._check_stream(url, name) for name in STREAMS)
        tests += self._check_experiments(url)
        verified = run_cli("verify", "--database-url", url, timeout=1200)
        assert verified.returncode == 0, verified.stdout + verified.stderr
        return tests

    def _check_experiments(self, url: str) -> int:
        with closing(open_read_only(url)) as database, database.read() as connection:
            stream = queries.find_stream(connection, OWNER, EXPERIMENTS)
            found = experiment_rows.list_experiments(connection, stream, limit=10**7)
            ledger = list(events.stored(connection, stream.record.id, 0, stream.head.seq))
        by_key, hashes = {e.record.key: e for e in found}, {digest for _, _, digest in ledger}
        assert len(found) == len({answer.key for answer in self.experiment_answers})
        for answer in self.experiment_answers:
            record, tests, _ = by_key[answer.key]
            assert (record.id, [test.alpha_t for test in tests]) == (answer.id, answer.levels)
            assert (record.status, record.looks) == ("ended", _LOOKS)
            assert answer.receipt in hashes
        kinds = Counter(json.loads(body)["type"] for _, body, _ in ledger)
        assert kinds["experiment-looked"] == _LOOKS * len(found)
        assert kinds["started"] == kinds["finished"] == 2 * len(found)
        return kinds["started"]

    def _check_stream(self, url: str, name: str) -> int:
        with closing(open_read_only(url)) as database, database.read() as connection:
            stream = queries.find_stream(connection, OWNER, name)
            tests = queries.list_tests(connection, stream, queries.TestFilter(), limit=10**7)
            ledger = list(events.stored(connection, stream.record.id, 0, stream.head.seq))
        answers = [answer for answer in self.answers if answer.stream == name]
        assert [test.number for test in tests] == list(range(1, len(tests) + 1))
        assert len({answer.key for answer in answers}) == len(tests)
        assert max(Counter(answer.key for answer in answers if answer.created).values()) == 1
        hashes = {digest for _, _, digest in ledger}
        for answer in answers:
            test = tests[answer.number - 1]
            assert (test.key, test.alpha_t) == (answer.key, answer.alpha_t)
            assert answer.receipt in hashes
            assert answer.outcome in (None, (test.p_value, test.rejected))
        assert len(ledger) == 1 + len(tests) + sum(test.status == "finished" for test in tests)

        serial = Stream()
        for event in (json.loads(body) for _, body, _ in ledger[1:]):
            data = event["data"]
            if event["type"] == "started":
                assert serial.start().alpha_t == data["alpha_t"]
            else:
                assert serial.finish(data["index"], data["p_value"]) == data["rejected"]
        return len(tests)
