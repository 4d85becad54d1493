"""The reference streams in data/*.jsonl. Each case names the source of its levels."""

import json
from collections import defaultdict
from pathlib import Path

import pytest

from alphaledger import Stream
from alphaledger.core.errors import StreamStopped


def _read(name):
    lines = (Path(__file__).parent / "data" / f"{name}.jsonl").read_text().splitlines()
    return list(map(json.loads, lines))


def each_of(cases):
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


# Those in MORE also have `rejected`. Where decisions come later, their `alpha_t` is the last
# decision level, once the last batch is closed.
CASES, STEADY, MORE = map(_read, ("levels", "steady", "more-procedures"))
each_case, each_new_case = each_of(CASES), each_of(STEADY + MORE)


def calls(tests):
    """Yield ("start", index, fields) and ("end", index, value) in the order they happen."""
    due = defaultdict(list)
    for index, test in enumerate(tests, 1):
        yield (
            "start",
            index,
            {k: v for k, v in test.items() if k not in ("p_value", "e_value", "decision_time")},
        )
        due[test.get("decision_time", index)].append(index)
        for ended in due.pop(index, ()):
            yield "end", ended, tests[ended - 1].get("p_value", tests[ended - 1].get("e_value"))


def end(stream, index, value):
    if value is None:
        return stream.abandon(index)
    return stream.finish(index, **{stream.procedure.evidence.name: value})


def levels(settings, tests):
    """The level of each test that the core takes."""
    stream, started = Stream(**settings), []
    for call, index, argument in calls(tests):
        if call == "start":
            try:
                started.append(stream.start(**argument))
            except StreamStopped:
                break
        elif started[index - 1].status == "running":
            end(stream, index, argument)
    return [test.alpha_t for test in started]


def close_to(expected, rel=1e-9):
    """Purely relative: pytest's default absolute tolerance would pass any tiny level."""
    return pytest.approx(expected, rel=rel, abs=0)
