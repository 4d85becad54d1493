"""The two troubles that RYWJ describe in Section 6. The numbers in these set-ups are ours."""

from alphaledger.simulation.methods import Method, methods
from alphaledger.simulation.programme import Programme
from alphaledger.simulation.study import Case, Study

# With mem-lord's w0, so that decay is the only difference.
_LORD = "lord:w0=0.025"
_FORGETFUL = "mem-lord:decay=0.99"


def piggybacking() -> Study:
    programme = Programme(2000, share=0.8, change_at=1000, later_share=0.01)
    case = Case(programme, methods(_LORD, _FORGETFUL), checkpoints=range(100, 2001, 100))
    title = "Piggybacking: 80% real effects, then 1% (after RYWJ 6)"
    return Study(title, [case], 300, "tests so far", ("mem-FDR", "FDR", "power"))


def alpha_death() -> Study:
    programme = Programme(2000, share=0, effect=2.5, change_at=1000, later_share=0.2)
    restart = "restart.level_below=1e-5,restart.memory_below=0.1"
    compared = [
        *methods(_LORD, _FORGETFUL),
        Method.parse(f"{_FORGETFUL},{restart}", label=f"{_FORGETFUL} with restarts"),
    ]
    case = Case(programme, compared, checkpoints=range(100, 2001, 100))
    title = "Alpha-death: no real effects, then 20% (after RYWJ 6)"
    return Study(title, [case], 200, "tests so far", ("true discoveries", "FDR", "mem-FDR"))
