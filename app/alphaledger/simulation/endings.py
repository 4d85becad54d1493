"""Trials in which a test's end depends on its data."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alphaledger.core.budget.exponentials import Floats
from alphaledger.core.inference.findings import reaches
from alphaledger.core.inference.sequential import OPEN_ENDED, PLANNED_END
from alphaledger.simulation.trial import DrawnTrial, Integers, ReportedEnd, Reporter

BY_RESULT = ("wins-first", "wins-last", "losers-never")
WITH_PLANNED_END = ("planned-end", "looks-if-good", "stops-if-bad")
BY_LOOKING = ("sequential", *WITH_PLANNED_END, "peeking")
_DELAY = 3  # A result that is held back takes this many times its planned duration.
_LOOKS_GOOD = 1.0  # The z above which a team that picks its looks sends one.


@dataclass(kw_only=True)
class ByResult(DrawnTrial):
    """The data is fixed in size, but the team knows its result, and chooses when to report it."""

    rule: str

    def reporter(self, evidence: str) -> Reporter:
        values, ends = self.values(evidence), self.ends.tolist()

        def report(place: int, level: float) -> ReportedEnd:
            value = values[place]
            won = reaches(value if evidence == "p_value" else None, value, level)
            if self.rule == "losers-never":
                return ReportedEnd(value, ends[place] if won else None)
            at_once = won == (self.rule == "wins-first")
            held_for = 0 if at_once else _DELAY * (ends[place] - place + 1)
            return ReportedEnd(value, place + held_for)

        return report


class _Seen(NamedTuple):
    """One look, at this share of its test's full size."""

    share: float
    z: float
    p_value: float
    e_value: float = math.nan


@dataclass(kw_only=True)
class ByLooking(DrawnTrial):
    """Each test stops at the first look that is a discovery. `paths` has a row of z for each.

    `size` is a test's full size over a fixed test's. The service's own tests judge the looks,
    except with `peeking`, which judges each as if it were the only one.
    """

    rule: str
    paths: Floats
    sides: int
    size: float
    earliest: Integers  # The first start after which each test can have data.

    def reporter(self, evidence: str) -> Reporter:
        paths, ends, earliest = self.paths.tolist(), self.ends.tolist(), self.earliest.tolist()
        last_look = self._to_a_planned_end if self.rule in WITH_PLANNED_END else self._open_ended

        def report(place: int, level: float) -> ReportedEnd:
            seen = last_look(paths[place], level)
            value = seen.e_value if evidence == "e_value" else seen.p_value
            lasted = math.ceil(seen.share * (ends[place] - earliest[place] + 1))
            end = earliest[place] + lasted - 1
            return ReportedEnd(value, end, seen.share * self.size, seen.z < 0)

        return report

    def _open_ended(self, path: list[float], level: float) -> _Seen:
        p_value = 1.0
        for look, z in enumerate(path, 1):
            share = look / len(path)
            if self.rule == "peeking":  # Mistaking 1/p for an e-value is the same error.
                p_value = self._fixed_p(z)
                e_value = 1 / max(p_value, 1e-300)
            else:
                e_value = OPEN_ENDED.e_value(self._height(z), share, level, self.sides)
                if e_value > 1:
                    p_value = min(p_value, 1 / e_value)
            if p_value <= level:
                break
        return _Seen(share, z, p_value, e_value)

    def _to_a_planned_end(self, path: list[float], level: float) -> _Seen:
        looks = len(path)
        tuned_to = None if self.rule == "looks-if-good" else 1.0  # As a share of the full size.
        for look, z in enumerate(path, 1):
            share, at_end = look / looks, look == looks
            if self.rule == "looks-if-good" and z < _LOOKS_GOOD and not at_end:
                continue
            if tuned_to is None:
                # The end is a time, so the first look sent projects the size, from at least a day.
                # New units tail off: a share s of them have come after s² of the days.
                tuned_to = share / max(share**2, 1 / looks)
            height, fixed_p = self._height(z), self._fixed_p(z) if at_end else None
            p_value = PLANNED_END.p_value(height, share / tuned_to, level, self.sides, fixed_p)
            if p_value <= level or (self.rule == "stops-if-bad" and z < 0 and share >= 0.25):
                break
        return _Seen(share, z, p_value)

    def _height(self, z: float) -> float:
        return abs(z) if self.sides == 2 else z

    def _fixed_p(self, z: float) -> float:
        return self.sides * math.erfc(self._height(z) / math.sqrt(2)) / 2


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
