"""Run every benchmark, or those named."""

import os
import platform
import sys

from benchmarks import core, files, scale, throughput

BENCHMARKS = {
    "peer": core.beside_peer,
    "growth": core.growth,
    "memory": core.memory,
    "accuracy": core.accuracy,
    "http": throughput.beside_bare_route,
    "scaling": throughput.scaling,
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
