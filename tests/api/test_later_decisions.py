"""Decisions that come after a finish, and weights."""

import io

from scipy import stats

from alphaledger.history.reading import read_history
from alphaledger.history.replay import replay
from tests.api.calls import create, end, every, ok, post, problem, start, summary
from tests.ledger.programmes import audit
from tests.reference import close_to


def close(api, batch):
    ok(api.post("/streams/s/batches/close", json={"batch": batch}))


def decided(api):
    return [
        event["data"] for event in every(api, "/streams/s/events") if event["type"] == "decided"
    ]


def test_a_batch_is_decided_when_it_is_closed_and_ended(api, ledger):
    create(api, procedure="batch-prds", gamma={"kind": "uniform", "horizon": 1})
    problem(api.post("/tests/start", json={"stream": "s"}), 422)
    tests = [start(api, batch="a") for _ in range(3)]
    waiting = ok(post(api, tests[0], "finish", estimate=-2.2, standard_error=1))
    shown = ("alpha_t", "rejected", "verdict", "interval", "decision_level", "final")
    assert [waiting[name] for name in shown] == [0, None, None, None, None, False]
    end(api, tests[1], None)
    close(api, "a")
    assert (summary(api)["counts"]["undecided"], decided(api)) == (1, [])
    assert len(every(api, "/streams/s/tests", final=False)) == 3
    last = end(api, tests[2], 0.001)  # BH at 0.05 now takes p = 0.028, which alone it would not.
    assert (last["rejected"], last["final"], last["decision_level"]) == (True, True, close_to(0.05))
    first, second, _ = every(api, "/streams/s/tests", final=True)
    assert (first["verdict"], first["interval"][1] < 0, second["rejected"]) == ("loss", True, None)
    assert [(data["index"], data.get("discovery")) for data in decided(api)] == [
        (1, True),
        (2, None),
    ]
    assert summary(api)["counts"] == {
        "started": 3,
        "running": 0,
        "finished": 2,
        "abandoned": 1,
        "discoveries": 2,
        "losses": 1,
    }
    assert every(api, "/streams/s/teams")[0]["discoveries"] == 2
    # Once decided, a correction is held against the threshold, 2 / 3 of the batch's level.
    late = ok(post(api, tests[0], "correct", reason="r", p_value=0.04))
    assert (late["rejected"], summary(api)["overpaid_corrections"]) == (False, 1)
    audit(ledger)


def test_a_launch_and_a_bulk_finish_decide_a_batch_whatever_the_order(api, ledger):
    p_values = [0.001, 0.012, 0.02, 0.035, 0.3, 0.9]
    expected = list(stats.false_discovery_control(p_values) <= 0.05)
    assert sum(expected) == 3
    for name, order in (("s", 1), ("reversed", -1)):
        create(api, name, procedure="batch-bh", gamma={"values": [1]})
        launch = {"stream": name, "tests": [{"key": str(p)} for p in p_values], "close_batch": True}
        started = ok(api.post("/tests/bulk-start", json=launch), 201)["items"]
        results = {"tests": [{"id": t["id"], "p_value": float(t["key"])} for t in started[::order]]}
        finished = ok(api.post("/tests/bulk-finish", json=results))
        assert [test["rejected"] for test in finished["items"][::order]] == expected
        assert ok(api.post("/tests/bulk-finish", json=results)) == finished
        audit(ledger, name)


def test_what_would_void_a_later_decision_is_refused_and_changes_nothing(api):
    for procedure, fields, cause in [
        ("batch-bh", {}, "batch"),
        ("batch-bh", {"batch": "a", "lag": 1}, "lag"),
        ("toad", {"lag": 1}, "lag"),
        ("toad", {"batch": "a"}, "batch"),
        ("toad", {"dataset": "a"}, "dataset"),
        ("toad", {"window": 10_001}, "10"),
    ]:
        before = api.post("/streams", json={"name": procedure, "procedure": procedure}).json()
        refusal = api.post("/tests/start", json={"stream": procedure, **fields})
        assert cause in problem(refusal, 422)["detail"]
        assert summary(api, procedure) == before
    for procedure in ("batch-bh", "toad"):
        for setting in ({"lag": 1}, {"lag_seconds": 60}, {"max_level": 0.01}):
            refusal = api.post("/streams", json={"name": "s", "procedure": procedure, **setting})
            assert problem(refusal, 422)["field"] in setting


def test_a_later_result_makes_a_discovery_within_the_window(api):
    create(api, procedure="toad", window=1, gamma={"kind": "uniform", "horizon": 10})
    first = end(api, start(api), 0.008)
    assert (first["rejected"], first["final"], first["verdict"]) == (False, False, "inconclusive")
    end(api, start(api), 0.001)
    now = ok(api.get(f"/tests/{first['id']}"))
    assert (now["rejected"], now["final"]) == (True, True)
    assert (now["alpha_t"], now["decision_level"]) == close_to((0.005, 0.01))
    assert ok(post(api, first, "finish", p_value=0.008)) == now


def test_procedures_say_which_are_recommended_and_which_decide_later(api):
    listed = {procedure["name"]: procedure for procedure in ok(api.get("/procedures"))["items"]}
    assert [listed[name]["recommended"] for name in ("saffron-steady", "lord-3")] == [True, False]
    assert sum(procedure["decides_later"] for procedure in listed.values()) == 6


def test_a_weight_out_of_range_is_refused_with_the_largest_allowed(api):
    stream = create(api, procedure="saffron-steady", gamma={"horizon": 5})
    headline = stream["claims"][0]
    assert (headline["controls"], headline["bound"]) == ("mFDR", 0.05)
    assert [assumption["code"] for assumption in headline["assumptions"]] == ["valid-at-start"]
    ok(api.put("/streams/s/caps", json={"max_starts_per_day": 6}))

    def weighing(weight):
        return api.post("/tests/start", json={"stream": "s", "weight": weight})

    assert problem(weighing(9), 422)["max_weight"] == 4
    assert ok(weighing(3), 201)["weight"] == 3
    assert problem(weighing(2.5), 409, "horizon-reached")["max_weight"] == 2


def test_a_discovery_that_rests_on_an_earlier_look_takes_no_direction_from_the_last(api, ledger):
    create(api, procedure="batch-bh")
    test = start(api, batch="a", planned_n=1000)
    ok(post(api, test, "looks", estimate=-8, standard_error=1, n=500))
    ok(post(api, test, "looks", estimate=0.1, standard_error=1, n=1000, final=True))
    close(api, "a")
    [shown] = every(api, "/streams/s/tests")
    assert (shown["verdict"], shown["interval"]) == ("discovery", None)
    history = read_history(io.BytesIO(api.get("/streams/s/export").content))
    [replayed] = replay(history, {"procedure": "batch-bh"}).results()
    assert replayed.verdict == "discovery"
    assert audit(ledger).book.head.wins == 0


def test_a_lowered_p_value_that_left_later_batches_too_much_is_overpaid(api):
    def third_level(name, p_value):
        create(api, name, procedure="batch-bh")
        for batch, p_values in enumerate([[1e-9], [p_value, 0.9], [0.5]]):
            tests = [end(api, start(api, name, batch=batch), each) for each in p_values]
        ok(api.post(f"/streams/{name}/batches/close", json={"batch": batch}))
        return ok(api.get(f"/tests/{tests[0]['id']}"))["decision_level"]

    assert third_level("s", 0.9) == third_level("same", 0.5) > third_level("right", 0.009)
    second = every(api, "/streams/s/tests")[1]
    for p_value, overpaid in ((0.5, 0), (0.009, 1)):
        ok(post(api, second, "correct", reason="A typo", p_value=p_value))
        assert summary(api)["overpaid_corrections"] == overpaid
