"""Our own studies of the procedures: their power, their steadiness and their promises."""

import numpy as np

from alphaledger.core.procedures import PROCEDURES, RECOMMENDED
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


# Settings that change a claim, or that a claim needs if it is to bite in a short stream.
_VARIANTS = (
    *("saffron-steady:tau=0.5", "lord:w0=0.0375,gamma.kind=steady"),
    *("lond:plus_one=true", "lond-reshaped:plus_one=true", "e-lond:plus_one=true"),
    *("sup-lord:min_discoveries=2,tolerance=0.5", "toad:window=20", "e-toad:window=20"),
)


def promises(tests: int = 200) -> Study:
    """Every procedure in the registry, on each programme where it promises anything."""
    plain, reach = Programme(tests), max(tests // 10, 6)
    conflicts = {
        "independent": plain,
        "overlap": plain.but(overlap=reach),
        "lag": plain.but(lag=reach, correlation=0.5),
        "batches": plain.but(batch_size=reach, correlation=0.9),
        "independent batches": plain.but(batch_size=reach),
        "undeclared dependence": plain.but(correlation=0.9),
        "wins first": plain.but(overlap=reach, stopping="wins-first"),
        "random weights": plain.but(overlap=reach, weighted=True),
    }
    programmes = {
        f"{name}, {truth}": programme.but(share=share)
        for name, programme in conflicts.items()
        for truth, share in (("global null", 0), ("10% real", 0.1))
    }
    # Long enough for the discoveries that sup-lord's promise waits for.
    longest = max(tests, 120)
    programmes["independent, 50% real"] = Programme(longest, share=0.5)
    every = methods(*dict.fromkeys((*RECOMMENDED, *PROCEDURES)), *_VARIANTS)
    even = f"lord-dependent:gamma.kind=uniform,gamma.horizon={longest},w0=0.005,b0=0.009"
    every.append(Method.parse(even, label="lord-dependent, own γ"))
    cases = [
        Case(programme, [method for method in every if _on_trial(method, programme)], panel)
        for panel, programme in programmes.items()
    ]
    return Study("Each procedure's promised error rate", cases, 1000, rates=("promised",))


def _on_trial(method: Method, programme: Programme) -> bool:
    procedure = PROCEDURES[method.name]
    if procedure.one_at_a_time and (programme.overlap > 1 or programme.lag or programme.batch_size):
        return False
    if programme.weighted and not any("weight" in field.name for field in procedure.start_fields):
        return False
    if programme.batch_size:  # Independent batches would tell nothing new about the others.
        able = procedure.needs_batch or programme.correlation > 0
    else:
        able = not procedure.needs_batch
    return able and bool(method.promised(programme))


def memory_promise() -> Study:
    """With w0 = α a first discovery earns nothing, and only starts the decay: the worst case."""
    bold = "w0=0.05,gamma.kind=power"
    compared = [
        *methods("mem-lord:decay=0.99", "mem-lord:decay=0.9"),
        *(
            Method.parse(f"mem-lord:decay={decay},{bold}", label=f"decay {decay}, w0 = α, power γ")
            for decay in (0.99, 0.9, 0.5)
        ),
    ]
    programmes = {
        "global null": Programme(40, share=0),
        "10% real": Programme(40, share=0.1),
        "50% real": Programme(40, share=0.5),
        "50% real, random weights": Programme(40, share=0.5, weighted=True),
    }
    # The promise is for every moment, and early errors have faded by the end.
    moments = (1, 2, 3, 5, 10, 20, 40)
    cases = [Case(p, compared, panel, checkpoints=moments) for panel, p in programmes.items()]
    return Study("mem-lord's promise when memory decays", cases, 1000, "tests so far", ("mem-FDR",))
