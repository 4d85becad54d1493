"""Seeded activity that uses everything: summaries, looks, corrections, datasets and launches."""

import math
import random
from contextlib import suppress

from alphaledger.core.errors import InvalidInput, Refused
from alphaledger.core.steps import CorrectStep, EndStep, LookStep, StartStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes import operations
from tests.ledger.programmes import run, standing

SETTINGS = [
    {"procedure": "saffron-steady"},
    {"procedure": "addis", "lag": 2},
    {"procedure": "e-lond"},
    {"procedure": "lord-3"},
    {"procedure": "batch-bh"},
    {"procedure": "toad", "window": 4},
    {"procedure": "e-toad", "window": 6},
    {"procedure": "saffron-recycle", "wins_only": True},
]


class Programme:
    """Makes random calls, each through one of the `ledgers`. Some are refused, as users' are."""

    def __init__(self, ledgers, seed, name="s"):
        self.ledgers, self.name, self.rng = ledgers, name, random.Random(seed)
        record = standing(ledgers[0], name).record
        self.procedure, self.wins_only = record.procedure, record.wins_only
        self.tests, self.calls = {}, 0
        self.plans = [{}, {}, {"planned_n": 2000}]
        if self.wins_only:
            later = {"planned_end_at": "2099-01-01T00:00:00.000000Z"}
            self.plans += [{"planned_end_n": 1200}, {"planned_end_n": 800, "split": 0.5}, later]

    def play(self, count):
        moves = [self.start] * 6 + [self.advance] * 12 + [self.correct] * 3
        for _ in range(count):
            self.calls += 1
            with suppress(Refused, InvalidInput):
                self.rng.choice([*moves, self.launch, self.close, self.close])()

    def run(self, kind, *arguments):
        return run(self.rng.choice(self.ledgers), kind(OWNER, *arguments), self.name)

    def step(self, **more):
        pick = self.rng.choice
        fields = {"weight": self.rng.uniform(0.1, 4), "window": pick([0, 2, 9])}
        own = {option.name: fields[option.name] for option in self.procedure.start_fields}
        return StartStep(
            0,
            experiment=pick([None, "e1", "e2"]),
            alternative=pick([None, None, "greater"]),
            better=pick([None, "lower"]),
            **pick(self.plans),
            fields=own,
            **more,
        )

    def start(self):
        period, pick = self.calls // 25, self.rng.choice
        shared = pick([{}, {}, {"batch": f"b{period}"}, {"dataset": f"d{period}"}])
        test = self.run(operations.StartTest, self.step(team=pick(["", "a"]), **shared)).test
        self.tests[test.number] = test

    def launch(self):
        steps = [self.step(key=f"{self.calls}.{i}", team="a") for i in range(2)]
        for started in self.run(operations.Launch, steps, None, True):
            self.tests[started.test.number] = started.test

    def close(self):
        """Close the oldest batch or dataset that is open, as far as this knows."""
        for test in self.tests.values():
            if test.dataset or test.batch:
                if test.dataset:
                    self.run(operations.CloseDataset, test.dataset)
                else:
                    self.run(operations.CloseBatch, test.batch, test.team)
                if self.rng.random() < 0.1:
                    return

    def totals(self, n):
        z = self.rng.gauss(self.rng.choice([0, 0, 3.5, -4.5]), 1)
        if self.rng.random() < 0.5:
            return {"estimate": z / math.sqrt(n), "standard_error": 1 / math.sqrt(n)}
        control = {"n": n // 2 - n // 8 * (self.calls % 3 == 0), "mean": 0.0, "variance": 1.0}
        treatment = {"n": n - control["n"], "mean": 2.4 * z / math.sqrt(n), "variance": 1.5}
        return {"control": control, "treatment": treatment, "ignore_split": self.calls % 2 == 0}

    def result(self, n=1000):
        if self.rng.random() < 0.5:
            return self.totals(n)
        p_value, name = self.rng.random() ** self.rng.choice([1, 12]), self.procedure.evidence.name
        sign = {"estimate": self.rng.choice([1, 1, -1])} if self.wins_only else {}
        return {name: p_value if name == "p_value" else 1 / p_value, **sign}

    def advance(self):
        if running := [test for test in self.tests.values() if test.status == "running"]:
            test = self.rng.choice(running[:4])
            if self.rng.random() < 0.1:
                call = (operations.ChangeTest, EndStep(0, test.number, reason="broken"))
            elif not test.takes_looks:
                call = (operations.ChangeTest, EndStep(0, test.number, **self.result()))
            else:
                n = (test.n or 0) + self.rng.choice([0, 400, 400])
                totals = self.totals(n or 400)
                totals["n"] = n or 400 if "estimate" in totals else None
                totals["replace"] = test.design.has_planned_end and self.rng.random() < 0.3
                final = self.rng.random() < 0.4
                call = (operations.ChangeTest, LookStep(0, test.number, final=final, **totals))
            self.tests[test.number] = self.run(*call).test

    def correct(self):
        if ended := [test for test in self.tests.values() if test.status != "running"]:
            test = self.rng.choice(sorted(ended, key=lambda test: test.finished_at)[-4:])
            remedy = {"withdraw": True} if self.rng.random() < 0.2 else self.result(test.n or 1000)
            self.run(operations.ChangeTest, CorrectStep(0, test.number, f"r{self.calls}", **remedy))
