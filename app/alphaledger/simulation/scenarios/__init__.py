"""The named studies, each built on demand.

The papers are cited as in `core.procedures`; RZWJ is Ramdas, Zrnic, Wainwright and Jordan, SAFFRON.
"""

from collections.abc import Callable

from alphaledger.core.options import unknown_name
from alphaledger.simulation.scenarios import asynchronous, papers, promises, steady, stopping
from alphaledger.simulation.study import Study

SCENARIOS: dict[str, Callable[[], Study]] = {
    "wins": stopping.ways_of_testing,
    "false-wins": stopping.false_wins,
    "power-table": steady.power_table,
    "steadiness": steady.steadiness,
    "weights": steady.weights,
    "end-times": stopping.end_times,
    "sequential-cost": stopping.sequential_cost,
    "recycle-limits": steady.recycle_limits,
    "promises": promises.promises,
    "memory-promise": promises.memory_promise,
    "asynchrony": asynchronous.asynchrony,
    "lag": asynchronous.lag,
    "batches": asynchronous.batches,
    "dependent-lord": asynchronous.dependent_lord,
    "naive": asynchronous.naive,
    "sequential-ab": asynchronous.sequential_ab,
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
