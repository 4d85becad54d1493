"""Properties of any activity: rows follow from events, counts from rows, and exports carry all."""

import json
import time
from collections import Counter
from dataclasses import replace
from operator import itemgetter

import pytest

from alphaledger.core.errors import AlphaledgerError
from alphaledger.core.lifecycle import later_decisions
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.audit import event_check
from alphaledger.ledger.changes import entries, imports, replay_events
from alphaledger.ledger.changes.book import Book
from alphaledger.ledger.changes.ledger import Ledger
from alphaledger.ledger.changes.state_cache import State
from alphaledger.ledger.reads import exports
from alphaledger.ledger.storage.records import Head
from tests.api.calls import every, ok, summary
from tests.engines import on_alternate_engines
from tests.ledger.programmes import all_tests, audit, end, standing, start
from tests.ledger.rich_programmes import SETTINGS, Programme


@pytest.fixture(autouse=True)
def short_memory(monkeypatch):
    """Imports and audits let go of settled tests every few events."""
    monkeypatch.setattr(imports, "_CHUNK", 8)
    monkeypatch.setattr(event_check, "_HELD", 8)


def play(ledger, settings, calls=220):
    ledger.create_stream(OWNER, "s", settings)
    Programme([ledger, Ledger(ledger.database)], seed=str(settings)).play(calls)


def events_of(ledger):
    return [json.loads(line) for line in exports.ledger_lines(ledger.database, standing(ledger))][
        :-1
    ]


def entered_again(events):
    record = replay_events.stream_record(events[0])
    book = Book(None, Head(record.id), State.fresh(record))
    for event in events:
        replay_events.reenter(book, event)
    replay_events.check_complete(book)
    book.update_outlook()
    return book


@pytest.mark.slow
@on_alternate_engines("settings", SETTINGS, itemgetter("procedure"))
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
        if test.rejected is not None:
            p_value = 1 / test.e_value if test.p_value is None else test.p_value
            assert test.rejected == (p_value <= test.level_to_beat)
        if test.interval and test.rejected is not None:
            low, high = test.interval
            assert (test.rejected or bool(test.alarm)) == ((low or 0) > 0 or (high or 0) < 0)
    assert audit(ledger).hash == head.hash


@pytest.mark.slow
@on_alternate_engines("settings", SETTINGS[::-1], itemgetter("procedure"))
def test_an_export_imports_to_the_same_stream(ledger, api, settings):
    play(ledger, settings)

    def facts(name):
        for test in every(api, f"/streams/{name}/tests"):
            for made in test["corrections"]:
                del made["seq"], made["receipt"]
            yield {
                k: v for k, v in test.items() if k not in ("id", "stream") and "receipt" not in k
            }

    for format in ("csv", "jsonl"):
        ledger.create_stream(OWNER, format, settings)
        exported = api.get("/streams/s/export", params={"format": format}).content
        headers = {"Content-Type": "application/octet-stream"}
        ok(api.post(f"/streams/{format}/import", content=exported, headers=headers))
        assert list(facts(format)) == list(facts("s"))
        for member in ("counts", "next_alpha_t", "overpaid_corrections"):
            assert summary(api, format)[member] == summary(api)[member]
        audit(ledger, format)


@pytest.mark.slow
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
    replay_events.reenter(book, event)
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


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_deciding_a_batch_may_take_longer_than_a_transaction_may_idle(ledger, monkeypatch):
    ledger.create_stream(OWNER, "s", {"procedure": "batch-bh"})
    for _ in range(20):
        end(ledger, start(ledger, batch="a"), 0.0)
    decide = later_decisions._decide
    monkeypatch.setattr(
        later_decisions, "_decide", lambda *given: time.sleep(0.25) or decide(*given)
    )
    monkeypatch.setattr("alphaledger.ledger.changes.book._PING_EVERY_EVENTS", 2)
    with ledger.open_book(ledger.stream_id(OWNER, "s")) as book:
        book.connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '4s'")
        entries.close_batch(book, "", "a")
    assert standing(ledger).head.discoveries == 20
