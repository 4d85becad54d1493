"""Which messages a stream's changes give, and what they say."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alphaledger.contract.webhooks import EVENTS
from alphaledger.ledger.storage import clock
from alphaledger.webhooks.messages import harmless
from tests.api.calls import create, end, every, ok, post, start
from tests.api.test_experiments import begin, rows
from tests.webhooks.conftest import Hook

CSV = {"Content-Type": "text/csv"}


def test_each_change_gives_a_message_with_the_whole_test(api, subscribe):
    hook = subscribe()
    won = start(api, name="Green button")
    [started] = hook.run()
    assert started["data"] == won
    assert started["text"] == "Test 1 “Green button” in s started, at the level 0.00547."
    won = end(api, won, 0.0003)
    finished, discovery = hook.run()
    assert finished["data"] == discovery["data"] == won
    assert discovery["text"] == "Test 1 “Green button” in s is a discovery (p = 0.0003)."
    last = every(api, "/streams/s/events")[-1]
    assert (discovery["seq"], discovery["timestamp"]) == (last["seq"], last["at"])
    assert len({started["id"], finished["id"], discovery["id"]}) == 3
    end(api, start(api), 0.5)
    end(api, start(api), None)
    assert hook.news() == [("started", 2), ("finished", 2), ("started", 3), ("abandoned", 3)]


def test_only_the_chosen_events_of_its_own_stream_from_now_on(api, names, receiver):
    create(api)
    create(api, "other")
    end(api, start(api), 0.0)
    hook = Hook(api, receiver, "s", events=["test.discovery"])
    end(api, start(api, "other"), 0.0)
    end(api, start(api), 0.9)
    end(api, start(api), 0.0)
    assert hook.news() == [("discovery", 3)]


@pytest.mark.slow
def test_a_backlog_longer_than_a_round_arrives_once_and_in_order(api, subscribe):
    hook = subscribe()
    tests = [{"key": str(number)} for number in range(130)]
    ok(api.post("/tests/bulk-start", json={"stream": "s", "tests": tests}), 201)
    assert hook.news() == [("started", number) for number in range(1, 131)]
    pages = every(api, f"{hook.path}/deliveries", limit=50, status="delivered")
    assert [int(found["test_id"].split("-")[1]) for found in pages] == list(range(130, 0, -1))


@pytest.mark.parametrize("read_between", [False, True])
def test_an_import_is_silent_and_what_follows_is_not(api, subscribe, read_between):
    hook = subscribe({"deadline_seconds": 60})
    rows = "p_value,started_at,finished_at\n" + "0.00001,2020-01-01,2020-01-02\n" * 40
    ok(api.post("/streams/s/import", content=rows + ",2020-01-03,\n", headers=CSV))
    if read_between:
        assert hook.news() == []
    start(api)
    assert hook.news() == [("started", 42)]


def test_each_overdue_test_is_announced_once(api, subscribe, wait):
    hook = subscribe(events=["test.overdue"])
    soon, later = (clock.after(clock.now(), seconds) for seconds in (1000, 2000))
    tests = [start(api, deadline=deadline) for deadline in (later, soon, soon, soon)]
    end(api, tests[2], 0.5)
    assert hook.news() == []
    wait(1500)
    assert hook.news() == [("overdue", 2), ("overdue", 4)]
    for deadline in ("2020-01-01T00:00:00Z", soon, clock.after(soon, 1)):  # Overdue from the first.
        start(api, deadline=deadline)
    assert hook.news() == [("overdue", 5), ("overdue", 6), ("overdue", 7)]
    wait(1500)
    assert hook.news() == [("overdue", 1)]
    assert hook.news() == []


def test_looks_and_the_one_that_ends_a_test(api, subscribe):
    hook = subscribe(events=list(EVENTS))
    test = start(api, planned_n=10_000, experiment="Checkout", variant="B", metric="sales")
    for n, estimate in ((2000, -0.1), (4000, -6.0)):
        look = {"estimate": estimate, "standard_error": 1.0, "n": n}
        ok(api.post(f"/tests/{test['id']}/looks", json=look))
    sent = hook.run()
    assert [m["type"][5:] for m in sent] == ["started", "looked", "looked", "finished", "discovery"]
    assert sent[-1]["text"].startswith("Test 1 “Checkout / B / sales” in s is a loss (p = ")


def test_a_correction_is_a_discovery_only_if_it_makes_one(api, subscribe):
    hook = subscribe(events=["test.corrected", "test.discovery"])
    test = end(api, start(api), 0.3)

    def correct(**result):
        ok(api.post(f"/tests/{test['id']}/correct", json={"reason": "A typo", **result}))

    correct(p_value=0.0003)
    assert hook.news() == [("corrected", 1), ("discovery", 1)]
    correct(p_value=0.0002)
    assert hook.news() == [("corrected", 1)]
    correct(withdraw=True)
    assert [m["text"] for m in hook.run()] == ["Test 1 in s was corrected to: no result."]


def test_a_batch_gives_its_discoveries_when_it_is_decided(api, subscribe):
    hook = subscribe({"procedure": "batch-bh"})
    for p_value in (0.0001, 0.9):
        end(api, start(api, batch="1"), p_value)
    assert [kind for kind, _ in hook.news()] == ["started", "finished"] * 2
    ok(api.post("/streams/s/batches/close", json={"batch": "1"}))
    assert hook.news() == [("decided", 1), ("discovery", 1), ("decided", 2)]


def test_a_later_result_can_make_an_earlier_test_a_discovery(api, subscribe):
    hook = subscribe({"procedure": "toad", "window": 5}, events=["test.discovery"])
    first = start(api)
    end(api, first, first["alpha_t"] * 1.5)
    assert hook.news() == []
    end(api, start(api), 0.0)
    assert sorted(hook.news()) == [("discovery", 1), ("discovery", 2)]
    for _ in range(7):  # Their decisions become final, which is no second discovery.
        start(api)
    assert hook.news() == []


def test_a_verdict_comes_with_its_alarm_and_its_warnings(api, subscribe):
    hook = subscribe({"wins_only": True}, events=["test.finished"])
    for control, treatment in ((1000, 800), (1000, 990)):
        arms = {"control": {"n": 10_000, "successes": control}}
        ok(post(api, start(api), "finish", **arms, treatment={"n": 10_000, "successes": treatment}))
    uneven = {"control": {"n": 9000, "successes": 900}, "treatment": {"n": 1000, "successes": 99}}
    doubted = ok(post(api, start(api, split=0.5), "finish", **uneven, ignore_split=True))
    harmful, harmless_, warned = (message["text"] for message in hook.run())
    assert harmful.startswith("Test 1 in s finished: inconclusive, with an alarm for harm (p = ")
    assert not re.search("alarm|Warning", harmless_)
    assert f"). Warning: {doubted['warnings'][0]['message'][:20]}" in warned


PIECES = ["<!channel>", "@all", "[a](b)", "https://", "a.com", "\n", "\u2028", "\u202e", "*", "`"]


@pytest.mark.slow
@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=30), max_size=20).map("".join))
def test_users_text_cannot_mention_link_or_break_the_line(text):
    shown = harmless(text)
    assert shown.isprintable()
    assert len(shown) <= 120
    assert not re.search(r"[<>@&\[\]*`]|://|\.[a-z]{2}", shown)


def test_a_test_that_has_ended_is_not_announced_as_overdue(api, subscribe, wait):
    hook = subscribe(events=["test.overdue"])
    soon = clock.after(clock.now(), 1000)
    tests = [start(api, deadline=deadline) for deadline in ("2020-01-01T00:00:00Z", soon) * 3]
    wait(1500)
    for test, p_value in zip(tests, (0.5, 0.5, None, None), strict=False):
        end(api, test, p_value)
    assert hook.news() == [("overdue", 5), ("overdue", 6)]


def test_a_variants_decisions_go_to_those_who_asked_and_to_no_others(api, subscribe):
    hook = subscribe({"wins_only": True}, events=["variant.decided"])
    experiment = begin(api, name="@all Checkout")

    def look(n, **rates):
        ok(api.post(f"/experiments/{experiment['id']}/looks", json={"totals": rows(n, **rates)}))

    look(10_000)
    assert hook.run() == []
    look(20_000, a=0.13)
    [ship] = hook.run()
    whole = ok(api.get(f"/experiments/{experiment['id']}"))
    assert (ship["variant"], ship["previous"], ship["decision"]) == ("a", "running", "ship")
    assert ship["data"]["variants"] == whole["variants"][:1]
    assert ship["text"].startswith(
        "Variant “a” of “＠all Checkout” in s went from running to ship. "
    )
    assert [hook.deliveries[0][name] for name in ("test_id", "experiment_id")] == [
        None,
        whole["id"],
    ]

    look(30_000, a=0.13, b=0.13)
    look(40_000, a=0.13, b=0.13, errors={"b": 0.04})
    outdated, harm = (message["text"] for message in hook.run())
    assert "went from running to ship, but is now harm. " in outdated
    assert re.search("went from ship to harm. .*errors", harm)


def test_a_webhook_that_names_no_events_gets_the_released_kinds_alone(api, subscribe):
    hook = subscribe({"wins_only": True})
    looks = f"/experiments/{begin(api)['id']}/looks"
    ok(api.post(looks, json={"totals": rows(20_000, a=0.13)}))
    assert hook.news() == [("started", 1), ("started", 2), ("finished", 1), ("discovery", 1)]
