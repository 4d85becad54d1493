"""Correcting and withdrawing results, before and after release."""

import pytest

from alphaledger.core.limits import MAX_CORRECTIONS
from tests.api.calls import create, end, every, ok, post, problem, start, summary
from tests.ledger.programmes import audit
from tests.reference import close_to


def correct(api, test, **result):
    return post(api, test, "correct", reason="mistyped", **result)


@pytest.mark.parametrize("procedure", ["saffron", "lord-3"])
@pytest.mark.parametrize(("first", "right"), [(1e-9, 0.9), (0.9, 1e-9), (1e-9, None), (None, 1e-9)])
def test_before_release_it_is_as_if_it_had_come_first(api, ledger, procedure, first, right):
    for name, p_value in (("twin", right), ("s", first)):
        create(api, name, procedure=procedure)
        test = end(api, start(api, name), p_value)
    done = ok(correct(api, test, p_value=right, withdraw=right is None))
    [made] = done["corrections"]
    assert (made["previous"]["p_value"], made["exact"], done["p_value"]) == (first, True, right)
    ours, twin = summary(api), summary(api, "twin")
    assert ours["counts"] == twin["counts"] | {"corrected": 1}
    assert (ours["guarantee"], ours["overpaid_corrections"]) == (twin["guarantee"], 0)
    assert start(api)["alpha_t"] == start(api, "twin")["alpha_t"]
    stakes = [every(api, f"/streams/{name}/teams")[0]["stakes"] for name in ("s", "twin")]
    assert stakes[0] == close_to(stakes[1])
    audit(ledger)


@pytest.mark.parametrize(
    ("first", "right", "overpaid"),
    [
        (1e-9, 0.3, 1),
        (0.3, 0.9, 1),
        (0.3, None, 1),
        (0.9, 1e-9, 0),
        (1e-9, 1e-8, 0),
        (0.9, None, 0),
    ],
)
def test_after_release_the_budget_keeps_the_original(api, ledger, first, right, overpaid):
    for name in ("twin", "s"):
        create(api, name)
        test = end(api, start(api, name), first)
        start(api, name)
    done = ok(correct(api, test, p_value=right, withdraw=right is None))
    found = right is not None and right <= test["alpha_t"]
    assert (bool(done["rejected"]), done["alpha_t"]) == (found, test["alpha_t"])
    assert done["status"] == ("abandoned" if right is None else "finished")
    ours, twin = summary(api), summary(api, "twin")
    assert (ours["counts"]["discoveries"], ours["overpaid_corrections"]) == (found, overpaid)
    assert (ours["guarantee"] != twin["guarantee"]) == bool(overpaid)
    assert start(api)["alpha_t"] == start(api, "twin")["alpha_t"]
    audit(ledger)


def test_an_overpaid_test_is_counted_once_and_for_good(api):
    create(api)
    test = end(api, start(api), 1e-9)
    start(api)
    for p_value in (0.9, 0.8, 1e-9):
        ok(correct(api, test, p_value=p_value))
        assert summary(api)["overpaid_corrections"] == 1
    assert [t["index"] for t in every(api, "/streams/s/tests", corrected=True)] == [1]


def test_late_retries_of_the_finish_and_of_a_correction_change_nothing(api):
    create(api)
    test = end(api, start(api), 0.5)
    ok(correct(api, test, estimate=5, standard_error=1))
    latest = ok(correct(api, test, withdraw=True))
    assert ok(correct(api, test, estimate=5, standard_error=1)) == latest
    assert ok(correct(api, test, withdraw=True)) == end(api, test, 0.5) == latest
    assert "correct it" in problem(post(api, test, "finish", p_value=0.1), 409)["detail"]


def test_refusals(api):
    create(api)
    test = start(api)
    problem(correct(api, test, p_value=0.1), 409, "not-ended")
    end(api, test, 0.5)
    before = summary(api)
    for body in [
        {"p_value": 0.1},
        {"p_value": 0.1, "reason": " "},
        {"reason": "r"},
        {"reason": "r", "withdraw": False},
        {"reason": "r", "withdraw": True, "p_value": 0.1},
        {"reason": "r", "e_value": 3},
        {"reason": "r", "estimate": 3, "standard_error": 1, "n": 500},
    ]:
        problem(post(api, test, "correct", **body), 422)
    assert summary(api) == before
    many = [{"id": test["id"], "reason": str(i), "p_value": 0.1} for i in range(MAX_CORRECTIONS)]
    ok(api.post("/tests/bulk-correct", json={"tests": many}))
    problem(correct(api, test, p_value=0.2), 409, "limit-reached")


def test_corrections_in_bulk_are_all_or_none_and_may_be_retried(api, ledger):
    create(api)
    tests = [start(api) for _ in range(3)]
    for test in tests[:2]:
        end(api, test, 0.5)
    before = summary(api)
    remedies = [{"estimate": -9, "standard_error": 1}, {"withdraw": True}, {"p_value": 0.1}]
    items = [{"id": t["id"], "reason": "r", **r} for t, r in zip(tests, remedies, strict=True)]
    refused = problem(api.post("/tests/bulk-correct", json={"tests": items}), 409, "not-ended")
    assert (refused["item"], summary(api)) == (2, before)
    done = ok(api.post("/tests/bulk-correct", json={"tests": items[:2]}))
    assert [(t["status"], t["verdict"]) for t in done["items"]] == [
        ("finished", "loss"),
        ("abandoned", None),
    ]
    assert ok(api.post("/tests/bulk-correct", json={"tests": items[:2]})) == done
    assert audit(ledger).seq == before["ledger_seq"] + 2
