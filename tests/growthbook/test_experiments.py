"""With --days, each of GrowthBook's experiments is one of ours."""

import uuid
from contextlib import suppress
from datetime import UTC, datetime
from itertools import count

import numpy as np
import pytest
from scipy import stats

from alphaledger.core import errors
from alphaledger.ledger.audit.ledger_files import audit_lines
from tests.growthbook import records
from tests.growthbook.conftest import through
from tests.growthbook.figures import converted, measured, median
from tests.growthbook.test_analyses import DAY, HOUR, asked

END = datetime(2024, 1, 15, tzinfo=UTC)


def buys(days, *rates, a_day=1000):
    n = round(a_day * days)
    return {"met_buy": [converted(n, round(n * rate)) for rate in rates]}


# At 14 days its z is 3.3: enough for the test at a planned end, and not for stopping early.
MODEST = (0.1, 0.112)


@pytest.fixture
def stream(client):
    return client.create_stream(f"s{uuid.uuid4().hex}", wins_only=True).name


@pytest.fixture
def sync(run):
    return lambda **options: run(**{"days": 14} | options)


@pytest.fixture
def ours(client, stream):
    return lambda: list(client.experiments(stream))[-1]


@pytest.fixture
def decisions(ours):
    return lambda: [variant.decision for variant in ours().variants]


@pytest.fixture
def on_day(book):
    """Moves to a day of the experiment, and gives the warehouse that day's totals."""

    def move(day, id, metrics, refresh=True):
        book.now = END + (day - 14) * DAY
        book.collect(id, metrics)
        if refresh:
            book.refresh(id)

    return move


def test_goals_guardrails_and_the_split_carry_over(book, sync, ours, tests):
    settings = {
        "guardrails": records.uses(["met_quit"]),
        "secondaryMetrics": records.uses(["fact__basket"]),
    }
    book.launch("Basket", ["mg_core", "met_quit"], 4, settings, split=[0.6, 0.3, 0, 0.1])
    assert sync(dry_run=True).lines[0] == (
        "Would start Basket / Arm 1 / Purchases, to end 2024-01-15 00:00 UTC."
    )
    assert sync().tests["started"] == 2
    assert [(metric.name, metric.kind, metric.better) for metric in ours().metrics] == [
        ("Purchases", "primary", "higher"),
        ("Cancellations", "guardrail", "lower"),
        ("Revenue", "secondary", "higher"),
    ]
    assert ours().split == pytest.approx({"Arm 0": 0.6, "Arm 1": 0.3, "Arm 3": 0.1})
    assert (ours().name, ours().planned_end_at) == ("Basket", END)
    assert (sync().lines, len(tests())) == ([], 2)


def test_each_fresh_analysis_is_a_look_and_the_first_at_the_end_is_the_last(
    book, client, stream, sync, ours, decisions, on_day, tests
):
    id = book.launch("A", variations=3)
    sync()
    for day in (3, 7, 13.9):
        on_day(day, id, buys(day, *MODEST, 0.1))
        assert (len(sync().lines), sync().lines, decisions()) == (1, [], ["running"] * 2)
    assert (ours().looks, asked(book)) == (3, [])
    on_day(14.01, id, buys(14, *MODEST, 0.1), refresh=False)
    assert sync(days=None).tests["ended"] == 2
    assert (ours().status, decisions()) == ("ended", ["ship", "inconclusive"])
    fisher = stats.fisher_exact([[1568, 12_432], [1400, 12_600]], "greater").pvalue
    assert tests()[0].p_value == pytest.approx(fisher / 0.9)
    on_day(15, id, buys(15, 0.1, 0.1, 0.2))
    after = sync()
    assert (after.lines, after.warnings, ours().looks) == ([], [], 4)
    assert audit_lines(client.ledger_lines(stream), [], lambda *_: None).seq > 10


@pytest.mark.parametrize(
    ("stopped", "seen", "decision"),
    [
        (13.9, 14.1, "inconclusive"),
        (14, 30, "ship"),
        (15.4, 30, "ship"),
        (15.6, 30, "inconclusive"),
        (None, 15.4, "ship"),
        (None, 15.6, "inconclusive"),
    ],
)
def test_only_data_that_ends_at_the_planned_end_gets_its_test(
    book, sync, ours, decisions, on_day, stopped, seen, decision
):
    id = book.launch("A")
    sync()
    on_day(seen, id, buys(14, *MODEST), refresh=False)
    if stopped:
        book.stop(id, at=END + (stopped - 14) * DAY)
    warned = "within 36 hours" in " ".join(sync().warnings)
    assert (ours().status, decisions()) == ("ended", [decision])
    assert warned == ((stopped or seen) == 15.6)


def test_an_early_stop_cannot_be_dated_at_the_planned_end(book, sync, ours, decisions, on_day):
    id = book.launch("A")
    sync()
    on_day(10, id, buys(14, *MODEST))
    book.stop(id, at=END)
    sync()
    assert (ours().status, decisions()) == ("ended", ["inconclusive"])


def test_a_large_effect_ships_early_and_a_guardrail_can_still_turn_it(
    book, sync, decisions, on_day
):
    id = book.launch("A", settings={"guardrails": records.uses(["met_quit"])})
    sync()
    for day, quits, decision in ((3, 0.05, "ship"), (9, 0.08, "harm")):
        on_day(day, id, buys(day, 0.1, 0.16) | {"met_quit": buys(day, 0.05, quits)["met_buy"]})
        sync()
        assert decisions() == [decision]


@pytest.mark.parametrize("stops", [False, True])
def test_a_delay_moves_the_last_look_and_keeps_its_test(book, sync, ours, decisions, on_day, stops):
    id = book.launch("A")
    sync(delay=72)
    if stops:
        on_day(14, id, {}, refresh=False)
        book.stop(id)
    on_day(15, id, buys(14, 0.1, 0.2))
    assert "not due until 2024-01-18" in sync(delay=72).warnings[0]
    assert ours().looks == 0
    on_day(17.1, id, buys(14, *MODEST), refresh=False)
    sync(delay=72)
    assert decisions() == ["ship"]


@pytest.mark.parametrize(
    ("tags", "first_seen", "days"),
    [
        (["alphaledger-days:21"], 0, [21]),
        (["alphaledger-days:21"], 3, [14]),
        (["alphaledger-days:soon"], 0, []),
        (["alphaledger-days:7", "alphaledger-days:21"], 0, []),
    ],
)
def test_a_tag_sets_the_days_only_at_launch(book, client, stream, sync, tags, first_seen, days):
    id = book.launch("A", tags=tags)
    book.now += first_seen * DAY
    assert bool(sync().warnings) == (days != [21])
    book.experiments[id]["tags"] = ["alphaledger-days:3"] * bool(days) or tags
    sync()
    assert [each.days for each in client.experiments(stream)] == days


def test_a_failed_query_at_the_end_is_asked_for_again(book, sync, decisions, on_day):
    id = book.launch("A", ["met_buy", "met_quit"])
    sync()
    book.failing = {"met_buy"}
    on_day(14, id, buys(14, *MODEST) | {"met_quit": buys(14, 0.1, 0.1)["met_buy"]})
    assert (sync().problems, decisions()) == (1, ["running"])
    book.failing, book.now = set(), book.now + 6 * HOUR
    sync()
    assert decisions() == ["ship"]


@pytest.mark.parametrize(("mended", "decision"), [(True, "harm"), (False, "ship")])
def test_a_guardrails_failed_query_holds_the_last_look_for_some_hours(
    book, sync, decisions, on_day, mended, decision
):
    id = book.launch("A", settings={"guardrails": records.uses(["met_quit"])})
    sync()
    book.failing = {"met_quit"}
    on_day(14, id, buys(14, *MODEST) | {"met_quit": buys(14, *MODEST)["met_buy"]})
    assert (sync().problems, decisions()) == (1, ["running"])
    book.now += (5 if mended else 7) * HOUR
    book.failing = set() if mended else book.failing
    assert bool(sync().warnings) != mended
    assert decisions() == [decision]


@pytest.mark.parametrize("threshold", [0.001, 1e-30])
def test_a_failed_split_is_held_open_then_abandoned(book, sync, ours, on_day, tests, threshold):
    id, book.settings["srmThreshold"] = book.launch("A"), threshold
    sync()
    on_day(14, id, {"met_buy": [converted(14_000, 1400), converted(13_000, 2000)]})
    assert (sync().problems, tests()[0].status) == (1, "running")
    book.now += 37 * HOUR
    assert "1 abandoned. GrowthBook: the sample ratio check failed" in sync().summary()
    assert ours().status == "ended"
    book.stop(id, buys(14, 0.1, 0.15))
    sync(judge_again=True)
    assert (ours().variants[0].decision, tests()[0].at_planned_end) == ("ship", False)


def test_a_backdated_stop_is_judged_on_its_own_dates(book, sync, ours, decisions, on_day):
    id = book.launch("A")
    sync()
    on_day(9, id, buys(9, 0.1, 0.11))
    sync()
    on_day(10, id, buys(10, 0.1, 0.2))
    book.stop(id, buys(6, 0.1, 0.1), at=END - 8 * DAY)
    sync()
    assert (decisions(), ours().variants[0].metrics[0].control_n) == (["inconclusive"], 6000)


def test_a_stop_dated_before_several_looks_still_ends_it(book, sync, ours, on_day):
    id = book.launch("A")
    for day in (8, 9):
        on_day(day, id, buys(day, 0.1, 0.1))
        sync()
    book.stop(id, buys(6, 0.1, 0.1), at=END - 8 * DAY)
    sync()
    assert ours().status == "ended"


def test_a_win_from_after_a_backdated_stop_is_warned_of(book, client, sync, on_day, tests):
    id = book.launch("A")
    on_day(9, id, buys(9, 0.1, 0.2))
    sync()
    book.stop(id, buys(6, 0.1, 0.1), at=END - 8 * DAY)
    sync()
    assert "won on data from after" in sync().warnings[0]
    client.correct(tests()[0].id, "It had been rolled out.", withdraw=True)
    assert sync().warnings == []


def test_reordered_variations_get_only_looks_that_were_asked_for(
    book, sync, ours, decisions, on_day
):
    id = book.launch("A", variations=3)
    sync()
    on_day(7, id, buys(7, 0.1, 0.1, 0.2))
    control, first, second = book.experiments[id]["variations"]
    book.reorder(id, [control, second, first])
    sync()
    assert ours().looks == 0
    book.now = END
    sync()
    assert decisions() == ["inconclusive", "ship"]


def test_means_and_quantiles_give_their_lifts(book, sync, ours):
    id, draw = book.launch("A", ["fact__wait", "fact__spend"]), np.random.default_rng(1)
    waits = [draw.exponential(scale, 3000) for scale in (100, 70)]
    spend = [draw.gamma(2, scale, 3000) for scale in (10, 11)]
    book.now = END
    arms = {
        "fact__wait": [median(each, 3000) for each in waits],
        "fact__spend": map(measured, spend),
    }
    book.collect(id, arms, "frequentist")
    sync()
    (variant,) = ours().variants
    lifts = [np.median(waits[1]) / np.median(waits[0]) - 1, spend[1].mean() / spend[0].mean() - 1]
    assert (variant.decision, [m.lift for m in variant.metrics]) == ("ship", pytest.approx(lifts))


def test_a_deleted_experiment_is_stopped_even_after_a_win(book, sync, ours, on_day):
    id = book.launch("A")
    on_day(3, id, buys(3, 0.1, 0.2))
    sync()
    del book.experiments[id]
    sync()
    assert ours().variants[0].stop_reason == "GrowthBook: the experiment was deleted."


def test_a_history_counts_first_goals_and_takes_short_runs_for_early_stops(book, sync, ours, tests):
    running = book.launch("Running")
    for days in (20, 7):
        id = book.launch(f"{days} days", ["met_buy", "met_quit"])
        book.now += days * DAY
        book.stop(id, buys(14, *MODEST))
        book.refresh(id)
    book.experiments[running]["phases"][0]["dateStarted"] = "2024-01-19T00:00:00.000Z"
    assert (sync().warnings, ours().name, asked(book)) == ([], "Running", [])
    assert [test.verdict for test in tests()] == ["win", "inconclusive", None]


def test_write_back_gives_the_decision_the_lift_and_a_link(book, sync, ours, on_day):
    id = book.launch("A", variations=3, tags=["alphaledger-days:14"])
    sync()
    on_day(3, id, buys(3, 0.1, 0.2, 0.1))
    sync(write_back=True, public_url="https://me:secret@example.com/ledger/")
    written = book.experiments[id]
    assert written["tags"] == ["alphaledger-days:14", "alphaledger:running", "alphaledger:ship"]
    assert "| Arm 1 | ship | +100.0% (+" in written["description"]
    assert f"(<https://example.com/ledger/ui/experiments/{ours().id}>)" in written["description"]
    assert sync(write_back=True, public_url="https://example.com/ledger").lines == []


def test_tests_that_began_without_days_end_as_they_began(book, run, sync, ours, tests):
    old = book.launch("Old", ["met_buy", "met_hidden"])
    run()
    book.launch("New")
    book.stop(old, buys(14, *MODEST) | {"met_hidden": buys(14, 0.1, 0.2)["met_buy"]})
    sync()
    assert [test.verdict or test.status for test in tests()] == ["win", "abandoned", "running"]
    assert ours().name == "New"


def test_days_need_a_stream_for_wins_only(client, stream, sync):
    with pytest.raises(errors.InvalidInput, match="--wins-only"):
        sync(stream=client.create_stream(f"{stream}.2").name)


def test_passes_that_die_at_any_call_leave_the_same_experiments(
    shared_api, client, stream, book, sync, on_day
):
    class Killed(BaseException):
        pass

    def dies_at(last):
        calls = count()

        def before():
            if next(calls) == last:
                raise Killed

        return through(shared_api, before=before)

    def story(name):
        return [
            (test.status, test.p_value, test.looks, test.alpha_t) for test in client.tests(name)
        ]

    other = client.create_stream(f"{stream}.2", wins_only=True).name
    whole, early = book.launch("Whole", variations=3), book.launch("Early")
    for day in (5, 9, 14):
        on_day(day, whole, buys(day, *MODEST, 0.2))
        if day < 14:
            on_day(day, early, buys(day, *MODEST))
        if day == 9:
            book.stop(early)
        sync(stream=other)
        for last in count():
            with suppress(Killed):
                sync(by=dies_at(last))
                break
    assert story(stream) == story(other)
    assert [each.status for each in client.experiments(stream)] == ["ended", "ended"]
