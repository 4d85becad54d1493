"""Properties of any activity: rows follow from events, counts from rows, and exports carry all."""

import json
import random
from collections import Counter
from dataclasses import replace

import pytest

from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.steps import CorrectStep, EndStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes import operations, reentry
from alphaledger.ledger.changes.entries import Book
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.changes.state_cache import State
from alphaledger.ledger.reads import exports
from alphaledger.ledger.storage.records import Head
from tests.api.calls import every, ok, summary
from tests.ledger.programmes import all_tests, audit, end, run, standing, start
from tests.ledger.rich_programmes import SETTINGS, Programme

each_kind = pytest.mark.parametrize("settings", SETTINGS, ids=lambda s: s["procedure"])


def play(ledger, settings, calls=220):
    ledger.create_stream(OWNER, "s", settings)
    Programme([ledger, Ledger(ledger.database)], seed=str(settings)).play(calls)


def events_of(ledger):
    return [json.loads(line) for line in exports.ledger_lines(ledger.database, standing(ledger))][
        :-1
    ]


def entered_again(events):
    record = reentry.stream_record(events[0])
    book = Book(None, Head(record.id), State.fresh(record))
    for event in events:
        reentry.reenter(book, event)
    reentry.check_complete(book)
    book.look_ahead()
    return book


@pytest.mark.slow
@each_kind
def test_rows_follow_from_events_and_counts_from_rows(ledger, settings):
    play(ledger, settings)
    book, head, tests = entered_again(events_of(ledger)), standing(ledger).head, all_tests(ledger)
    assert list(book.tests.values()) == tests
    for data in (event["data"] for event in events_of(ledger) if "index" in event["data"]):
        about = tests[data["index"] - 1]
        assert (data["test_id"], data.get("key")) == (about.id, about.key)
    assert replace(book.head, extremes=head.extremes) == head
    verdicts = Counter(test.verdict for test in tests if test.status == "finished")
    assert (head.wins, head.losses, head.undecided) == tuple(
        verdicts[v] for v in ("win", "loss", None)
    )
    assert head.finished == verdicts.total()
    assert head.discoveries == sum(bool(test.rejected) for test in tests) > 0
    assert head.corrected == sum(bool(test.corrections) for test in tests) > 0
    for test in tests:
        if test.interval and test.rejected is not None:
            low, high = test.interval
            assert test.rejected == ((low or 0) > 0 or (high or 0) < 0)
    assert audit(ledger).hash == head.hash


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_an_export_imports_to_the_same_stream(ledger, api, settings, format):
    play(ledger, settings)
    ledger.create_stream(OWNER, "copy", settings)
    exported = api.get("/streams/s/export", params={"format": format}).content
    ok(api.post("/streams/copy/import", content=exported))

    def facts(test):
        for made in test["corrections"]:
            del made["seq"], made["receipt"]
        return {k: v for k, v in test.items() if k not in ("id", "stream") and "receipt" not in k}

    ours, theirs = (list(map(facts, every(api, f"/streams/{n}/tests"))) for n in ("s", "copy"))
    assert ours == theirs
    for member in ("counts", "next_alpha_t", "overpaid_corrections"):
        assert summary(api, "copy")[member] == summary(api)[member]
    audit(ledger, "copy")


@pytest.mark.parametrize(
    ("kind", "member"),
    [("finished", "p_value"), ("looked", "sequential_p_value"), ("corrected", "estimate")],
)
def test_a_computed_fact_stands_within_rounding_and_no_further(ledger, kind, member):
    play(ledger, SETTINGS[0], calls=80)
    events = events_of(ledger)
    event = next(e for e in events if e["type"] == kind and "result" in e["data"])
    del events[event["seq"] :]
    event["data"][member] *= 1 - 1e-13
    book = entered_again(events[:-1])
    reentry.reenter(book, event)
    assert getattr(book.test(event["data"]["index"]), member) == event["data"][member]
    event["data"][member] *= 1 - 1e-6
    with pytest.raises(AlphaledgerError, match=f"its {member} should be"):
        entered_again(events)


def test_a_decision_may_not_be_left_out(ledger):
    ledger.create_stream(OWNER, "s", {"procedure": "batch-bh"})
    end(ledger, start(ledger, batch="a"), 0.001)
    start(ledger, batch="b")
    with pytest.raises(AlphaledgerError, match="'decided' should follow"):
        entered_again(events_of(ledger)[:-1])


@pytest.mark.slow
@pytest.mark.parametrize("procedure", ["saffron-steady", "addis", "lord", "lond"])
def test_corrections_before_release_give_the_levels_of_right_results(ledger, procedure):
    rng, lag, running, mistaken = random.Random(procedure), 3, {}, []
    replicas = [ledger, Ledger(ledger.database)]
    for name in ("s", "right"):
        ledger.create_stream(OWNER, name, {"procedure": procedure, "lag": lag})

    def draw():
        return rng.choice([None, rng.random(), rng.random(), rng.random() * 1e-5])

    for number in range(1, 61):
        # The lag holds some mistakes over several starts. The rest are mended before the next.
        for index, right in [m for m in mistaken if m[0] < number - lag or rng.random() < 0.3]:
            step = CorrectStep(0, index, "slip", right, withdraw=right is None)
            mended = run(rng.choice(replicas), operations.Correct(OWNER, step)).test
            assert mended.corrections_made[0]["exact"]
            mistaken.remove((index, right))
        assert start(rng.choice(replicas)).alpha_t == start(ledger, "right").alpha_t
        running[number] = draw()
        for index in [index for index in running if rng.random() < 0.4]:
            right = running.pop(index)
            run(ledger, operations.End(OWNER, EndStep(0, index, right)), "right")
            run(rng.choice(replicas), operations.End(OWNER, EndStep(0, index, draw())))
            mistaken.append((index, right))
    assert standing(ledger).head.overpaid_corrections == 0
