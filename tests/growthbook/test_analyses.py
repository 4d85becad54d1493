"""Which of GrowthBook's analyses a test is judged on, and when a new one may be asked for."""

from datetime import timedelta
from types import SimpleNamespace

import pytest

from alphaledger.core.errors import Unavailable
from alphaledger.growthbook.analyses import Queries
from alphaledger.growthbook.answers import Query
from tests.growthbook import records
from tests.growthbook.figures import converted
from tests.growthbook.test_passes import FLAT, WIN

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
THREE = {"met_buy": [converted(9000, 900), converted(9000, 905), converted(9000, 1300)]}


def asked(book):
    return [path for method, path in book.calls if method == "POST"]


def stop_backdated(book, id):
    """Its stored analysis has a win, in data from after the date that its stop is given."""
    book.now += 5 * DAY
    book.collect(id, WIN)
    book.refresh(id)
    book.stop(id, FLAT, at=book.now - 2 * DAY)


def hide_queries(book):
    book.interfere = lambda _, path: 403 if "/queries/" in path else None


@pytest.mark.parametrize("hidden", [False, True])
def test_a_backdated_stop_gets_a_new_analysis(book, run, states, hidden):
    id = book.launch("A")
    run()
    stop_backdated(book, id)
    if hidden:
        hide_queries(book)
    run()
    assert states() == ["inconclusive"]


def test_a_stop_that_is_backdated_by_seconds_gets_a_new_analysis_too(book, run, states):
    id = book.launch("A")
    run()
    book.now += DAY
    book.collect(id, WIN)
    book.refresh(id)
    book.stop(id, FLAT, at=book.now - timedelta(seconds=30))
    run()
    assert states() == ["inconclusive"]


@pytest.mark.parametrize(
    "time",
    [
        "'2024-01-0{} 00:00:00'",
        "toDateTime('2024-01-0{} 00:00:00', 'UTC')",
        "from_iso8601_timestamp('2024-01-0{}T00:00:00.000Z')",
        "TIMESTAMP '2024-01-0{}T00:00:00.000Z'",
    ],
)
def test_the_dates_are_read_from_each_dialect_of_sql(time):
    sql = f"AND e.timestamp >= {time.format(1)}\n      AND e.timestamp <= {time.format(9)}"
    source = SimpleNamespace(query=lambda _: Query(query=sql))
    (span,) = Queries(source, ["qry_1"]).spans()
    assert (span.start.day, span.end.day) == (1, 9)


def test_an_analysis_from_an_earlier_stop_is_not_final(book, run, states):
    id = book.launch("A")
    run()
    book.now += 5 * DAY
    book.stop(id, WIN, at=book.now - 2 * DAY)
    book.refresh(id)
    book.stop(id, FLAT, at=book.now - DAY)
    run()
    assert states() == ["inconclusive"]


def test_an_analysis_from_before_the_start_was_moved_is_not_final(book, run, states):
    id = book.launch("A")
    run()
    book.now += 5 * DAY
    book.stop(id, WIN)
    book.refresh(id)
    book.experiments[id]["phases"][0]["dateStarted"] = "2024-01-03T00:00:00.000Z"
    book.collect(id, FLAT)
    run()
    assert states() == ["inconclusive"]


def test_a_history_is_judged_on_what_growthbook_shows_and_changes_none_of_it(book, run, tests):
    aged, backdated, unanalysed = (book.launch(name) for name in ("Aged", "Back", "None"))
    book.collect(aged, WIN)
    book.refresh(aged)
    stop_backdated(book, backdated)
    book.stop(aged)
    book.collect(aged, {})  # Its raw events are gone.
    book.stop(unanalysed, WIN)
    first, again = run(), run(judge_again=True)
    assert [test.verdict or test.reason.partition(",")[0] for test in tests()] == [
        "win",
        "GrowthBook: its stored results cover other dates than its own",
        "GrowthBook: it has no stored results",
    ]
    assert "1 judged on old results" in first.summary()
    assert (first.problems, again.tests["still abandoned"], asked(book)) == (2, 2, [])
    run(judge_again=True, refresh_history=True)
    assert [test.verdict for test in tests()] == ["win", "inconclusive", "win"]
    assert not any(aged in path for path in asked(book))


def test_a_history_waits_out_a_fault_in_reading_its_results(book, run, states):
    book.stop(id := book.launch("A"), WIN)
    book.refresh(id)
    book.interfere = lambda _, path: 400 if path.endswith("/results") else None
    assert (run().problems, states()) == (1, [])
    book.interfere = lambda *_: None
    run()
    assert states() == ["win"]


@pytest.mark.parametrize("part", ["/metrics/", "/queries/", "/settings"])
def test_a_passing_refusal_is_not_taken_for_a_missing_thing(book, run, states, part):
    book.stop(id := book.launch("A"), WIN)
    book.refresh(id)
    book.interfere = lambda _, path: 400 if part in path else None
    with pytest.raises(Unavailable, match="just now"):
        run()
    assert states() == []


def test_a_failed_query_holds_back_only_its_own_test(book, run, states):
    id = book.launch("A", ["met_buy", "met_quit"])
    run()
    book.stop(id, WIN | {"met_quit": WIN["met_buy"]})
    book.failing = {"met_quit"}
    for _ in range(2):
        assert (run().problems, states()) == (1, ["win", "running"])
        book.now += 30 * DAY
    book.failing = set()
    assert (run().problems, states()) == (0, ["win", "loss"])


@pytest.mark.parametrize("nothing", [{}, {"met_buy": [converted(900, 0)] * 2}])
def test_a_warehouse_has_a_week_to_load(book, run, states, nothing):
    late, never = book.launch("Late"), book.launch("Never")
    run()
    for id in (late, never):
        book.collect(id, nothing)
        book.stop(id)
    assert "no data for met_buy as yet" in run().warnings[0]
    book.now += 6 * DAY
    book.collect(late, WIN)
    run()
    assert states() == ["win", "running"]
    book.now += 2 * DAY
    run()
    assert states() == ["win", "abandoned"]


@pytest.mark.parametrize("keys", ["012", "abc"])
def test_reordered_variations_keep_their_own_verdicts(book, run, tests, keys):
    arms = [records.variation(f"var_{key}", key, f"Arm {n}") for n, key in enumerate(keys)]
    id = book.launch("A", variations=list(arms))
    run()
    book.stop(id, THREE)
    book.refresh(id)
    book.reorder(id, [arms[0], arms[2], arms[1]])
    run()
    assert {test.variant: test.verdict for test in tests()} == {
        "Arm 1": "inconclusive",
        "Arm 2": "win",
    }


def test_a_test_stays_with_its_users_when_variations_trade_keys(book, run, states):
    id = book.launch("A", variations=3)
    run()
    book.stop(id, THREE)
    control, first, second = book.experiments[id]["variations"]
    book.reorder(id, [control, second | {"key": "1"}, first | {"key": "2"}])
    run()
    assert states() == ["inconclusive", "win"]


def test_a_past_experiment_that_was_reordered_gets_no_verdict(book, run, tests):
    book.stop(id := book.launch("A", variations=3), THREE)
    book.refresh(id)
    control, first, second = book.experiments[id]["variations"]
    book.reorder(id, [control, second, first])
    run()
    assert all("may have moved" in test.reason for test in tests())
    run(judge_again=True, refresh_history=True)
    assert [(t.variant, t.verdict) for t in tests()] == [
        ("Arm 2", "win"),
        ("Arm 1", "inconclusive"),
    ]


@pytest.mark.parametrize("cause", ["delay", "window", "override", "future"])
def test_nothing_is_judged_before_its_data_is_complete(book, run, states, cause):
    book.add(records.legacy_metric("met_buy", "Buys", "binomial", window=48 * (cause == "window")))
    override = {"id": "met_buy", "windowType": "conversion", "windowHours": 40, "delayHours": 8}
    id = book.launch("A", settings={"metricOverrides": [override] * (cause == "override")})
    run()
    delay = 48 if cause == "delay" else 0
    book.stop(id, WIN, at=book.now + 48 * HOUR if cause == "future" else None)
    book.now += 47.5 * HOUR
    book.refresh(id)
    assert "not due until" in run(delay=delay).warnings[0]
    assert (states(), asked(book)) == (["running"], [])
    book.collect(id, FLAT)
    book.now += 0.75 * HOUR
    assert "from its cache" in run(delay=delay).warnings[0]
    book.now += HOUR
    run(delay=delay)
    assert states() == ["inconclusive"]


def test_a_removed_goal_is_warned_of_and_can_be_judged_again(book, run, tests, client):
    id, by_hand = book.launch("A", ["met_buy", "met_quit"]), book.launch("By hand")
    run()
    client.abandon(tests()[2].id, "Bots.")
    book.stop(by_hand, WIN)
    settings = book.experiments[id]["settings"]
    removed = settings["goals"].pop(0)
    assert "no longer lists met_buy" in run().warnings[0]
    book.stop(id, WIN | {"met_quit": FLAT["met_buy"]})
    assert "1 abandoned. GrowthBook: the metric was removed" in run().summary()
    settings["secondaryMetrics"].append(removed)
    assert run(judge_again=True, dry_run=True).tests["judged again"] == 0
    assert run(judge_again=True).lines == ["Judged again A / Arm 1 / Purchases: win."]
    assert [test.status for test in tests()] == ["finished", "finished", "abandoned"]
    assert run(judge_again=True).lines == []


def test_a_sequential_test_can_be_judged_again(book, run, tests):
    id = book.launch("A")
    run(planned_n=20_000)
    book.settings["srmThreshold"] = 0.9
    book.stop(id, {"met_buy": [converted(10_000, 1000), converted(10_100, 1400)]})
    run()
    book.settings["srmThreshold"] = 0.001
    run(judge_again=True)
    assert [(test.verdict, test.corrections[0].previous.status) for test in tests()] == [
        ("win", "abandoned")
    ]


def test_more_users_are_no_ground_for_judging_again(book, run, states):
    book.stop(id := book.launch("A"))
    run()
    book.reopen(id)
    book.now += 5 * DAY
    book.stop(id, WIN)
    run(judge_again=True, refresh_history=True)
    assert states() == ["abandoned"]


def test_tests_that_release_0_2_0_started_go_on(book, client, stream, run, states):
    id = book.launch("A", ["met_buy", "met_quit"])
    phase = book.experiments[id]["phases"][0]
    origin = {"experiment": id, "seed": phase["seed"], "began": phase["dateStarted"]}
    origin |= {"baseline": "var_0", "variation": "var_1", "metric_kind": "binomial"}
    origin |= {"planned_n": None, "history_until": None}
    _, lost = (
        client.start(stream, metadata={"growthbook": origin | {"metric": metric}})
        for metric in ("met_buy", "met_quit")
    )
    client.abandon(lost.id, "GrowthBook: the metric has no data for the variation or its baseline.")
    book.stop(id, WIN | {"met_quit": FLAT["met_buy"]})
    run(judge_again=True)
    assert states() == ["win", "inconclusive"]


def test_a_draft_with_running_tests_is_warned_of(book, run):
    id = book.launch("A")
    run()
    book.experiments[id]["status"] = "draft"
    assert "is a draft again" in run().warnings[0]
