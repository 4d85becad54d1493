"""Sequential tests over HTTP."""

import math

import pytest

from alphaledger.core.lifecycle import looks
from tests.api.calls import create, end, every, ok, post, problem, start, summary
from tests.ledger.programmes import audit
from tests.reference import close_to


def totals(z, n, **more):
    return {"estimate": z / math.sqrt(n), "standard_error": 1 / math.sqrt(n), "n": n, **more}


def mixture(z, n, test):
    log = -2 * math.log(test["alpha_t"])
    k = n / test["planned_n"] * (log + math.log(1 + log))
    return math.exp(z * z * k / (2 * (1 + k))) / math.sqrt(1 + k)


@pytest.fixture
def test(api):
    create(api)
    return start(api, planned_n=1000)


def test_the_first_look_that_crosses_ends_the_test(api, ledger, test):
    first = ok(post(api, test, "looks", **totals(3, 200)))
    second = ok(post(api, test, "looks", **totals(1, 400)))
    assert (second["status"], second["looks"], second["p_value"]) == ("running", 2, None)
    assert second["sequential_p_value"] == close_to(1 / mixture(3, 200, test))
    assert first["interval"][0] < 0 < first["interval"][1]
    last = ok(post(api, test, "looks", **totals(-5, 1200)))
    assert (last["status"], last["verdict"], last["interval"][1] < 0) == ("finished", "loss", True)
    assert last["p_value"] == close_to(1 / mixture(5, 1200, test))
    listed = every(api, f"/tests/{test['id']}/looks", limit=2)
    assert [(look["n"], abs(look["z"]) >= look["boundary"]) for look in listed] == [
        (200, False),
        (400, False),
        (1200, True),
    ]
    problem(post(api, test, "looks", **totals(0, 2000)), 409, "already-ended")
    assert audit(ledger).seq == 6


def test_any_look_again_is_a_retry_and_the_latest_may_be_made_final(api, ledger, test):
    for z, n in [(1, 200), (2, 400)]:
        latest = ok(post(api, test, "looks", **totals(z, n)))
    for z, n in [(1, 200), (2, 400)]:
        assert ok(post(api, test, "looks", **totals(z, n))) == latest
    problem(post(api, test, "looks", **totals(1, 200, final=True)), 422)
    done = ok(post(api, test, "looks", **totals(2, 400, final=True)))
    assert (done["verdict"], done["looks"]) == ("inconclusive", 2)
    assert ok(post(api, test, "looks", **totals(2, 400, final=True))) == done
    assert audit(ledger).seq == 5


def test_what_would_void_the_test_is_refused(api, test):
    ok(post(api, test, "looks", **totals(1, 400)))
    fixed, before = start(api), summary(api)
    for response, cause in [
        (post(api, test, "looks", **totals(1, 300)), "must grow"),
        (post(api, test, "looks", **totals(2, 400)), "must grow"),
        (post(api, test, "looks", p_value=0.01), "totals"),
        (post(api, test, "finish", p_value=0.001), "ends by a look"),
        (post(api, fixed, "looks", **totals(1, 400)), "planned_n"),
    ]:
        assert cause in problem(response, 422)["detail"]
    assert summary(api) == before
    early = post(api, start(api, planned_n=1000), "looks", **totals(9, 4))
    assert "too little data" in problem(early, 422)["detail"]
    abandoned = end(api, test, None)
    assert (abandoned["looks"], abandoned["estimate"], abandoned["interval"]) == (1, None, None)


def test_a_procedure_of_e_values_gets_the_latest(api):
    create(api, procedure="e-lond")
    test = start(api, planned_n=1000)
    ok(post(api, test, "looks", **totals(3, 200)))
    done = ok(post(api, test, "looks", **totals(1, 400, final=True)))
    assert (done["e_value"], done["p_value"]) == (close_to(mixture(1, 400, test)), None)


def test_at_the_limit_only_a_look_that_ends_the_test_is_taken(api, test, monkeypatch):
    monkeypatch.setattr(looks, "MAX_LOOKS", 2)
    for n in (200, 300):
        ok(post(api, test, "looks", **totals(1, n)))
    problem(post(api, test, "looks", **totals(1, 400)), 409, "limit-reached")
    assert ok(post(api, test, "looks", **totals(1, 400, final=True)))["status"] == "finished"


def test_looks_in_bulk_are_all_or_none(api, test):
    def bulk(*sizes):
        items = [{"id": test["id"], **totals(1, n)} for n in sizes]
        return api.post("/tests/bulk-looks", json={"tests": items})

    assert problem(bulk(200, 400, 300), 422)["item"] == 2
    assert [item["looks"] for item in ok(bulk(200, 300, 200))["items"]] == [1, 2, 2]


def test_a_correction_replaces_the_last_look_and_stays_sequential(api, ledger, test):
    ok(post(api, test, "looks", **totals(2.5, 200)))
    assert ok(post(api, test, "looks", **totals(20, 400)))["rejected"]
    mended = {"reason": "slip", "estimate": 0.1, "standard_error": 0.05}
    done = ok(post(api, test, "correct", **mended))
    assert done["p_value"] == done["sequential_p_value"] == close_to(1 / mixture(2.5, 200, test))
    assert (done["rejected"], done["n"]) == (False, 400)
    assert ok(post(api, test, "correct", **mended)) == done
    assert audit(ledger).seq == 6


def test_a_list_of_looks_that_goes_on_past_a_discovery_says_that_nothing_was_recorded(api):
    create(api)
    test = start(api, planned_n=1000)
    looks = [{"id": test["id"], "estimate": 6, "standard_error": 1, "n": n} for n in (500, 600)]
    refusal = problem(api.post("/tests/bulk-looks", json={"tests": looks}), 409)
    assert (refusal["item"], "Nothing was recorded" in refusal["detail"]) == (1, True)
    assert summary(api)["counts"]["running"] == 1
