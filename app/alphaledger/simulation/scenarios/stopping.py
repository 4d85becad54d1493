"""Tests that end when their data says so."""

from alphaledger.simulation.comparison import STEADY_LORD
from alphaledger.simulation.methods import Method, methods
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case, Study

_LEVEL = 0.005
# At that level, two-sided: the effect that a fixed test finds 80% of the time, and how much larger
# a sequential test must be to do the same. `alphaledger plan --sequential` gives both.
_PLANNED_EFFECT, _SAME_POWER = 3.649, 1.51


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
