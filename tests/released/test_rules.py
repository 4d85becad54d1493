"""Results of release 45bbc18 keep the rule that judged them. Later ones get the present rule."""

import math

import pytest
from scipy import stats

from tests.api.calls import every, ok, post, problem, summary
from tests.ledger.programmes import audit
from tests.reference import close_to
from tests.released.freeze import HALFWAY, NO_VARIANCE, counts, means

pytestmark = pytest.mark.slow


def errors(totals):
    """Welch's standard error, the pooled one, and Welch's degrees of freedom."""
    (n0, v0), (n1, v1) = ((totals[arm]["n"], totals[arm]["variance"]) for arm in totals)
    pooled = ((n0 - 1) * v0 + (n1 - 1) * v1) / (n0 + n1 - 2) * (1 / n0 + 1 / n1)
    welch = v0 / n0 + v1 / n1
    df = welch**2 / ((v0 / n0) ** 2 / (n0 - 1) + (v1 / n1) ** 2 / (n1 - 1))
    return math.sqrt(welch), math.sqrt(pooled), df


WELCH, POOLED, DF = errors(means(0))


def by_key(api, stream):
    return {test["key"]: test for test in every(api, f"/streams/{stream}/tests")}


def codes(test):
    return [warning["code"] for warning in test["warnings"]]


def test_old_results_stand_and_running_tests_get_the_larger_error(upgrade):
    api, ledger, _ = upgrade("45bbc18")
    tests, before = by_key(api, "means"), summary(api, "means")["ledger_hash"]
    old = tests["welch"]
    assert old["p_value"] == close_to(2 * stats.t.sf(0.38 / WELCH, DF))
    assert old["p_value"] <= old["alpha_t"] < 2 * stats.t.sf(0.38 / POOLED, DF)
    assert (old["verdict"], codes(old)) == ("win", ["earlier_rule"])

    # Answers that were lost just before the upgrade are asked for again.
    assert ok(post(api, old, "finish", **means(0.38))) == old
    assert ok(post(api, tests["welch looks"], "looks", **means(0.5), final=True))["rejected"]
    assert ok(post(api, tests["no variance"], "looks", **NO_VARIANCE, final=True))["rejected"]
    ok(post(api, tests["running looks"], "looks", **means(0.45, **HALFWAY)))
    again = ok(post(api, tests["welch corrected"], "correct", reason="Mistyped", **means(0.38)))
    assert (again["rejected"], summary(api, "means")["ledger_hash"]) == (True, before)

    fixed = ok(post(api, tests["running fixed"], "finish", **means(0.3)))
    assert fixed["p_value"] == close_to(2 * stats.t.sf(0.3 / POOLED, DF))
    assert 2 * stats.t.sf(0.3 / WELCH, DF) < fixed["alpha_t"] < fixed["p_value"]
    looked = ok(post(api, tests["running looks"], "looks", **means(0.5)))
    first, second = every(api, f"/tests/{looked['id']}/looks")
    assert [first["z"], second["z"]] == close_to(
        [0.45 / errors(means(0, **HALFWAY))[0], 0.5 / POOLED]
    )
    assert (looked["status"], second["boundary"] < 0.5 / WELCH) == ("running", True)
    flat = NO_VARIANCE | {"control": NO_VARIANCE["control"] | {"n": 110}}
    problem(post(api, tests["running no variance"], "looks", **flat), 422)
    rejudged = ok(post(api, old, "correct", reason="By the new rule", **means(0.38)))
    assert (rejudged["verdict"], codes(rejudged)) == ("inconclusive", [])
    audit(ledger, "means")

    # A later decision gives an old result an interval, by its own rule.
    for stream in ("means-toad", "means-batch"):
        waiting = by_key(api, stream)
        ok(post(api, waiting["running fixed"], "finish", **means(1.0)))
        ok(post(api, waiting["running looks"], "looks", **means(1.0), final=True))
        ok(post(api, waiting["running no variance"], "abandon"))
        decided = by_key(api, stream)["awaits a decision"]
        low, high = decided["interval"]
        assert (waiting["awaits a decision"]["verdict"] != "win", decided["verdict"]) == (
            True,
            "win",
        )
        said = [event["data"] for event in every(api, f"/streams/{stream}/events")]
        threshold = [each for each in said if each.get("test_id") == decided["id"]][-1]["threshold"]
        assert (high - low) / 2 == close_to(stats.t.isf(threshold / 2, DF) * WELCH)
        audit(ledger, stream)

    ramp = by_key(api, "shop")["ramp-up to come"]
    ramped = ok(post(api, ramp, "looks", **counts((15000, 140000), (7000, 60000))))
    assert "split_changed" in codes(ramped)
    audit(ledger, "shop")
