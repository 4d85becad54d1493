"""Programmes of experiments with daily looks, scored by their wins."""

import numpy as np

from alphaledger.core.budget.exponentials import Floats
from alphaledger.simulation.arm_totals import Spending, compare, draw_arm
from alphaledger.simulation.methods import Method, methods
from alphaledger.simulation.metrics import WIN_RATES
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case, Study

# A lone two-sided test at 0.05 finds this effect 80% of the time.
_EFFECT, _DAYS = 2.8, 14


def ways_of_testing() -> Study:
    fixed = Programme(300, effect=_EFFECT, overlap=_DAYS)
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
    return Study("Ways of testing, by their wins", cases, 800, rates=(*WIN_RATES, "sample used"))


class _SkewedRevenue(Programme):
    """3% of units buy, for a lognormal amount. The arms have 4,900 and 44,100 units."""

    def _paths(self, rng: np.random.Generator, means: Floats, noise: Floats) -> Floats:
        control, treatment = (
            draw_arm(rng, Spending(0.03, 1.0), 350, share, self.tests, self.looks)
            for share in (1, 9)
        )
        with_no_effect, _ = compare(control, treatment)
        paths: Floats = with_no_effect + np.outer(means, np.sqrt(control.n / control.n[-1]))
        return paths


def false_wins() -> Study:
    usual = Programme(100, 0.1, _EFFECT, overlap=_DAYS, stopping="planned-end", looks=_DAYS)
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
