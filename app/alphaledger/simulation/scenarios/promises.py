"""Our own studies: what saffron-recycle gains and loses, and whether each promise is kept."""

from alphaledger.core.procedures import PROCEDURES
from alphaledger.simulation.methods import Method, methods
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case, Study


def power_table() -> Study:
    compared = methods("lord", "saffron", "saffron-recycle")
    programmes = {
        "no conflicts": Programme(),
        **{f"overlap {mean}": Programme(overlap=mean) for mean in (10, 50, 150)},
        "lag 50": Programme(lag=50, correlation=0.5),
        "batches of 50": Programme(batch_size=50, correlation=0.5),
    }
    cases = [Case(programme, compared, panel) for panel, programme in programmes.items()]
    return Study("Power under each kind of conflict", cases, trials=1000)


def recycle_limits() -> Study:
    compared = methods("saffron", "saffron-recycle", "saffron-recycle:max_level=1", "lord")
    cases = [
        Case(Programme(share=share, overlap=overlap), compared, panel, share)
        for panel, overlap in (("no conflicts", 1), ("overlap 50", 50))
        for share in (0.01, 0.1, 0.5, 0.9)
    ]
    return Study("Where saffron-recycle loses", cases, 100, "share of real effects")


def promises(tests: int = 200) -> Study:
    """Every procedure in the registry, on each programme where it promises anything."""
    plain, reach = Programme(tests), tests // 10
    conflicts = {
        "independent": plain,
        "overlap": plain.but(overlap=reach),
        "lag": plain.but(lag=reach, correlation=0.5),
        "batches": plain.but(batch_size=reach, correlation=0.9),
        "undeclared dependence": plain.but(correlation=0.9),
    }
    programmes = {
        f"{name}, {truth}": programme.but(share=share)
        for name, programme in conflicts.items()
        for truth, share in (("global null", 0), ("10% real", 0.1))
    } | {"independent, 50% real": plain.but(share=0.5)}
    cases = []
    for panel, programme in programmes.items():
        clear = programme.overlap == 1 and not programme.lag and not programme.batch_size
        able = [name for name, kind in PROCEDURES.items() if clear or not kind.one_at_a_time]
        cases.append(Case(programme, [m for m in methods(*able) if m.promised(programme)], panel))
    return Study("Each procedure's promised error rate", cases, 1000, rates=("promised",))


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
