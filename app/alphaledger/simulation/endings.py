"""Trials in which a test's end depends on its data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.inference.findings import reaches
from alphaledger.core.inference.sequential import OPEN_ENDED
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


class _Seen(NamedTuple):
    """One look, at this share of its test's full size."""

    share: float
    p_value: float
    e_value: float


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
        paths, ends, earliest = self.paths.tolist(), self.ends.tolist(), self.earliest.tolist()

        def report(place: int, level: float) -> Ending:
            least = 1.0
            for seen in self._looks(paths[place], level):
                least = min(least, seen.p_value)
                if seen.p_value <= level:
                    break
            value = least if self.rule == "sequential" else seen.p_value
            if evidence == "e_value":
                value = seen.e_value
            lasted = math.ceil(seen.share * (ends[place] - earliest[place] + 1))
            return Ending(value, earliest[place] + lasted - 1, seen.share * self.size)

        return report

    def _looks(self, path: list[float], level: float) -> Iterator[_Seen]:
        for look, z in enumerate(path, 1):
            share, height = look / len(path), abs(z) if self.sides == 2 else z
            if self.rule == "peeking":  # Mistaking 1/p for an e-value is the same error.
                e_value = 1 / max(self.sides * math.erfc(height / math.sqrt(2)) / 2, 1e-300)
            else:
                e_value = OPEN_ENDED.e_value(height, share, level, self.sides)
            yield _Seen(share, 1 / max(e_value, 1.0), e_value)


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
