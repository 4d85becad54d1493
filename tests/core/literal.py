"""Every procedure as its formula reads. It keeps all tests, and works each level out afresh.

It shares no code with the core but the classes of errors. Settings must be whole, with defaults.
"""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

from scipy.optimize import brentq
from scipy.special import zeta

from alphaledger.core import errors

RECYCLING = ("saffron-recycle", "saffron-steady")


def sequence(kind, exponent=None, horizon=None, values=None, half_life=None):
    """γ as a function of j."""
    term = {
        "log": lambda j: 0.07720838 * math.log(max(j, 2)) / (j * math.exp(math.sqrt(math.log(j)))),
        "power": lambda j: j**-exponent / float(zeta(exponent)),
        "steady": lambda j: half_life / ((j - 1 + half_life) * (j + half_life)),
        "uniform": lambda j: 1 / horizon,
        "custom": lambda j: values[j - 1],
    }[kind]
    total = math.fsum(map(term, range(1, horizon + 1))) if horizon and not values else 1
    return cache(lambda j: term(j) / total)


def normal_cdf(z):
    return math.erfc(-z / math.sqrt(2)) / 2


def power_at(level, effect):
    return normal_cdf(effect + NormalDist().inv_cdf(level))


@dataclass
class Record:
    index: int
    level: float
    stake: float
    batch: tuple | None = None
    status: str = "running"
    value: float | None = None
    rejected: bool = False
    position: int | None = None  # Of its release.
    reward: float = 0.0  # ψ
    allowed: float = 0.0  # b0, or u · b_t
    penalty: float = 1.0
    weight: float = 1.0


class Literal:
    def __init__(self, settings):
        self.settings, self.name, self.alpha = settings, settings["procedure"], settings["alpha"]
        self.gamma = sequence(**settings["gamma"]) if "gamma" in settings else None
        self.tests = []

    def check_horizon(self):
        if len(self.tests) == self.settings.get("gamma", {}).get("horizon"):
            raise errors.HorizonReached("")

    def end(self, index, value):
        if not 1 <= index <= len(self.tests):
            raise errors.NotFound("")
        test = self.tests[index - 1]
        if test.status != "running":
            raise errors.AlreadyEnded("")
        test.status, test.value = "ended", value
        if value is not None and test.level > 0:
            e_value = self.name == "e-lond"
            test.rejected = value >= 1 / test.level if e_value else value <= test.level
        return test.rejected


class WithConflicts(Literal):
    def __init__(self, settings):
        super().__init__(settings)
        self.lam, self.tau = settings.get("lambda"), settings.get("tau", 1)
        self.reach, self.closed, self.held_back = 0, set(), []

    def close(self, batch, team):
        if all(test.batch != (team, batch) for test in self.tests):
            raise errors.NotFound("")
        self.closed.add((team, batch))

    def causes(self, test, lag):
        holds = {
            "running": test.status == "running",
            "lag": test.index > max(len(self.tests) - lag, self.reach),
            "batch": test.batch is not None and test.batch not in self.closed,
        }
        return [cause for cause in holds if holds[cause]]

    def free(self, lag):
        """The tests that have none of those causes."""
        beyond_lag = self.tests[: max(len(self.tests) - lag, self.reach)]
        ended = [test for test in beyond_lag if test.status != "running"]
        return [test for test in ended if test.batch is None or test.batch in self.closed]

    def released(self, lag):
        """(position, test) for each test that is out of conflict with the next one."""
        now = len(self.tests)
        return sorted(
            [(now if test.position is None else test.position, test) for test in self.free(lag)],
            key=lambda pair: pair[0],
        )

    def refunded(self, test):
        if self.name in ("alpha-investing", "online-fallback"):
            return test.rejected
        if self.name == "lord-discard":
            return test.value is not None and test.value > self.tau
        if self.lam is None or test.value is None:
            return False
        return test.value <= self.lam or test.value > self.tau

    def charged(self, lag):
        refunded = {test.index for test in self.free(lag) if self.refunded(test)}
        return [test for test in self.tests if test.index not in refunded]

    def pots(self, lag):
        w0 = self.settings["w0"] / (self.tau if self.name == "lord-discard" else 1)
        found = [position for position, test in self.released(lag) if test.rejected]
        return [(w0, 0)] + [(self.alpha - w0 * (k == 0), r) for k, r in enumerate(found)]

    def account(self, lag=None):
        lag = self.settings["lag"] if lag is None else lag
        if self.name == "lord-decay":
            fade, now = self.settings["decay"], len(self.tests)
            count = sum(fade ** (now - x.index) * x.rejected for _, x in self.released(lag))
            count += self.settings["smoothing"]
            spent = sum(fade ** (now - test.index) * test.level for test in self.tests)
            return self.alpha * count - spent, spent / count
        count = self.count(lag)
        stakes = math.fsum(test.stake for test in self.charged(lag))
        if "w0" in self.settings:
            granted = math.fsum(amount for amount, _ in self.pots(lag))
        else:
            granted = self.alpha * (count if "lond" in self.name else 1)
        return granted - stakes, stakes / count

    def count(self, lag):
        found = sum(test.rejected for test in self.free(lag))
        return found + 1 if self.settings.get("plus_one") else max(found, 1)

    def share(self, t, r, weight):
        if self.name == "saffron-recycle":
            return self.gamma(t - r)
        h, horizon = (self.settings["gamma"].get(key) for key in ("half_life", "horizon"))
        age, then = (math.fsum(x.weight for x in part) for part in (self.tests[r:], self.tests[:r]))
        paid = lambda clock: clock / (clock + h)  # noqa: E731
        return (paid(age + weight) - paid(age)) / (paid(horizon - then) if horizon else 1)

    def offer(self, t, lag, weight):
        refunds = [(test.stake, r) for r, test in self.released(lag) if self.refunded(test)]
        pots = self.pots(lag) + refunds + self.held_back
        return math.fsum(amount * self.share(t, r, weight) for amount, r in pots)

    def level(self, t, lag, weight):
        name, alpha, gamma, charged = self.name, self.alpha, self.gamma, self.charged(lag)
        if "lond" in name:
            harmonic = sum(1 / j for j in range(1, t + 1)) if name == "lond-reshaped" else 1
            return alpha * gamma(t) * self.count(lag) / harmonic
        if name == "alpha-spending":
            return alpha * gamma(t)
        if name == "addis-spending":
            return min(self.lam, alpha * (self.tau - self.lam) * gamma(1 + len(charged)))
        if name in RECYCLING:
            return min(self.lam, (self.tau - self.lam) * self.offer(t, lag, weight))
        found = [(r, test) for r, test in self.released(lag) if test.rejected]
        if name == "online-fallback":
            return alpha * gamma(t) + sum(test.level for r, test in found if r == t - 1)
        if name == "lord-decay":
            fade = self.settings["decay"]
            floor = self.settings["smoothing"] * max(gamma(t), 1 - fade)
            return alpha * (floor + sum(fade ** (t - x.index) * gamma(t - r) for r, x in found))
        total = math.fsum(
            amount * gamma(1 + sum(r < test.index < t for test in charged))
            for amount, r in self.pots(lag)
        )
        if name in ("saffron", "addis"):
            return min(self.lam, (self.tau - self.lam) * total)
        if name == "lord-discard":
            return min(self.tau, self.tau * total)
        return {"lord": total, "alpha-investing": total / (1 + total)}[name]

    def check_weight(self, weight):
        room = self.settings["gamma"].get("horizon", math.inf) + 1e-9
        room -= sum(test.weight for test in self.tests)
        if room >= 0.01 and not 0.01 <= weight <= self.settings["max_weight"]:
            raise errors.InvalidInput("")
        if weight > room:
            raise errors.HorizonReached("")

    def start(self, lag=None, batch=None, team="", weight=1.0):
        t, lag = len(self.tests) + 1, self.settings["lag"] if lag is None else lag
        batch = None if batch is None else (team, batch)
        if self.name == "saffron-steady":
            self.check_weight(weight)
        else:
            self.check_horizon()
        if max(t - 1 - lag, 0) < self.reach:
            raise errors.LagTooLarge("")
        if batch in self.closed:
            raise errors.BatchClosed("")
        self.reach = max(t - 1 - lag, 0)
        if batch and not self.settings["overlapping_batches"]:
            own = {test.batch for test in self.tests if test.batch and test.batch[0] == team}
            self.closed |= own - {batch}
        for position, test in self.released(lag):
            test.position = position
        stake = level = min(self.level(t, lag, weight), self.settings["max_level"])
        if self.lam is not None:
            stake = level / (self.tau - self.lam)
        elif self.name == "alpha-investing":
            stake = level / (1 - level)
        elif self.name == "lord-discard":
            stake = level / self.tau
        if self.name in RECYCLING:
            offer = self.offer(t, lag, weight)
            if level < (self.tau - self.lam) * offer:
                self.held_back.append((offer - stake, t))
        self.tests.append(Record(t, level, stake, batch, weight=weight))
        return self.tests[-1]


class OneAtATime(Literal):
    """JM's rules. The FDP estimate counts each pay-out, less what a reward gave beyond b0."""

    def __init__(self, settings):
        super().__init__(settings)
        if self.name == "lord-fdx":
            self.w0, self.b0 = (settings["tolerance"] - self.alpha) / 2, self.alpha
        else:
            self.w0, self.b0 = settings.get("w0"), settings.get("b0")

    def close(self, batch, team):
        raise errors.NotFound("")

    def wealth(self, t):
        wealth = self.w0
        for test in self.tests[:t]:
            wealth = wealth - test.stake + test.rejected * test.reward
        return wealth

    def account(self, lag=None):
        spent = math.fsum(x.stake - x.rejected * (x.reward - x.allowed) for x in self.tests)
        count = sum(test.rejected for test in self.tests)
        return self.wealth(len(self.tests)), max(spent, 0) / max(count, 1)

    def start(self, lag=None, batch=None, team="", **fields):
        if lag or batch is not None:
            raise errors.InvalidInput("")
        if any(test.status == "running" for test in self.tests):
            raise errors.StillRunning("")
        self.check_horizon()
        self.tests.append(self.next_test(len(self.tests) + 1, **fields))
        return self.tests[-1]

    def next_test(self, t, effect_size=None):
        name, gamma, w0, b0, given = self.name, self.gamma, self.w0, self.b0, self.settings
        found = [test.index for test in self.tests if test.rejected]
        last = max(found, default=0)
        now, then = self.wealth(t - 1), self.wealth(last)
        uncapped = {
            "lord-1": lambda: gamma(t - last) * b0 if found else gamma(t) * w0,
            "lord-2": lambda: gamma(t) * w0 + b0 * sum(gamma(t - j) for j in found),
            "lord-3": lambda: gamma(t - last) * then,
            "lord-fdx": lambda: gamma(t - last) * then,
            "lord-dependent": lambda: (gamma or usual_xi)(t) * then,
            "foster-stine": lambda: min(now / (1 + t - last), now / (1 + now)),
            "spending-with-rewards": lambda: given["c"] * now / given["kappa"],
            "ero": lambda: ero_level(now / 10, effect_size),
        }[name]()
        level = min(uncapped, given["max_level"])
        payout, reward = level, b0
        if name == "foster-stine":
            payout = now if level == now / (1 + now) else level / (1 - level)
            reward = payout + b0
        elif name == "spending-with-rewards":
            payout = given["c"] * now
            reward = min(payout + b0, given["kappa"] - 1 + b0)
        elif name == "ero":
            payout = now / 10
            reward = payout / uncapped + b0 - 1
        elif name == "lord-fdx":
            missed = sum(test.level for test in self.tests if not test.rejected)
            if level + missed > (given["tolerance"] - self.alpha) / (2 * (1 - self.alpha)):
                raise errors.StreamStopped("")
        return Record(t, level, payout, reward=reward, allowed=b0)


def usual_xi(t):
    return 0.139307 / (t * math.log(max(t, 2)) ** 3)


def ero_level(payout, effect):
    low, high = 1e-200, 1.0
    for _ in range(70):
        level = math.sqrt(low * high)
        too_low = payout / power_at(level, effect) < payout / level - 1
        low, high = (level, high) if too_low else (low, level)
    return level


class WithMemory(OneAtATime):
    origin = 0  # Tests before the latest restart.

    def decayed(self, of):
        now = len(self.tests)
        fade = self.settings["decay"]
        return math.fsum(fade ** (now - x.index) * of(x) for x in self.tests[self.origin :])

    def account(self, lag=None):
        wealth, found, fade = self.w0, False, self.settings["decay"]
        for test in self.tests[self.origin :]:
            wealth = fade * wealth + (1 - fade) * self.w0 * (not found) - test.stake
            wealth += test.rejected * test.reward
            found = found or test.rejected
        spent = self.decayed(lambda x: x.stake - x.rejected * (x.reward - x.allowed))
        return wealth, spent / max(self.decayed(lambda x: x.rejected * x.penalty), 1)

    def next_test(self, t, prior_weight=1.0, penalty_weight=1.0):
        origin, fade, u = self.origin, self.settings["decay"], penalty_weight
        found = [test for test in self.tests[origin:] if test.rejected]
        base = self.gamma(t - origin) * self.w0 * fade ** (t - (found[0].index if found else t))
        base += sum(fade ** (t - x.index) * self.gamma(t - x.index) * x.reward for x in found)
        restart = self.settings.get("restart")
        abstains = bool(restart) and base < restart["level_below"]
        if abstains and self.decayed(lambda x: x.rejected) < restart["memory_below"]:
            abstains, origin, found, base = False, t - 1, [], self.gamma(1) * self.w0
        bound = self.alpha if found else self.alpha - self.w0 / u
        if bound < -1e-15:
            raise errors.InvalidInput("")
        self.origin = origin
        if abstains:
            return Record(t, 0.0, 0.0, status="abstained")
        w = min(prior_weight, 1 / (1 - bound))
        reward = min(base + u * bound, u / w - u + u * bound)
        level = min(base * w / u, self.settings["max_level"])
        return Record(t, level, base, reward=max(reward, 0), allowed=u * bound, penalty=u)


class Exhaustive(OneAtATime):
    def charged(self):
        lam, tau = self.settings["lambda"], self.settings["tau"]
        return sum(test.value is None or lam < test.value <= tau for test in self.tests)

    def unspent(self):
        return self.alpha * (1 - math.fsum(map(self.gamma, range(1, self.charged() + 1))))

    def account(self, lag=None):
        found = sum(test.rejected for test in self.tests)
        return self.unspent(), (self.alpha - self.unspent()) / max(found, 1)

    def next_test(self, t):
        share, given = self.alpha * self.gamma(1 + self.charged()), self.settings
        level = share * (given["tau"] - given["lambda"]) / (1 - self.unspent())
        return Record(t, min(level, given["max_level"]), share)


class Sup(OneAtATime):
    def __init__(self, settings):
        super().__init__(settings)
        log, eps, m = math.log(1 / self.alpha), settings["tolerance"], settings["min_discoveries"]
        excess = lambda a: math.log(1 + log / a) - log / (a + log) - log / (eps * m)  # noqa: E731
        a = math.exp(brentq(lambda x: excess(math.exp(x)), -200, 20, xtol=1e-15))
        self.b0 = eps * a * math.log(1 + log / a) / log
        self.w0 = self.b0 - a / m

    def account(self, lag=None):
        found = sum(test.rejected for test in self.tests)
        return self.wealth(len(self.tests)), sum(x.level for x in self.tests) / max(found, 1)

    def schedule(self, r, j):
        kappa = self.settings["pace"] * self.wealth(r) / self.w0
        if kappa <= 1:
            return self.gamma(j)
        places = range(1, self.settings["pace_length"] + 1)
        terms = {i: (self.gamma(i) / self.gamma(1)) ** kappa for i in places}
        return terms.get(j, 0) / sum(terms.values())

    def pots(self):
        return [(self.w0, 0), *((x.reward, x.index) for x in self.tests if x.rejected)]

    def next_test(self, t):
        level = sum(amount * self.schedule(r, t - r) for amount, r in self.pots())
        level = min(level, self.settings["max_level"])
        reward = self.w0 if len(self.pots()) < self.settings["min_discoveries"] else self.b0
        return Record(t, level, level, reward=reward)


def literal(settings):
    own = {"mem-lord": WithMemory, "addis-exhaustive": Exhaustive, "sup-lord": Sup}
    return own.get(settings["procedure"], WithConflicts if "lag" in settings else OneAtATime)(
        settings
    )
