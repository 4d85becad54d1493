"""Totals whose p-value would mislead: they are refused, or taken with a warning."""

import math

import pytest
from scipy import stats

from tests.api.calls import create, ok, post, problem, start, summary
from tests.ledger.programmes import audit


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.fixture(autouse=True)
def stream(api):
    create(api, procedure="saffron-steady")


def counts(control, treatment):
    names = ("successes", "n")
    return {
        "control": dict(zip(names, control, strict=True)),
        "treatment": dict(zip(names, treatment, strict=True)),
    }


def means(control, treatment):
    names = ("n", "mean", "variance")
    return {
        "control": dict(zip(names, control, strict=True)),
        "treatment": dict(zip(names, treatment, strict=True)),
    }


def codes(test):
    return [warning["code"] for warning in test["warnings"]]


@pytest.mark.parametrize("small_variance", [30, 300])
def test_unequal_means_get_the_larger_standard_error(api, small_variance):
    done = ok(post(api, start(api), "finish", **means((500, 10, small_variance), (4500, 11, 100))))
    parts = (small_variance / 500, 100 / 4500)
    pooled = (499 * small_variance + 4499 * 100) / 4998 * (1 / 500 + 1 / 4500)
    df = sum(parts) ** 2 / (parts[0] ** 2 / 499 + parts[1] ** 2 / 4499)
    assert done["p_value"] == pytest.approx(
        2 * stats.t.sf(1 / math.sqrt(max(sum(parts), pooled)), df)
    )


def test_an_arm_with_no_variance_is_too_little_for_a_look(api):
    arms = means((100, 0, 0), (900, 1.5, 72.8))
    refusal = problem(post(api, start(api, planned_n=5000), "looks", **arms), 422)
    assert (refusal["field"], "too little data" in refusal["detail"]) == ("control.variance", True)
    done = ok(post(api, start(api), "finish", **arms))
    assert (done["verdict"], codes(done)) == ("inconclusive", ["no_variance"])


def test_a_ramp_up_is_warned_of_for_good_unless_it_was_a_slip(api, ledger):
    test = start(api, planned_n=200_000)
    assert codes(ok(post(api, test, "looks", **counts((9000, 90_000), (1000, 10_000))))) == []
    ramped = ok(post(api, test, "looks", **counts((15_000, 140_000), (7000, 60_000))))
    assert (ramped["verdict"], codes(ramped)) == ("win", ["split_changed"])
    assert "10.0% of the earlier units and 50.0%" in ramped["warnings"][0]["message"]
    assert ok(api.get(f"/tests/{test['id']}")) == ramped
    right = counts((15_000, 144_000), (1700, 16_000))
    assert codes(ok(post(api, test, "correct", reason="Typo", **right))) == []
    audit(ledger)


@pytest.mark.parametrize(
    ("first", "second"),
    [((10**6, 10**6), (1_481_000, 1_519_000)), ((200, 200), (280, 320))],
    ids=["under two points", "chance"],
)
def test_a_small_or_chance_change_of_split_is_no_ramp_up(api, first, second):
    test = start(api, planned_n=10**7)
    for sizes in (first, second):
        seen = ok(post(api, test, "looks", **counts(*((n // 10, n) for n in sizes))))
    assert (seen["looks"], codes(seen)) == (2, [])


@pytest.mark.parametrize(("route", "fields"), [("finish", {}), ("looks", {"planned_n": 16_000})])
def test_a_result_that_fails_its_declared_split_must_say_so(api, ledger, route, fields):
    test, arms = start(api, split=0.5, **fields), counts((900, 9000), (900, 7000))
    assert "43.8%" in problem(post(api, test, route, **arms), 422)["detail"]
    done = ok(post(api, test, route, ignore_split=True, **arms))
    assert (done["verdict"], codes(done)) == ("win", ["split_ignored"])
    problem(post(api, test, "correct", reason="Typo", **counts((901, 9000), (900, 7000))), 422)
    passing = ok(post(api, start(api, split=0.44, **fields), route, ignore_split=True, **arms))
    assert codes(passing) == []
    assert "split check failed for 1 test" in summary(api)["guarantee"]
    audit(ledger)


def test_successes_that_fall_are_doubted_at_that_look(api):
    test = start(api, planned_end_n=10_000)
    looks = [
        counts((100, 1000), (100, 1000)),
        counts((70, 1040), (110, 1040)),
        counts((200, 2000), (200, 2000)),
    ]
    assert [codes(ok(post(api, test, "looks", **look))) for look in looks] == [
        [],
        ["successes_fell"],
        [],
    ]


def test_a_discovery_in_a_mean_that_few_units_carry_is_doubted(api):
    few = ok(post(api, start(api), "finish", **means((2000, 1, 90), (2000, 3, 200))))
    many = ok(post(api, start(api), "finish", **means((90_000, 1, 90), (90_000, 3, 200))))
    assert (codes(few), codes(many)) == (["skewed_metric"], [])


def test_looks_that_go_against_the_procedure_are_warned_of_from_the_start(api):
    create(api, "t", procedure="online-fallback")
    assert codes(start(api, "t", planned_n=1000)) == ["looks_break_guarantee"]
    assert codes(start(api, "t")) == codes(start(api, planned_n=1000)) == []
