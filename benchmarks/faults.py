"""`make faults`: retrying clients, while replicas, connections and the database come to harm.

With the argument `short`, each fault strikes once.
"""

import json
import random
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from benchmarks.cluster import Cluster
from benchmarks.load import Load

Fault = Callable[[Cluster], None]
CALLS, CLIENTS = 200_000, 96
FAULTS: dict[Fault, int] = {
    Cluster.kill_replica: 20,
    Cluster.terminate_replica: 20,
    Cluster.crash_database: 15,
    Cluster.freeze_database: 10,
    Cluster.cut_connections: 25,
    Cluster.freeze_connections: 10,
    Cluster.lose_standby: 3,
    Cluster.fail_over: 10,
}


def fault_run(
    calls: int,
    faults: Mapping[Fault, int],
    clients: int = CLIENTS,
    replicas: int = 3,
    longest_freeze: float = 16,
    fsync: bool = True,
) -> dict[str, Any]:
    began = time.monotonic()
    order = [fault for fault, count in faults.items() for _ in range(count)]
    random.Random(0).shuffle(order)
    with ExitStack() as stack:
        cluster = Cluster(stack, replicas, longest_freeze, fsync)
        load = Load(cluster.servers, calls, clients)

        def strike(number: int, fault: Fault) -> None:
            so_far = f"{len(load.answers):,} answers, the slowest in {load.slowest:.1f} s"
            print(f"{number}/{len(order)} {fault.__name__}, after {so_far}", flush=True)
            fault(cluster)

        load.run([partial(strike, number, fault) for number, fault in enumerate(order, 1)])
        return {
            "answered calls": len(load.answers) + len(load.experiment_answers),
            "experiments": len({answer.id for answer in load.experiment_answers}),
            "tests": load.check(cluster.url),
            "faults": {fault.__name__: count for fault, count in faults.items()},
            "retries": dict(load.retries),
            "without the standby": [figures._asdict() for figures in cluster.without_standby],
            "slowest answer, seconds": round(load.slowest, 1),
            "seconds": round(time.monotonic() - began),
        }


if __name__ == "__main__":
    size = (8000, dict.fromkeys(FAULTS, 1)) if "short" in sys.argv else (CALLS, FAULTS)
    print(json.dumps(fault_run(*size), indent=2))
    print("No answered call was lost or doubled, and verify passes.")
