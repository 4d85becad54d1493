"""The procedures that decide later, as their definitions read. Nothing is kept but the tests."""

import math
from dataclasses import dataclass

from tests.core.literal import sequence


@dataclass
class Test:
    __test__ = False
    index: int
    batch: tuple | None = None
    window: int = 0
    running: bool = True
    p: float = math.inf
    shut: bool = False
    # As a Decision has them.
    rejected: bool | None = None
    level: float | None = None
    final: bool = False


def step_up(p_values, level, divisor):
    passing = lambda k: sum(p <= k * level / divisor * (1 + 1e-15) for p in p_values)  # noqa: E731
    return max(k for k in range(len(p_values) + 1) if passing(k) >= k) if level else 0


class Batches:
    def __init__(self, settings):
        self.settings, self.gamma = settings, sequence(**settings["gamma"])
        self.tests, self.closed = [], set()

    def start(self, batch, team="", lag=0):
        key = (team, batch)
        if not self.settings["overlapping_batches"]:
            self.closed |= {test.batch for test in self.tests if test.batch[0] == team} - {key}
        self.tests.append(Test(len(self.tests) + 1, key))
        self.decide()
        return 0.0

    def end(self, index, value):
        test = self.tests[index - 1]
        test.running, test.p = False, math.inf if value is None else value
        self.decide()

    def close(self, batch, team):
        self.closed.add((team, batch))
        self.decide()

    def divisor(self, p_values):
        name, n = self.settings["procedure"], len(p_values)
        if name == "batch-storey-bh":
            lam = self.settings["lambda"]
            return (1 + sum(p > lam for p in p_values)) / (1 - lam)
        return n * sum(1 / k for k in range(1, n + 1)) if name == "batch-by" else n

    def decide(self):
        alpha, name, past = self.settings["alpha"], self.settings["procedure"], []
        for b, key in enumerate(dict.fromkeys(test.batch for test in self.tests), 1):
            members = [test for test in self.tests if test.batch == key]
            if key not in self.closed or any(test.running for test in members):
                return
            p_values, found = sorted(test.p for test in members), sum(r for *_, r in past)
            budget = alpha * self.gamma(b)
            if name.endswith("bh"):
                budget = alpha * sum(map(self.gamma, range(1, b + 1)))
                budget = max(0, budget - sum(c * a * q / (q + found - r) for c, a, q, r in past))
            level = budget * (len(members) + found) / len(members)
            count = step_up(p_values, level, self.divisor(p_values))
            at_best = [0, *p_values[:-1]]
            most = max(step_up(at_best, level, self.divisor(at_best)), 1)
            past.append((p_values[-1] > self.settings.get("lambda", -1), level, most, count))
            for test in members:
                test.level, test.final = level, True
                if test.p < math.inf:
                    test.rejected = count > 0 and test.p <= p_values[count - 1]


class Windows:
    def __init__(self, settings):
        self.settings, self.gamma, self.tests = settings, sequence(**settings["gamma"]), []

    def start(self, window=None, lag=0):
        t = len(self.tests) + 1
        for test in self.tests:
            if not test.running and t > test.index + test.window:
                test.shut = test.final = True
        self.tests.append(Test(t, window=self.settings["window"] if window is None else window))
        self.update_levels()
        return self.tests[-1].level

    def share(self, test):
        return self.settings["alpha"] * self.gamma(test.index)

    def update_levels(self):
        found = sum(bool(test.rejected) for test in self.tests)
        for test in self.tests:
            if not test.shut:
                test.level = self.share(test) * (1 + found - bool(test.rejected))

    def end(self, index, value):
        ended = self.tests[index - 1]
        ended.running, ended.final = False, value is None
        if value is not None:
            on_e = self.settings["procedure"] == "e-toad"
            ended.p, ended.rejected = (1 / value if value else math.inf) if on_e else value, False
        shut = sum(bool(test.rejected) for test in self.tests if test.shut)
        open_ = [test for test in self.tests if not (test.running or test.shut)]

        def passing(k):
            return [x for x in open_ if self.share(x) and x.p <= self.share(x) * (shut + k)]

        most = max(k for k in range(len(open_) + 1) if len(passing(k)) >= k)
        for test in open_:
            if test.rejected is not None:
                test.rejected = test.final = most > 0 and test in passing(most)
        self.update_levels()


def literal_later(settings):
    return Windows(settings) if "window" in settings else Batches(settings)
