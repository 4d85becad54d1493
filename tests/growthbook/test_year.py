"""A simulated year gives the ledger that direct calls would, however the connector is treated."""

import random
import subprocess
import threading
from contextlib import suppress
from datetime import timedelta
from itertools import count

import numpy as np
import pytest

from alphaledger import Client
from alphaledger.ledger.audit.ledger_files import audit_lines
from tests.growthbook.conftest import through
from tests.growthbook.figures import converted, measured
from tests.growthbook.stand_in import KEY
from tests.servers import COMMAND, ForkedCommand, Server, clean_environment

pytestmark = pytest.mark.slow


class Year:
    """Plays experiments into the stand-in, and makes the right calls to a stream of its own."""

    def __init__(self, book, client, stream, seed):
        self._book, self._client, self._draw = book, client, np.random.default_rng(seed)
        self.stream = client.create_stream(f"{stream}.direct", procedure="saffron-steady").name
        self._running, self._numbers = {}, count(1)

    def week(self):
        for _ in range(7):
            self._book.now += timedelta(days=1)
            for id in [id for id, (end, *_) in self._running.items() if end <= self._book.now]:
                self._stop(id)
            if self._draw.random() < 0.3:
                self._launch()

    def _launch(self):
        draw, name = self._draw, f"Experiment {next(self._numbers)}"
        goals = list(
            draw.choice(["met_buy", "met_quit", "fact__spend"], draw.integers(1, 3), False)
        )
        arms, planned_n = int(draw.integers(2, 4)), 9000 if draw.random() < 0.3 else None
        if draw.random() < 0.05:
            self._book.launch(name, goals, arms, type="multi-armed-bandit")
            return
        settings = {"sequentialTestingEnabled": bool(planned_n)}
        settings["sequentialTestingTuningParameter"] = 9000
        id = self._book.launch(name, goals, arms, settings)
        # An early analysis, which is never refreshed, shows a win in everything.
        lucky = [converted(500, 20)] + [converted(500, 200)] * (arms - 1)
        self._book.collect(id, dict.fromkeys(goals, lucky))
        self._book.refresh(id)
        starts = [
            {
                "experiment": name,
                "variant": f"Arm {arm}",
                "metric": self._book.metrics[goal]["name"],
            }
            | {"better": "lower" if goal == "met_quit" else "higher", "planned_n": planned_n}
            for goal in goals
            for arm in range(1, arms)
        ]
        tests = self._client.start_many(self.stream, starts, close_batch=True)
        end = self._book.now + timedelta(days=int(draw.integers(2, 30)))
        self._running[id] = end, goals, arms, iter(tests)

    def _stop(self, id):
        draw, (_, goals, arms, tests) = self._draw, self._running.pop(id)
        broken = draw.random() < 0.08
        users = [4000 + 700 * broken, *(4000 + arm for arm in range(1, arms))]
        data = {}
        for goal in goals:
            lifts = [1, *draw.choice([1, 1, 1, 1.3, 0.75], arms - 1)]
            data[goal], totals = zip(*map(self._arm, [goal] * arms, users, lifts), strict=True)
            for treatment in totals[1:]:
                test, result = next(tests), {"control": totals[0], "treatment": treatment}
                if broken:
                    self._client.abandon(test.id)
                elif test.planned_n:
                    self._client.look(test.id, **result, final=True)
                else:
                    self._client.finish(test.id, **result)
        self._book.stop(id, data, draw.choice(["bayesian", "frequentist", "sequential"]))

    def _arm(self, goal, users, lift):
        if goal == "fact__spend":
            values = self._draw.gamma(0.2, 100 * lift, users)
            return measured(values), {
                "n": users,
                "mean": values.mean(),
                "variance": values.var(ddof=1),
            }
        successes = int(self._draw.binomial(users, 0.15 * lift))
        return converted(users, successes), {"n": users, "successes": successes}


def story(events, closes_apart=False):
    """A history says between which starts a batch closed, but not between which ends."""
    told = [(event.type, event.data.get("index")) for event in events]
    if not closes_apart:
        return told
    starts_and_closes = [step for step in told if step[0] in ("started", "batch-closed")]
    return starts_and_closes, [step for step in told if step[0] != "batch-closed"]


def assert_same_ledger(client, stream, direct):
    """But for keys, times and metadata, and for the event that marks an import."""
    exact = ("index", "experiment", "variant", "metric", "better", "planned_n", "status", "verdict")
    pairs = list(zip(client.tests(stream), client.tests(direct), strict=True))
    for ours, theirs in pairs:
        for name in (*exact, "alpha_t", "stake", "conflicts", "n", "looks"):
            assert getattr(ours, name) == getattr(theirs, name), (name, ours)
        assert ours.p_value == (theirs.p_value and pytest.approx(theirs.p_value, rel=1e-8, abs=0))
    made, right = ([e for e in client.events(s) if e.type != "imported"] for s in (stream, direct))
    timed = [
        at for at, e in enumerate(made) if e.data.get("started_at") or e.data.get("finished_at")
    ]
    live = next(at for at, e in enumerate(made) if at > timed[-1] and e.type != "batch-closed")
    assert live < len(made) / 2
    assert story(made[live:]) == story(right[live:])
    assert story(made[:live], closes_apart=True) == story(right[:live], closes_apart=True)
    assert audit_lines(client.ledger_lines(stream), [], lambda *_: None).seq == len(made) + 1
    return [ours for ours, _ in pairs]


class Killed(BaseException):
    pass


def test_a_year_through_restarts_and_rate_limits(shared_api, client, stream, book, run):
    year, draw, kills = Year(book, client, stream, seed=1), random.Random(1), count()
    book.page, book.polls = 25, 2
    book.interfere = lambda *_: draw.choices([None, 429, 503], [90, 8, 2])[0]

    def perhaps_die():
        if draw.random() < 0.08:
            next(kills)
            raise Killed

    mortal = through(shared_api, before=perhaps_die)
    for week in range(52):
        year.week()
        if week >= 10 and week not in range(30, 36):  # A history first, and later an outage.
            with suppress(Killed):
                run(by=mortal, write_back=True, refresh_history=True)
    run(write_back=True)
    tests = assert_same_ledger(client, stream, year.stream)
    assert len(tests) > 200
    assert next(kills) > 15
    assert any(event.type == "imported" for event in client.events(stream))
    states = {test.verdict or test.status for test in tests}
    assert states == {"win", "loss", "inconclusive", "abandoned", "running"}
    tagged = {e["name"] for e in book.experiments.values() if "alphaledger:loss" in e["tags"]}
    assert tagged == {test.experiment for test in tests if test.verdict == "loss"}


def test_two_commands_at_once_and_kill_9(sqlite_url, book, tmp_path):
    with book, Server(sqlite_url) as server, Client(server.url) as client:
        client.create_stream("s", procedure="saffron-steady")
        year, numbers = Year(book, client, "s", seed=2), count()
        words = ["sync", "growthbook", "--stream", "s", "--url", server.url]
        words += ["--growthbook-url", book.url, "--refresh-history"]

        def begin(*more, key=KEY):
            """Start the command. Returns a function that awaits its status and all that it says."""
            log, variables = (
                tmp_path / f"{next(numbers)}",
                clean_environment(GROWTHBOOK_API_KEY=key),
            )
            process = ForkedCommand([*words, *more], "", variables, log)
            return lambda: (process.wait(120), log.read_text())

        def two_at_once():
            both, met = threading.Barrier(2), count()
            book.interfere = lambda *_: next(met) < 2 and both.wait(100) < 0
            for ended in (begin(), begin()):
                status, said = ended()
                assert (status, "Tests: " in said) == (0, True), said

        for _ in range(2):  # They race to import the history, and then to catch up.
            for _ in range(5):
                year.week()
            two_at_once()
        for _ in range(5):
            year.week()
        command, variables = [COMMAND, *words], clean_environment(GROWTHBOOK_API_KEY=KEY)
        command += ["--interval", "1"]
        with subprocess.Popen(command, env=variables, text=True, stdout=subprocess.PIPE) as doomed:
            first_line = doomed.stdout.readline()
            doomed.kill()
        assert first_line.startswith(("Started", "Ended", "Abandoned"))
        assert begin()()[0] == 0
        assert len(assert_same_ledger(client, "s", year.stream)) > 40
        for key in ("", "wrong"):
            status, said = begin("--interval", "1", key=key)()
            assert (status, said.count("\n")) == (1, 1)
            assert "GROWTHBOOK_API_KEY" in said
