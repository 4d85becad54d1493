"""What our own rules gain and lose in power, and how steady their levels are."""

import numpy as np

from alphaledger.simulation.comparison import STEADY_LORD
from alphaledger.simulation.methods import Method, methods
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case, Study
from alphaledger.simulation.trial import Flags


def power_table() -> Study:
    programmes = {
        "no conflicts": Programme(),
        **{f"mean duration {mean}": Programme(overlap=mean) for mean in (10, 50, 150)},
        "batches of 50": Programme(batch_size=50),
        "30% real with effect 2": Programme(share=0.3, effect=2, overlap=20),
        "30 tests, 30% real": Programme(30, share=0.3, overlap=4),
        "3,000 tests, 2% real": Programme(3000, share=0.02, overlap=20),
        "bursts": _Bursts(),
        "90% real": Programme(share=0.9),
    }
    cases = [
        Case(
            programme,
            [
                *methods("saffron-steady"),
                Method.parse(
                    f"saffron-steady:gamma.horizon={programme.tests}", label="with horizon"
                ),
                Method.suggested("lord", label=STEADY_LORD),
                *methods("lord", "saffron", "saffron-recycle", "addis-graph", "storey-bh"),
            ],
            panel,
            repeats=max(600 // programme.tests, 1),
        )
        for panel, programme in programmes.items()
    ]
    return Study("Power on ten kinds of programme", cases, trials=120)


class _Bursts(Programme):
    """80% of effects are real in 20 of every 200 tests, and 2% in the rest."""

    def _truth(self, rng: np.random.Generator) -> Flags:
        return rng.random(self.tests) < np.where(np.arange(self.tests) % 200 < 20, 0.8, 0.02)


def steadiness() -> Study:
    compared = [
        *methods("saffron-steady"),
        Method.suggested("lord", label=STEADY_LORD),
        *methods("saffron", "saffron-recycle"),
    ]
    case = Case(Programme(overlap=50), compared)
    return Study("How steady levels are", [case], 200, rates=("level jump", "sample needed"))


def weights() -> Study:
    programme = Programme(share=0.25, overlap=20, metrics=5)
    cases = [
        Case(programme.but(secondary_weight=weight), methods("saffron-steady"), x=weight)
        for weight in (0.1, 0.25, 0.5, 1)
    ]
    title = "Lighter weights for four secondary metrics"
    return Study(title, cases, 150, "secondary weight", ("primary power", "power", "FDR"))


def recycle_limits() -> Study:
    compared = methods("saffron", "saffron-recycle", "saffron-recycle:max_level=1", "lord")
    cases = [
        Case(Programme(share=share, overlap=overlap), compared, panel, share)
        for panel, overlap in (("no conflicts", 1), ("overlap 50", 50))
        for share in (0.01, 0.1, 0.5, 0.9)
    ]
    return Study("Where saffron-recycle loses", cases, 100, "share of real effects")
