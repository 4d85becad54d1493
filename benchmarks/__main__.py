"""Run every benchmark, or those named."""

import os
import platform
import sys

from benchmarks import backlog, core, experiments, files, peers, scale, throughput, webhooks

BENCHMARKS = {
    "peers": peers.beside_each_peer,
    "growth": core.growth,
    "memory": core.memory,
    "batch": core.large_batch,
    "backlog": backlog.finish_with_a_backlog,
    "http": throughput.beside_bare_route,
    "experiments": experiments.look_beside_finishes,
    "scaling": throughput.scaling,
    "webhooks": webhooks.dead_receiver,
    "million": scale.million,
    "files": files.linearity,
    "swelling": files.swelling,
    "streams": scale.many_streams,
}

names = sys.argv[1:] or list(BENCHMARKS)
if not set(names) <= BENCHMARKS.keys():
    sys.exit(f"The benchmarks are: {' '.join(BENCHMARKS)}")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in names:
    BENCHMARKS[name]()
