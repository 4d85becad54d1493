"""Tests with a planned end: a tenth of the level for stopping early, and the rest at the end."""

import json
from pathlib import Path

import pytest
from scipy import stats

from alphaledger.core import times
from alphaledger.core.fields import Design
from alphaledger.core.inference.looks import judge_look
from alphaledger.core.results import Result
from tests.api.calls import create, every, ok, post, problem, start, summary
from tests.ledger.programmes import audit

LINES = (Path(__file__).parents[1] / "data/planned-end.jsonl").read_text().splitlines()
END = "2030-01-15T00:00:00.000000Z"


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.fixture
def day(monkeypatch):
    """Sets the clock to a day of a test that runs for 14."""

    def move(days):
        moment = times.after(END, (days - 14) * times.DAY)
        monkeypatch.setattr("alphaledger.ledger.storage.clock.now", lambda: moment)
        return moment

    move(0)
    return move


def planned(api, **fields):
    create(api, procedure="saffron-steady")
    return start(api, **fields)


def send(api, test, z, n, **more):
    return post(api, test, "looks", estimate=z, standard_error=1, n=n, **more)


def at_the_end(z):
    return pytest.approx(2 * stats.norm.sf(z) / 0.9)


@pytest.mark.parametrize("case", list(map(json.loads, LINES)), ids=lambda case: case["name"])
def test_the_reference_cases(api, ledger, case):
    create(api, alpha=0.9, w0=0.9, max_level=case["level"])
    test = start(api, alternative=case["alternative"], planned_end_n=case["planned_end_n"])
    assert test["alpha_t"] == case["level"]
    answers = [ok(post(api, test, "looks", **look)) for look in case["looks"]]
    assert [each["sequential_p_value"] for each in answers] == pytest.approx(
        case["p_values"], rel=1e-6
    )
    *running, last = answers
    assert {each["status"] for each in running} == {"running"}
    assert (last["p_value"], last["rejected"]) == (last["sequential_p_value"], case["rejected"])
    low, high = last["interval"]
    assert ((low or 0) > 0 or (high or 0) < 0) == case["rejected"]
    audit(ledger)


def test_a_final_look_before_the_end_gets_only_the_early_test(api):
    test = planned(api, planned_end_n=10_000)
    early = ok(send(api, test, 3.3, 9999, final=True))
    assert (early["verdict"], early["at_planned_end"]) == ("inconclusive", False)
    on_time = ok(send(api, start(api, planned_end_n=10_000), 3.3, 10_000))
    assert (on_time["p_value"], on_time["verdict"]) == (at_the_end(3.3), "win")
    margin = stats.norm.isf(0.9 * on_time["alpha_t"] / 2)
    assert on_time["interval"] == pytest.approx([3.3 - margin, 3.3 + margin])


def test_totals_far_past_the_end_are_refused_or_get_only_the_early_test(api):
    test = planned(api, planned_end_n=10_000)
    assert "too far past" in problem(send(api, test, 3.3, 12_501), 422)["detail"]
    assert ok(send(api, test, 3.3, 12_501, final=True))["p_value"] > 0.1
    assert ok(send(api, start(api, planned_end_n=10_000), 3.3, 12_500))["p_value"] == at_the_end(
        3.3
    )


def test_a_test_that_ends_at_a_time_goes_by_when_its_data_ends(api, ledger, day):
    test = planned(api, planned_end_at=END)
    tomorrow, now = day(14), day(13)
    problem(send(api, test, 3.3, 9000, as_of=tomorrow), 422)
    assert ok(send(api, test, 3.3, 9000, as_of=times.after(now, 5)))["status"] == "running"
    assert ok(send(api, test, 3.3, 9000))["looks"] == 1
    day(15.51)
    problem(send(api, test, 3.3, 9000), 422)
    last = ok(send(api, test, 3.3, 9000, as_of=times.after(END, 36 * 3600)))
    assert (last["looks"], last["p_value"], last["warnings"]) == (2, at_the_end(3.3), [])
    assert ok(send(api, test, 3.3, 9000)) == last
    assert every(api, f"/tests/{test['id']}/looks")[0]["as_of"] == now
    audit(ledger)


def test_a_test_whose_traffic_stopped_long_before_its_end_is_doubted(api, day):
    test = planned(api, planned_end_at=END)
    day(8)
    ok(send(api, test, 3.3, 9000))
    day(14)
    assert [w["code"] for w in ok(send(api, test, 3.3, 9000))["warnings"]] == ["stopped_before_end"]


@pytest.mark.parametrize(
    ("first_day", "planned_n", "size"), [(2, None, 7000), (0.25, None, 14_000), (2, 3000, 3000)]
)
def test_the_first_look_fixes_the_size_that_the_test_is_tuned_to(
    api, day, first_day, planned_n, size
):
    test = planned(api, planned_end_at=END, planned_n=planned_n)
    day(first_day)
    ok(send(api, test, 0, 1000))
    day(5)
    totals = Result(estimate=3.9, standard_error=1, n=4000)
    expected = judge_look(totals, Design(planned_end_n=size), test["alpha_t"]).sequential_p_value
    assert ok(send(api, test, 3.9, 4000))["sequential_p_value"] == pytest.approx(expected)
    assert expected < 0.5


def test_earlier_looks_do_not_count_and_the_latest_may_be_replaced(api, ledger):
    test = planned(api, planned_end_n=10_000)
    ok(send(api, test, 0, 2000))
    assert ok(send(api, test, 4, 9000))["sequential_p_value"] < 0.1
    assert ok(send(api, test, 1, 9000))["sequential_p_value"] == 1
    assert ok(send(api, test, 4, 9000))["estimate"] == 1  # A late retry.
    assert "replace: true" in problem(send(api, test, 1, 8000), 422)["detail"]
    other = start(api, planned_end_n=10_000)
    ok(send(api, other, 0, 2000))
    ok(send(api, other, 0, 9000))
    problem(send(api, other, 1, 1999, replace=True), 422)
    replaced = ok(send(api, other, 1, 3000, replace=True))
    assert replaced["n"] == 3000
    ok(send(api, other, 1, 4000))
    assert ok(send(api, other, 1, 3000, replace=True))["n"] == 4000
    problem(send(api, start(api, planned_n=10_000), 1, 3000, replace=True), 422)
    audit(ledger)


def test_a_correction_cannot_turn_an_early_stop_into_a_planned_end(api, ledger):
    stopped = planned(api, planned_end_n=10_000)
    ended, never = (start(api, planned_end_n=10_000) for _ in range(2))
    ok(send(api, stopped, 0, 5000, final=True))
    ok(send(api, ended, 0, 10_000))
    ok(post(api, never, "abandon"))

    def corrected(test, n):
        return ok(post(api, test, "correct", reason="Typo", estimate=3.3, standard_error=1, n=n))

    assert corrected(ended, 10_500)["p_value"] == at_the_end(3.3)
    for test, n in ((stopped, 10_000), (never, 10_000), (ended, 9000), (ended, 20_000)):
        assert corrected(test, n)["p_value"] > 0.1
    problem(post(api, stopped, "correct", reason="Typo", p_value=0.001), 422)
    audit(ledger)


def test_too_little_data_for_a_look_still_gets_the_ordinary_test_at_the_end(api):
    test = planned(api, planned_end_n=400)
    arms = {"control": {"n": 200, "successes": 0}, "treatment": {"n": 200, "successes": 14}}
    expected = stats.fisher_exact([[0, 200], [14, 186]]).pvalue / 0.9
    assert ok(post(api, test, "looks", **arms))["p_value"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "fields", "said"),
    [
        ({}, {"planned_end_n": 100, "planned_end_at": END}, "not both"),
        ({}, {"planned_end_at": "2029-01-01T00:00:00Z"}, "has passed"),
        ({"procedure": "addis"}, {"planned_end_n": 100}, "does not cover planned_end_n"),
        ({"procedure": "saffron-steady", "tau": 0.8}, {"planned_end_at": END}, "tau below 1"),
        ({"procedure": "e-lond"}, {"planned_end_n": 100}, "does not cover"),
    ],
)
def test_a_start_that_the_guarantee_would_not_cover_is_refused(api, day, settings, fields, said):
    create(api, **settings)
    assert said in problem(api.post("/tests/start", json={"stream": "s", **fields}), 422)["detail"]
    assert summary(api)["counts"]["started"] == 0
