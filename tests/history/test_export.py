"""An export of any live stream reads back to the same levels and the same text."""

import csv
import io
import random
import re

import pytest

from alphaledger import InvalidInput, Refused, Stream
from alphaledger.core.steps import EndStep, StartStep
from alphaledger.history.export import export_lines
from alphaledger.history.replay import replay
from tests.history.files import any_text, read, starts

STREAMS = [
    {"procedure": "saffron"},
    {"procedure": "saffron-recycle", "overlapping_batches": True},
    {"procedure": "lord", "lag": 2, "overlapping_batches": True},
    {"procedure": "addis"},
    {"procedure": "e-lond"},
    {"procedure": "ero"},
    {"procedure": "mem-lord", "decay": 0.8, "restart": {"level_below": 2e-4, "memory_below": 0.3}},
]
AWKWARD = ["", " ", "NA", "=1+1", "'=x", "'", "-1", "007", '="1"', " a ", "a\r\nb", "\r", "Total"]
AWKWARD += ["a;=1", "a;'b", "# x", "p_value"]
# In no order, as the clocks of several replicas might be.
TIMES = [f"2026-01-0{day}T09:30:00.00000{day}Z" for day in (1, 2, 3)]
EXTREMES = [0.0, 1.0, 5e-324, 2.2250738585072014e-308, 1 - 2**-53]
TEXT_FIELDS = (
    "key",
    "name",
    "team",
    "batch",
    "lag",
    "metadata",
    "fields",
    "started_at",
    "deadline",
)


class Live:
    """A stream driven call by call, with the records that a ledger would keep."""

    def __init__(self, settings, rng):
        self.stream, self.rng, self.tests = Stream(**settings), rng, []

    def text(self):
        return self.rng.choice([self.rng.choice(AWKWARD), any_text(self.rng, 6)])

    def maybe(self, value):
        return self.rng.choice([None, value])

    def start(self):
        rng, procedure = self.rng, self.stream.procedure
        given = {"team": rng.choice(["", "a", "=b"])}
        if not procedure.one_at_a_time:
            given["lag"] = self.maybe(rng.randint(0, 3))
            given["batch"] = self.maybe(rng.choice(["", "1", "01", "NA", "@"]))
        fields = {o.name: rng.choice([1.0, 3.0, rng.uniform(1, 3)]) for o in procedure.start_fields}
        try:
            test = self.stream.start(**given, **fields)
        except Refused:
            return
        for batch in test.closed_batches:
            self.closed(batch)
        key = self.maybe(self.text())
        self.tests.append(
            {
                **dict.fromkeys(("batch", "rejected", "reason", "batch_closed_after")),
                **given,
                **{name: getattr(test, name) for name in ("index", "alpha_t", "status", "lag")},
                "id": f"t{test.index}",
                "key": None if key in [other["key"] for other in self.tests] else key,
                "name": self.maybe(self.text()),
                "metadata": rng.choice([None, {}, {self.text(): self.text()}]),
                "fields": fields or None,
                "started_at": rng.choice(TIMES),
                "deadline": self.maybe(rng.choice(TIMES)),
                "decision_time": test.index if test.status == "abstained" else None,
            }
        )

    def end(self):
        if not (running := [test for test in self.tests if test["status"] == "running"]):
            return
        test = self.rng.choice(running)
        test |= {"decision_time": len(self.tests), "finished_at": self.rng.choice(TIMES)}
        anywhere = [self.rng.random(), self.rng.random() ** 30, self.rng.choice(EXTREMES)]
        value = self.rng.choice([None, 1e-7, 1e-7, *anywhere])
        if value is None:
            self.stream.abandon(test["index"])
            test |= {"status": "abandoned", "reason": self.text()}
            return
        name = self.stream.procedure.evidence.name
        outcome = {name: value if name == "p_value" else 1 / (value + 1e-9)}
        rejected = self.stream.finish(test["index"], **outcome)
        test |= {**outcome, "status": "finished", "rejected": rejected}

    def close(self):
        if batches := [(t["team"], t["batch"]) for t in self.tests if t["batch"] is not None]:
            team, label = self.rng.choice(batches)
            self.stream.close_batch(label, team=team)
            self.closed((team, label))

    def closed(self, batch):
        for test in self.tests:
            if (test["team"], test["batch"]) == batch and test["batch_closed_after"] is None:
                test["batch_closed_after"] = len(self.tests)


@pytest.mark.slow
@pytest.mark.parametrize("stream", STREAMS, ids=lambda stream: stream["procedure"])
def test_round_trip(stream):
    for seed in range(40):
        check_round_trip(stream, random.Random(f"{stream['procedure']} {seed}"))


def check_round_trip(stream, rng):
    live = Live(stream, rng)
    calls = rng.choices(["start", "start", "end", "end", "close"], k=rng.randint(25, 50))
    for call in ["start", *calls]:
        getattr(live, call)()
    for format in ("csv", "jsonl"):
        history = read("".join(export_lines(live.tests, format)))
        run = replay(history, stream)
        steps = list(history.steps())
        started = [step for step in steps if isinstance(step, StartStep)]
        for test, result, step in zip(live.tests, run.results(), started, strict=True):
            assert (result.alpha_t, result.status) == (test["alpha_t"], test["status"])
            assert bool(result.rejected) == bool(test["rejected"])
            assert [getattr(step, name) for name in TEXT_FIELDS] == [test[n] for n in TEXT_FIELDS]
        for end in (step for step in steps if isinstance(step, EndStep)):
            test = live.tests[end.number - 1]
            assert (end.reason, end.finished_at) == (test["reason"], test.get("finished_at"))
        assert run.stream.outlook() == live.stream.outlook()


def exported(*names):
    tests = [{"index": n, "name": name, "status": "running"} for n, name in enumerate(names, 1)]
    return list(export_lines(tests, "csv"))


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t1", "\r1", " =1", "＝1"])
def test_formulas_stay_text(name):
    (row,) = csv.DictReader(io.StringIO("".join(exported(name)), newline=""))
    assert row["name"] == "'" + name


@pytest.mark.parametrize("name", ["a;=1+1;", "a\t=1", "\r=1", 'a; "@x', "a\n-1", "a;'b;;+"])
def test_formulas_stay_text_wherever_a_spreadsheet_splits(name):
    test = {"index": 1, "name": name, "status": "running", "metadata": {"note": name}}
    header, line = export_lines([test], "csv")
    assert not [p for p in re.split("[;\t\r\n]", line) if p.lstrip(' "').startswith(tuple("=+-@"))]
    (step,) = starts(read(header + line))
    assert (step.name, step.metadata) == (name, test["metadata"])


def test_an_earlier_releases_export_keeps_its_apostrophes():
    content = "index,key,alpha_t,decision_time,batch_closed_after,name,p_value\n1,,1,,,a;'b,\n"
    assert starts(read(content))[0].name == "a;'b"


def test_an_export_may_be_sorted_but_not_thinned():
    header, first, second = exported("a", "b")
    assert [step.name for step in starts(read(header + second + first))] == ["a", "b"]
    with pytest.raises(InvalidInput, match="test 1 should come here"):
        read(header + second)
