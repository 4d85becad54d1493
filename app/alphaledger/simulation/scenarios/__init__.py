"""The named studies, each built on demand.

The papers are cited as in `core.procedures`; RZWJ is Ramdas, Zrnic, Wainwright and Jordan, SAFFRON.
"""

from collections.abc import Callable

from alphaledger.core.options import unknown_name
from alphaledger.simulation.scenarios import (
    asynchronous,
    memory,
    online_rules,
    promises,
    saffron,
    steady,
    stopping,
)
from alphaledger.simulation.study import Study

SCENARIOS: dict[str, Callable[[], Study]] = {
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
    "saffron-gaussian": saffron.gaussian,
    "saffron-beta": saffron.beta,
    "saffron-gamma": saffron.aggressiveness,
    "piggybacking": memory.piggybacking,
    "alpha-death": memory.alpha_death,
    "offline": online_rules.offline,
    "offline-alpha": online_rules.offline_alpha,
    "ordering": online_rules.ordering,
    "fdx": online_rules.fdx,
}


def scenario_named(name: str) -> Study:
    if name not in SCENARIOS:
        raise unknown_name("scenario", name, SCENARIOS)
    return SCENARIOS[name]()
