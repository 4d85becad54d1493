"""Experiments over HTTP: from a start, through daily looks, to a decision for each variant."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from alphaledger.core import times
from alphaledger.core.lifecycle import experiment_looks
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes.ledger import Ledger
from tests.api.calls import create, every, ok, post, problem, summary
from tests.conftest import http_client
from tests.ledger.programmes import audit

METRICS = [
    {"name": "orders"},
    {"name": "revenue", "kind": "secondary"},
    {"name": "errors", "kind": "guardrail", "better": "lower"},
]
both_engines = pytest.mark.parametrize("database_url", ["sqlite", "postgresql"], indirect=True)


@pytest.fixture
def database_url(request, sqlite_url):
    if getattr(request, "param", "sqlite") == "sqlite":
        yield sqlite_url
    else:
        with request.getfixturevalue("postgres").borrowed_database() as url:
            yield url


@pytest.fixture
def day(monkeypatch):
    """Sets the clock to so many days after a fixed noon."""

    def move(days):
        moment = times.after("2030-01-01T12:00:00Z", days * times.DAY)
        monkeypatch.setattr("alphaledger.ledger.storage.clock.now", lambda: moment)
        return moment

    move(0)
    return move


@pytest.fixture(autouse=True)
def shop(api, day):
    create(api, wins_only=True)


def begin(api, status=201, **more):
    body = {"stream": "s", "key": "k", "variants": ["a", "b"], "metrics": METRICS, "days": 14}
    return ok(api.post("/experiments/start", json=body | more), status)


def rows(n, errors=None, **orders):
    """Each arm's rate of orders is 10% unless given, and of errors 2%."""
    found = []
    for arm in ("control", "a", "b"):
        rates = {"orders": orders.get(arm, 0.1), "errors": (errors or {}).get(arm, 0.02)}
        found += [
            {"arm": arm, "metric": metric, "n": n, "successes": round(n * rate)}
            for metric, rate in rates.items()
        ]
        found.append({"arm": arm, "metric": "revenue", "n": n, "mean": 5.0, "variance": 400})
    return found


def without(totals, arm, metric):
    return [row for row in totals if (row["arm"], row["metric"]) != (arm, metric)]


def send(api, experiment, totals, **more):
    return api.post(f"/experiments/{experiment['id']}/looks", json={"totals": totals, **more})


def look(api, experiment, totals, **more):
    return ok(send(api, experiment, totals, **more))


def stop(api, experiment, **body):
    return ok(api.post(f"/experiments/{experiment['id']}/stop", json={"reason": "Why", **body}))


def decisions(experiment):
    return [variant["decision"] for variant in experiment["variants"]]


def codes(experiment):
    return [warning["code"] for warning in experiment["warnings"]]


def primary(experiment, place=0):
    return experiment["variants"][place]["metrics"][0]


def its_test(api, experiment, place=0):
    return ok(api.get(f"/tests/{primary(experiment, place)['test_id']}"))


@both_engines
def test_a_modest_effect_ships_at_the_planned_end(api, ledger, day):
    started = begin(api)
    assert (started["days_left"], started["progress"], decisions(started)) == (
        14,
        0,
        ["running"] * 2,
    )
    day(7)
    half = look(api, started, rows(7000, a=0.113))
    assert (half["days_left"], half["progress"], decisions(half)) == (7, 0.5, ["running"] * 2)
    day(14)
    done = look(api, started, rows(14000, a=0.113))
    assert (done["status"], decisions(done), done["warnings"]) == (
        "ended",
        ["ship", "inconclusive"],
        [],
    )
    orders = primary(done)
    assert (orders["control_value"], orders["treatment_value"]) == (0.1, 0.113)
    assert orders["lift"] == pytest.approx(0.13)
    assert orders["lift_interval"] == pytest.approx([end / 0.1 for end in orders["interval"]])
    # The guardrail's upper limit is about 1.96 standard errors, over its rate of 2%.
    allowed = done["variants"][0]["metrics"][2]["lift_interval"][1]
    assert allowed == pytest.approx(1.96 * math.sqrt(2 * 0.02 * 0.98 / 14000) / 0.02, rel=0.02)
    assert f"errors could still be up to {allowed:.1%} worse" in done["variants"][0]["reason"]
    assert done == ok(api.get(f"/experiments/{done['id']}"))
    assert every(api, "/streams/s/experiments", status="ended", key="k") == [done]
    assert every(api, "/streams/s/experiments", status="running") == []
    assert summary(api)["counts"]["started"] == 2
    problem(send(api, started, rows(15000)), 409, "already-ended")
    assert look(api, started, rows(7000, a=0.113)) == done
    audit(ledger)


def test_a_variant_that_has_won_can_turn_to_harm(api, ledger, day):
    started = begin(api)
    day(5)
    won = look(api, started, rows(5000, a=0.15))
    assert decisions(won) == ["ship", "running"]
    assert "can fade" in won["variants"][0]["reason"]
    day(9)
    hurt = look(api, started, rows(9000, errors={"a": 0.035}))
    assert (hurt["status"], decisions(hurt)) == ("running", ["harm", "running"])
    assert primary(hurt) == primary(won)
    events = [e["data"] for e in every(api, "/streams/s/events") if e["type"] == "variant-decided"]
    assert [(e["previous"], e["decision"]) for e in events] == [
        ("running", "ship"),
        ("ship", "harm"),
    ]
    assert summary(api)["counts"]["discoveries"] == 1
    audit(ledger)


def test_a_secondary_metric_raises_no_alarm_and_an_alarm_ends_nothing(api):
    totals = rows(9000, b=0.07)
    totals[5]["mean"] = 1.0
    seen = look(api, begin(api), totals)
    assert seen["variants"][0]["metrics"][1]["interval"][1] < 0
    assert decisions(seen) == ["running", "harm"]
    assert (its_test(api, seen, 1)["status"], its_test(api, seen, 1)["alarm"]) == ("running", True)


def test_an_arm_with_no_variance_cannot_win_but_can_raise_an_alarm(api, ledger):
    started = begin(api, variants=["a", "b", "c"], metrics=["revenue"], days=None, n_per_arm=10**5)
    arms = {"control": (5, 400), "a": (0, 0), "b": (9, 0), "c": (4.9, 0)}
    totals = [{"arm": arm, "n": 9000, "mean": m, "variance": v} for arm, (m, v) in arms.items()]
    seen = look(api, started, totals)
    assert (decisions(seen), codes(seen)) == (
        ["harm", "running", "running"],
        ["too_little_data"] * 3,
    )
    assert (primary(seen)["lift"], primary(seen)["interval"][0]) == (-1, None)
    assert primary(seen, 1)["estimate"] is None
    audit(ledger)


@pytest.mark.parametrize("today", [14, 16])
def test_late_totals_do_not_weaken_an_alarm(api, day, today):
    started = begin(api)
    look(api, started, rows(5000, a=0.15, b=0.15))
    day(today)
    last = look(api, started, rows(30_000, a=0.14, b=0.14, errors={"a": 0.0232}))
    assert (decisions(last), last["variants"][0]["stopped"]) == (["harm", "ship"], False)


def test_harm_outlasts_the_abandoning_of_its_test(api):
    seen = look(api, begin(api), rows(9000, a=0.06))
    ok(post(api, its_test(api, seen), "abandon"))
    assert decisions(ok(api.get(f"/experiments/{seen['id']}")))[0] == "harm"


def test_it_is_not_overdue_while_it_runs_to_plan(api, day):
    create(api, "t", wins_only=True, deadline_seconds=7 * times.DAY)
    started = begin(api, stream="t")
    for today, overdue in ((15, False), (16, True)):
        day(today)
        assert its_test(api, started)["overdue"] is overdue


def test_a_guardrail_that_has_clearly_moved_says_which_way_was_declared_better(api):
    started = begin(api, metrics=[*METRICS[:2], {"name": "errors", "kind": "guardrail"}])
    reason = look(api, started, rows(9000, a=0.15, errors={"a": 0.04}))["variants"][0]["reason"]
    assert "errors is better (+100.0%), taking higher to be the aim" in reason


def test_stopping_ends_a_test_on_its_latest_look_or_abandons_it(api, ledger):
    started = begin(api)
    look(api, started, without(rows(14000, a=0.113), "b", "orders"))
    one = stop(api, started, variant="a")
    assert (one["status"], decisions(one)) == ("running", ["inconclusive", "running"])
    # These totals would win at the planned end, but a stop gets only the early test.
    assert its_test(api, one)["p_value"] == its_test(api, one)["sequential_p_value"] > 0.01
    both = stop(api, started)
    assert (both["status"], its_test(api, both, 1)["status"]) == ("ended", "abandoned")
    assert stop(api, started, variant="a") == both
    problem(api.post(f"/experiments/{both['id']}/stop", json={"reason": "x", "variant": "c"}), 422)
    audit(ledger)


def test_rows_that_are_missing_or_too_small_are_skipped_with_a_warning(api):
    seen = look(api, begin(api), without(rows(200), "a", "revenue"))
    assert codes(seen) == ["too_little_data", "missing_row", "too_little_data"]
    assert its_test(api, seen)["looks"] == 1
    assert seen["variants"][0]["metrics"][2]["estimate"] is None
    assert look(api, seen, rows(2000))["warnings"] == []


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"successes": 10**6}, "above the arm's n"),
        ({"arm": "c"}, "Unknown arm 'c'"),
        ({"metric": "error"}, "nearest known name is 'errors'"),
        ({"metric": "orders"}, "two rows"),
        ({"n": 900, "successes": 9}, "shrank from 1,000 to 900"),
        ({"mean": 1.0}, "Beside n"),
        ({"successes": None, "mean": 1.0, "variance": 1.0}, "same form"),
    ],
)
def test_an_impossible_row_refuses_the_whole_look(api, change, said):
    before = look(api, begin(api), rows(1000))
    totals, seq = rows(9000, a=0.2), summary(api)["ledger_seq"]
    totals[7] |= change
    assert said in problem(send(api, before, totals), 422)["detail"]
    assert (ok(api.get(f"/experiments/{before['id']}")), summary(api)["ledger_seq"]) == (
        before,
        seq,
    )


@pytest.mark.parametrize("totals", [None, [], {}, [None], [{}]])
def test_a_look_needs_rows(api, totals):
    problem(send(api, begin(api), totals), 422)


def test_a_wrong_look_can_be_replaced(api, ledger):
    started = begin(api, days=None, n_per_arm=50_000)
    look(api, started, rows(40_000))
    problem(send(api, started, rows(4000)), 422)
    assert look(api, started, rows(4000), replace=True)["progress"] == 0.08
    audit(ledger)


def test_replacing_a_look_that_won_needs_a_correction_first(api, ledger):
    started = begin(api)
    won = look(api, started, rows(9000, a=0.15, errors={"b": 0.2}))
    assert decisions(won) == ["ship", "harm"]
    assert (
        "Correct the test" in problem(send(api, started, rows(9000), replace=True), 422)["detail"]
    )
    arm = {"n": 9000, "successes": 900}
    ok(post(api, its_test(api, won), "correct", reason="Typo", control=arm, treatment=arm))
    assert decisions(look(api, started, rows(9000), replace=True)) == ["inconclusive", "running"]
    audit(ledger)


def test_a_wrong_guardrail_in_the_last_look_can_be_mended(api, ledger, day):
    started = begin(api)
    day(14)
    wrong = look(api, started, rows(14000, a=0.113, errors={"a": 0.2}))
    day(20)
    problem(send(api, started, rows(14000, a=0.113)), 409, "already-ended")
    assert (
        decisions(look(api, started, rows(14000, a=0.113, errors={"a": 0.03}), replace=True))[0]
        == "harm"
    )
    problem(send(api, started, rows(14000, a=0.113, b=0.2), replace=True), 422)
    mended = look(api, started, rows(14000, a=0.113), replace=True)
    assert (decisions(mended), mended["as_of"]) == (["ship", "inconclusive"], wrong["as_of"])
    assert (mended["status"], primary(mended)) == ("ended", primary(wrong))
    audit(ledger)


@pytest.mark.parametrize("with_estimate", [False, True])
def test_a_failed_split_holds_the_test_back_until_it_is_ignored(api, ledger, with_estimate):
    totals = without(rows(9000, errors={"a": 0.04}), "a", "orders")
    figures = {"estimate": 0.05, "standard_error": 0.005} if with_estimate else {"successes": 1050}
    totals.append({"arm": "a", "metric": "orders", "n": 7000, **figures})
    held = look(api, begin(api), totals)
    assert (codes(held), decisions(held)) == (["split_failed"], ["harm", "running"])
    assert "43.8%" in held["warnings"][0]["message"]
    assert (its_test(api, held)["looks"], primary(held)["estimate"]) == (0, None)
    assert "split" not in summary(api)["guarantee"]
    let_in = look(api, held, totals, ignore_split=True)
    assert (codes(let_in), primary(let_in)["verdict"]) == (["split_ignored"], "win")
    assert primary(let_in)["lift"] == pytest.approx(0.5)
    assert codes(stop(api, held)) == ["split_ignored"]
    assert "split check failed for 1 test" in summary(api)["guarantee"]
    audit(ledger)


def test_an_unequal_split_plans_each_variant_by_the_control(api):
    started = begin(api, days=None, n_per_arm=8000, split={"control": 80, "a": 10, "b": 10})
    assert (its_test(api, started)["planned_end_n"], started["days_left"]) == (9000, None)
    assert its_test(api, started)["split"] == pytest.approx(1 / 9)


def test_days_left_are_projected_from_the_traffic(api, day):
    started = begin(api, days=None, n_per_arm=10_000)
    day(2)
    assert look(api, started, rows(2500))["days_left"] == pytest.approx(6)


def test_the_last_look_is_fixed_by_the_plan(api, ledger, day):
    started, totals = begin(api), rows(14000, a=0.113)
    day(13.9)
    before = look(api, started, totals)
    assert look(api, started, totals[::-1]) == before
    day(20)
    assert "too far past" in problem(send(api, started, totals), 422)["detail"]
    at_end = look(api, started, totals, as_of=started["planned_end_at"])
    assert (at_end["status"], decisions(at_end)) == ("ended", ["ship", "inconclusive"])
    late = begin(api, key="late", days=1)
    day(25)
    assert decisions(look(api, late, totals, final=True)) == ["inconclusive"] * 2
    audit(ledger)


def test_a_test_that_lacks_its_last_totals_waits_for_them(api, day):
    started = begin(api)
    day(14)
    waiting = look(api, started, without(rows(14000), "a", "orders"))
    assert [variant["open"] for variant in waiting["variants"]] == [True, False]
    assert look(api, started, rows(14000, a=0.113))["status"] == "ended"


def test_its_tests_are_abandoned_and_corrected_alone_but_take_no_looks(api, ledger, day):
    started = begin(api)
    day(3)
    look(api, started, rows(5000, a=0.15))
    first, second = its_test(api, started), its_test(api, started, 1)
    arms = {"control": {"n": 5000, "successes": 500}, "treatment": {"n": 5000, "successes": 300}}
    assert "experiment" in problem(post(api, second, "looks", **arms), 422)["detail"]
    ok(post(api, second, "abandon", reason="Broken"))
    ok(post(api, first, "correct", reason="Mistyped", **arms))
    now = ok(api.get(f"/experiments/{first['experiment_id']}"))
    assert (decisions(now), primary(now)["treatment_value"]) == (["harm", "inconclusive"], 0.06)
    assert now["variants"][1]["stop_reason"] == "Broken"
    audit(ledger)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"metrics": [{"name": "x"}, {"name": "y"}]}, "exactly one primary"),
        ({"metrics": METRICS[1:]}, "exactly one primary"),
        ({"variants": ["a", "control"]}, "is the control"),
        ({"variants": ["a", "a"]}, "twice"),
        ({"variants": list(map(str, range(31)))}, "1 to 30"),
        ({"n_per_arm": 100}, "one planned end"),
        ({"days": None}, "one planned end"),
        ({"split": {"a": 1, "b": 1}}, "no share for 'control'"),
        ({"stream": "plain"}, "wins_only"),
    ],
)
def test_a_bad_plan_starts_nothing(api, change, said):
    create(api, "plain")
    assert said in begin(api, 422, **change)["detail"]
    assert summary(api)["counts"]["started"] == summary(api, "plain")["counts"]["started"] == 0


def test_a_start_again_is_a_retry_unless_it_differs(api, day):
    started = begin(api, weight=2, metadata={"x": 1})
    day(1)
    assert begin(api, 200, weight=2, metadata={"x": 1})["id"] == started["id"]
    for change in ({"days": 15}, {"variants": ["b", "a"]}, {"weight": 1}, {"metadata": {}}):
        refusal = begin(api, 409, **{"weight": 2, "metadata": {"x": 1}} | change)
        assert f"another {next(iter(change))}" in refusal["detail"]
    assert summary(api)["counts"]["started"] == 2


def test_a_cap_refuses_every_variant_or_none(api, ledger):
    ok(api.put("/streams/s/caps", json={"default": True, "max_running": 1}))
    assert "No variant was started" in begin(api, 429)["detail"]
    assert (summary(api)["counts"]["started"], every(api, "/streams/s/experiments")) == (0, [])
    begin(api, variants=["a"])
    audit(ledger)


def test_only_its_team_may_change_it(api, ledger):
    started = begin(api, team="pricing")
    ledger.tokens.create(OWNER, "admin")
    for limits, status in (({"team": "search"}, 403), ({"streams": ["other"]}, 404)):
        secret, _ = ledger.tokens.create(OWNER, "writer", **limits)
        api.headers["Authorization"] = f"Bearer {secret}"
        problem(send(api, started, rows(9000)), status)
        problem(api.post(f"/experiments/{started['id']}/stop", json={"reason": "x"}), status)


def test_after_its_most_looks_it_takes_only_the_last(api, day, monkeypatch):
    monkeypatch.setattr(experiment_looks, "MAX_LOOKS", 1)
    started = begin(api)
    look(api, started, rows(1000))
    problem(send(api, started, rows(2000)), 409, "limit-reached")
    day(14)
    assert look(api, started, rows(2000))["status"] == "ended"


@both_engines
def test_replicas_that_race_end_each_test_once(api, ledger):
    started = begin(api, days=None, n_per_arm=9000)
    other = http_client(Ledger(ledger.database))
    with other, ThreadPoolExecutor(6) as pool:
        sent = [(client, rows(n, a=0.14)) for n in (9000, 9000, 9100) for client in (api, other)]
        statuses = list(pool.map(lambda call: send(call[0], started, call[1]).status_code, sent))
    assert sorted(statuses) in ([200] * 4 + [409] * 2, [200] * 2 + [409] * 4)
    kinds = [event["type"] for event in every(api, "/streams/s/events")]
    assert (kinds.count("finished"), kinds.count("experiment-looked")) == (2, 1)
    audit(ledger)


def play_at_random(api, day, seed, count):
    """Experiments with every kind of row and mishap. It yields each answer to a look."""
    rng, running = random.Random(seed), {}
    for today in range(count):
        day(today)
        better = rng.choice(["higher", "lower"])
        metrics = [{"name": "orders", "better": better}, *METRICS[1:]]
        plan = rng.choice([{"days": 3}, {"days": None, "n_per_arm": 9000}])
        started = begin(api, key=f"k{today}", metrics=metrics, **plan)
        running[started["id"]] = today, {arm: rng.choice([0.08, 0.1, 0.113, 0.14]) for arm in "ab"}
        for id, (first, rates) in list(running.items()):
            noisy = {arm: rate + rng.gauss(0, 0.004) for arm, rate in rates.items()}
            totals = rows(3000 * (today - first) or 40, {"b": rng.uniform(0.015, 0.03)}, **noisy)
            if rng.random() < 0.3:
                estimate = {
                    "estimate": noisy["a"] - 0.1,
                    "standard_error": rng.uniform(0.003, 0.01),
                }
                totals[3] = {"arm": "a", "metric": "orders", "n": totals[3]["n"], **estimate}
            if rng.random() < 0.15:
                totals[6]["n"] += 900
            seen = look(
                api,
                {"id": id},
                totals,
                ignore_split=rng.random() < 0.5,
                replace=rng.random() < 0.1 and today - first == 1,
            )
            yield seen
            if rng.random() < 0.1 or today - first == 3:
                seen = stop(api, seen, variant=None if today - first == 3 else "b")
            if seen["status"] == "ended":
                del running[id]
                if rng.random() < 0.3:
                    ok(post(api, its_test(api, seen), "correct", reason="Gone", withdraw=True))


def test_intervals_agree_with_wins_and_alarms(api, day):
    wins = alarms = 0
    for seen in play_at_random(api, day, 1, 30):
        for metric in (m for v in seen["variants"] for m in v["metrics"] if m["interval"]):
            low, high = metric["interval"]
            rose, fell = (low or 0) > 0, (high or 0) < 0
            gained, lost = (rose, fell) if metric["better"] == "higher" else (fell, rose)
            assert metric["alarm"] == (lost and metric["kind"] != "secondary")
            if metric["kind"] == "primary":
                assert gained == (metric["verdict"] == "win")
                wins, alarms = wins + gained, alarms + lost
    assert min(wins, alarms) > 10


@both_engines
def test_an_export_imports_to_the_same_experiments(api, ledger, day):
    list(play_at_random(api, day, 2, 9))

    def facts(stream):
        for each in every(api, f"/streams/{stream}/experiments"):
            for variant in each["variants"]:
                del variant["metrics"][0]["test_id"]
            yield {k: v for k, v in each.items() if k not in ("id", "stream", "receipt")}

    audit(ledger)
    for format in ("csv", "jsonl"):
        create(api, format, wins_only=True)
        exported = api.get("/streams/s/export", params={"format": format}).content
        headers = {"Content-Type": "application/octet-stream"}
        ok(api.post(f"/streams/{format}/import", content=exported, headers=headers))
        assert list(facts(format)) == list(facts("s"))
        for member in ("counts", "next_alpha_t", "guarantee"):
            assert summary(api, format)[member] == summary(api)[member]
        audit(ledger, format)
