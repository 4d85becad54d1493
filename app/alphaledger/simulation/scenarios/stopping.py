"""Tests that end when their data says so, and the wins that they find."""

import numpy as np

from alphaledger.core.budget.exponentials import Floats
from alphaledger.simulation.arm_totals import RevenueMetric, compare, draw_arm
from alphaledger.simulation.comparison import STEADY_LORD
from alphaledger.simulation.methods import Method, methods
from alphaledger.simulation.metrics import WIN_RATES
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case, Study

_LEVEL = 0.005
# At that level, two-sided: the effect that a fixed test finds 80% of the time, and how much larger
# a sequential test must be to do the same. `alphaledger plan --sequential` gives both.
_PLANNED_EFFECT, _SAME_POWER = 3.649, 1.51
# A lone two-sided test at 0.05 finds this effect 80% of the time.
_USUAL_EFFECT, _DAYS = 2.8, 14


def ways_of_testing() -> Study:
    fixed = Programme(300, effect=_USUAL_EFFECT, overlap=_DAYS)
    two_sided = fixed.but(sides=2)

    def daily(programme: Programme, stopping: str) -> Programme:
        return programme.but(stopping=stopping, looks=_DAYS)

    ways = {
        "each at 0.05, peeked at": ("uncorrected", daily(two_sided, "peeking")),
        "each at 0.05, at the end": ("uncorrected", two_sided),
        "two-sided, fixed size": ("saffron-steady", two_sided),
        "two-sided, open-ended looks": ("saffron-steady", daily(two_sided, "sequential")),
        "wins only, fixed size": ("saffron-steady", fixed),
        "wins only, looks and a planned end": ("saffron-steady", daily(fixed, "planned-end")),
        "offline BH, one-sided": ("bh", fixed),
    }
    cases = [
        Case(
            programme.but(share=good, harmful=harmful),
            [Method.parse(name, label=way)],
            f"{good:.0%} good, {harmful:.0%} harmful",
        )
        for good, harmful in ((0.15, 0), (0.1, 0.1), (0.03, 0.25))
        for way, (name, programme) in ways.items()
    ]
    return Study("Ways of testing, by their wins", cases, 800, rates=WIN_RATES)


class _SkewedRevenue(Programme):
    """3% of units buy, for a lognormal amount. The arms have 4,900 and 44,100 units."""

    def _paths(self, rng: np.random.Generator, means: Floats, noise: Floats) -> Floats:
        control, treatment = (
            draw_arm(rng, RevenueMetric(0.03, 1.0), 350, share, self.tests, self.looks)
            for share in (1, 9)
        )
        with_no_effect, _ = compare(control, treatment)
        paths: Floats = with_no_effect + np.outer(means, np.sqrt(control.n / control.n[-1]))
        return paths


def false_wins() -> Study:
    usual = Programme(100, 0.1, _USUAL_EFFECT, overlap=_DAYS, stopping="planned-end", looks=_DAYS)
    settings = {
        "plain": usual,
        "mostly harmful ideas": usual.but(harmful=0.6),
        "shared controls": usual.but(variants=4),
        "skewed revenue at 1:9": _SkewedRevenue(**vars(usual)),
        "looks sent only when good": usual.but(stopping="looks-if-good"),
        "whatever looks bad is stopped": usual.but(stopping="stops-if-bad"),
    }
    cases = [
        Case(programme.but(share=good), methods("saffron-steady"), f"{setting}, {good:.0%} good")
        for setting, programme in settings.items()
        for good in (0, 0.1)
    ]
    return Study("The false share of wins", cases, 1000, rates=WIN_RATES)


def end_times() -> Study:
    plain = Programme(300, overlap=20, sides=2, effect=3.5)
    rules = {
        "as planned": plain,
        "sequential": plain.but(stopping="sequential"),
        "sequential, shared controls": plain.but(stopping="sequential", variants=4),
        "wins first": plain.but(stopping="wins-first"),
        "wins last": plain.but(stopping="wins-last"),
        "losers never reported": plain.but(stopping="losers-never"),
        "peeking at a fixed-size p-value": plain.but(stopping="peeking"),
    }
    compared = [*methods("saffron-steady"), Method.suggested("lord", label=STEADY_LORD)]
    cases = [
        Case(
            programme.but(share=share),
            compared,
            f"{rule}, {share:.0%} real",
            repeats=1 if share else 5,
        )
        for rule, programme in rules.items()
        for share in (0, 0.1, 0.4)
    ]
    return Study("End times that depend on the data", cases, 100, rates=("mFDR", "FDR", "power"))


def sequential_cost() -> Study:
    """Single tests at one level, so that no procedure's levels come into it."""
    fixed = Programme(500, share=1, sides=2)
    designs = {
        "fixed size": fixed,
        "sequential, same size": fixed.but(stopping="sequential"),
        "sequential, same power": fixed.but(stopping="sequential", size=_SAME_POWER),
    }
    cases = [
        Case(
            programme.but(effect=multiple * _PLANNED_EFFECT or 0.001),
            [Method.parse("uncorrected", _LEVEL, label)],
            x=multiple,
        )
        for multiple in (0, 0.5, 1, 1.5, 2)
        for label, programme in designs.items()
    ]
    title = f"What stopping early saves and costs, at a level of {_LEVEL}"
    return Study(title, cases, 40, "effect over the planned one", ("power", "sample used"))
