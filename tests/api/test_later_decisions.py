"""The steady and further reference streams over HTTP, and decisions that come after a finish."""

from collections import Counter

import pytest

from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.changes import state_cache
from tests.api.calls import create, end, every, ok, post, problem, start, summary
from tests.ledger.programmes import audit
from tests.reference import calls, close_to, each_new_case


def close(api, batch):
    ok(api.post("/streams/s/batches/close", json={"batch": batch}))


def decided(api):
    return [
        event["data"] for event in every(api, "/streams/s/events") if event["type"] == "decided"
    ]


@pytest.mark.slow
@each_new_case
def test_reference_streams_with_restarts(api, ledger, case, monkeypatch):
    """Every seventh call finds no state in memory: only a snapshot, and the events since."""
    monkeypatch.setattr(state_cache, "CHECKPOINT_EVERY", 16)
    create(api, **case["stream"])
    evidence = "e_value" if case["stream"]["procedure"].startswith("e-") else "p_value"
    started = []
    for count, (call, index, argument) in enumerate(calls(case["tests"])):
        if count % 7 == 0:
            ledger.cache.take(ledger.stream_id(OWNER, "s"))
        if call == "start":
            started.append(start(api, **argument))
        elif argument is None:
            end(api, started[index - 1], None)
        else:
            ok(post(api, started[index - 1], "finish", **{evidence: argument}))
    if started[-1]["batch"]:
        close(api, started[-1]["batch"])
    tests = every(api, "/streams/s/tests")
    levels = [t["alpha_t"] if t["decision_level"] is None else t["decision_level"] for t in tests]
    assert levels == close_to(case["alpha_t"])
    assert [test["alpha_t"] for test in tests] == [test["alpha_t"] for test in started]
    if "rejected" in case:
        assert [bool(test["rejected"]) for test in tests] == list(map(bool, case["rejected"]))
        assert summary(api)["counts"]["discoveries"] == sum(map(bool, case["rejected"]))
    if "rejected_at" in case:
        seen, found_at = Counter(), {}
        for event in every(api, "/streams/s/events"):
            seen[event["type"]] += 1
            if event["data"].get("rejected"):
                found_at.setdefault(event["data"]["index"], seen["started"])
        assert [found_at.get(test["index"]) for test in tests] == case["rejected_at"]
    audit(ledger)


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
