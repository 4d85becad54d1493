"""Trials in which a test's end depends on its data."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.inference import mixture
from alphaledger.core.inference.findings import reaches
from alphaledger.simulation.trial import Ending, Integers, Reporter, Trial

BY_RESULT = ("wins-first", "wins-last", "losers-never")
BY_LOOKING = ("sequential", "peeking")
_DELAY = 3  # A result that is held back takes this many times its planned duration.


@dataclass(kw_only=True)
class ByResult(Trial):
    """The data is fixed in size, but the team knows its result, and chooses when to report it."""

    rule: str

    def reporter(self, evidence: str) -> Reporter:
        observe, ends = self.observer(evidence), self.ends.tolist()

        def report(place: int, level: float) -> Ending:
            value = observe(place, level) or 0.0
            won = reaches(value if evidence == "p_value" else None, value, level)
            if self.rule == "losers-never":
                return Ending(value, ends[place] if won else None)
            at_once = won == (self.rule == "wins-first")
            return Ending(value, place if at_once else place + _DELAY * (ends[place] - place + 1))

        return report


@dataclass(kw_only=True)
class ByLooking(Trial):
    """Each test stops at the first look that is a discovery. `paths` has a row of z for each.

    A `sequential` test is the service's own, and `size` is its planned size over a fixed test's.
    One that is `peeking` judges each look as if it were the only one.
    """

    rule: str
    paths: Floats
    sides: int
    size: float
    earliest: Integers  # The first start after which each test can have data.

    def reporter(self, evidence: str) -> Reporter:
        from scipy.special import ndtr

        looks, ends = self.paths.shape[1], self.ends.tolist()
        heights = np.abs(self.paths) if self.sides == 2 else self.paths
        peeked = self.sides * ndtr(-heights) if self.rule == "peeking" else None

        def report(place: int, level: float) -> Ending:
            if peeked is None:
                e_values = e_values_of(heights[place], level, self.sides)
            else:  # Mistaking 1/p for an e-value is the same error.
                e_values = 1 / np.maximum(peeked[place], 1e-300)
            crossed = e_values * level >= 1
            stop = int(crossed.argmax()) if crossed.any() else looks - 1
            value = float(e_values[stop])
            if evidence == "p_value":
                best = value if peeked is not None else float(e_values[: stop + 1].max())
                value = 1 / max(best, 1.0)
            share = (stop + 1) / looks
            first = int(self.earliest[place])
            lasted = math.ceil(share * (ends[place] - first + 1))
            return Ending(value, first + lasted - 1, share * self.size)

        return report


def e_values_of(path: Floats, level: float, sides: int) -> Floats:
    """`mixture.e_value` at every look of one test, at once."""
    from scipy.special import log_ndtr

    k = _shares(path.size) * mixture.tuning(level)
    u = path * np.sqrt(k / (1 + k))
    logs = (u * u - np.log1p(k)) / 2 + (math.log(2) + log_ndtr(u) if sides == 1 else 0.0)
    e_values: Floats = np.exp(np.minimum(logs, 700))
    return e_values


@lru_cache(maxsize=4)
def _shares(looks: int) -> Floats:
    return np.arange(1, looks + 1) / looks


def bridges(tests: int, looks: int, rng: np.random.Generator) -> Floats:
    """A Brownian bridge for each test, at evenly spaced looks."""
    walk = rng.normal(0, 1 / math.sqrt(looks), (tests, looks)).cumsum(axis=1)
    wander: Floats = walk - _shares(looks) * walk[:, -1:]
    return wander


def paths_to(z: Floats, wander: Floats) -> Floats:
    """Each test's z at each look, from its last one and its bridge."""
    shares = _shares(wander.shape[1])
    paths: Floats = (wander + shares * z[:, None]) / np.sqrt(shares)
    return paths
