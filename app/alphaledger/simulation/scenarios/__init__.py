"""The named studies, each built on demand.

The papers are cited as in `core.procedures`; RZWJ is Ramdas, Zrnic, Wainwright and Jordan, SAFFRON.
"""

from collections.abc import Callable

from alphaledger.core.options import unknown_name
from alphaledger.simulation.scenarios import own, papers, stopping
from alphaledger.simulation.study import Study

SCENARIOS: dict[str, Callable[[], Study]] = {
    "wins": stopping.ways_of_testing,
    "false-wins": stopping.false_wins,
    "power-table": own.power_table,
    "steadiness": own.steadiness,
    "weights": own.weights,
    "end-times": stopping.end_times,
    "sequential-cost": stopping.sequential_cost,
    "recycle-limits": own.recycle_limits,
    "promises": own.promises,
    "memory-promise": own.memory_promise,
    "asynchrony": papers.asynchrony,
    "lag": papers.lag,
    "batches": papers.batches,
    "dependent-lord": papers.dependent_lord,
    "naive": papers.naive,
    "sequential-ab": papers.sequential_ab,
    "saffron-gaussian": papers.gaussian,
    "saffron-beta": papers.beta,
    "saffron-gamma": papers.aggressiveness,
    "piggybacking": papers.piggybacking,
    "alpha-death": papers.alpha_death,
    "offline": papers.offline,
    "offline-alpha": papers.offline_alpha,
    "ordering": papers.ordering,
    "fdx": papers.fdx,
}


def scenario_named(name: str) -> Study:
    if name not in SCENARIOS:
        raise unknown_name("scenario", name, SCENARIOS)
    return SCENARIOS[name]()
