"""Reading files: the cost of a row as files grow, and workbooks that swell."""

import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.report import report
from tests.history.files import raw_workbook, xml_row

SIZES = (100_000, 1_000_000)
_HEADER = ("experiment", "variant", "metric", "started_at", "finished_at", "lift", "p_value")
_SHARED = '<c t="s"><v>0</v></c>'
# Each reading has a process of its own, so that the peak is its own. Linux alone has VmHWM.
_READ = """
import re, resource, sys, time
if cap := int(sys.argv[2]):
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
import alphaledger.history.formats.workbook
from alphaledger import AlphaledgerError
from alphaledger.history.reading import read_history
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
before, began = peak(), time.process_time()
try:
    history = read_history(open(sys.argv[1], "rb"))
    history.check_order("saffron-steady")
    outcome = f"{sum(1 for _ in history.steps()):,} steps"
except AlphaledgerError as refusal:
    outcome = refusal.detail
print(time.process_time() - began, peak() - before, outcome)
"""


def _shared_metadata() -> bytes:
    text = json.dumps({"a": "x" * 8000}).replace('"', "&quot;")
    rows = xml_row("p", "metadata") + xml_row("<c><v>1</v></c>", _SHARED) * 150_000
    return bytes(raw_workbook(rows, f"<si><t>{text}</t></si>"))


def _huge_unread_text() -> bytes:
    rows = xml_row("p", *(f"c{n}" for n in range(900))) + xml_row("1", *[_SHARED] * 900)
    return bytes(raw_workbook(rows, f"<si><t>{'x' * 3_000_000}</t></si>"))


def padded(rows: str, strings: str = "") -> bytes:
    """A picture that does not pack keeps the whole within the ratio that a real workbook has."""
    picture = {"xl/media/a.png": random.Random(0).randbytes(1_300_000)}
    return bytes(raw_workbook(rows, strings, others=picture))


def _millions_of_runs() -> bytes:
    return padded(xml_row("p") + xml_row(_SHARED), f"<si>{'<r><t>x</t></r>' * 8_000_000}</si>")


SWELLING: dict[str, Callable[[], bytes]] = {
    "8 KB of metadata shared by 150,000 rows": _shared_metadata,
    "3 MB of text in 900 unread cells": _huge_unread_text,
    "one text of 8 million runs": _millions_of_runs,
}


def _read(content: bytes, cap: int = 0) -> tuple[float, float, str]:
    """Seconds, MiB, and what came of it."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "history")).write_bytes(content)
        command = [sys.executable, "-c", _READ, str(file), str(cap)]
        seconds, memory, outcome = subprocess.check_output(command, text=True).split(maxsplit=2)
    return float(seconds), float(memory), outcome.strip()


def _rows(count: int) -> Iterator[tuple[str, ...]]:
    draw = random.Random(1)
    for number in range(count):
        start = datetime(2020, 1, 1) + timedelta(minutes=number // 2)
        times = (start.isoformat(), (start + timedelta(hours=1)).isoformat())
        result = (f"{draw.gauss(0, 0.01):.4f}", f"{draw.random():.6g}")
        yield f"e{number // 2}", "BC"[number % 2], "sales", *times, *result


def _csv(count: int) -> bytes:
    return "".join(",".join(row) + "\n" for row in (_HEADER, *_rows(count))).encode()


def _json(count: int) -> bytes:
    objects = (json.dumps(dict(zip(_HEADER, row, strict=True))) for row in _rows(count))
    return f"[{','.join(objects)}]".encode()


def _xlsx(count: int) -> bytes:
    return bytes(raw_workbook("".join(xml_row(*row) for row in (_HEADER, *_rows(count)))))


def linearity() -> None:
    for name, write in (("CSV", _csv), ("JSON", _json), ("xlsx", _xlsx)):
        small, large = (_read(write(count)) for count in SIZES)
        for what, unit, at in (("Time", "s", 0), ("Memory", "MiB", 1)):
            few, many = float(small[at]), float(large[at])
            report(
                f"{what} for a row of {name}, at {SIZES[1]:,} rows over {SIZES[0]:,}",
                f"{few:.1f} and {many:.1f} {unit}; {large[2]}",
                many / SIZES[1] / (few / SIZES[0]),
                most=1.5,
            )


def swelling() -> None:
    for name, write in SWELLING.items():
        seconds, memory, outcome = _read(write(), cap=1 << 30)
        report(f"Seconds under 1 GiB, {name}", f"{memory:.0f} MiB. {outcome}", seconds, most=10)
