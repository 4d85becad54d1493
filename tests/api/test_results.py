"""Labels, and results as estimates or as the arms' summaries."""

import hashlib
import json

import pytest
from scipy import stats

from tests.api.calls import create, end, every, ok, post, problem, start, summary
from tests.ledger.programmes import audit
from tests.reference import close_to

MEANS = {
    "control": {"n": 400, "mean": 10.0, "variance": 4.0},
    "treatment": {"n": 300, "mean": 9.2, "variance": 9.0},
}
RATES = {"control": {"n": 9000, "successes": 900}, "treatment": {"n": 9000, "successes": 1100}}


def test_an_estimate_and_its_error_get_a_z_test(api):
    create(api)
    test = start(api)
    done = ok(post(api, test, "finish", estimate=0.4, standard_error=0.1))
    assert done["p_value"] == close_to(2 * stats.norm.sf(4))
    assert done["interval"] == close_to(list(stats.norm.interval(1 - test["alpha_t"], 0.4, 0.1)))
    assert (done["verdict"], done["standard_error"], done["final"]) == ("win", 0.1, True)
    assert ok(api.get(f"/tests/{test['id']}")) == done


def test_means_get_welchs_test(api, ledger):
    create(api)
    done = ok(post(api, start(api), "finish", **MEANS))
    welch = stats.ttest_ind_from_stats(9.2, 3, 300, 10, 2, 400, equal_var=False)
    assert (done["p_value"], done["estimate"]) == close_to((welch.pvalue, -0.8))
    assert (done["verdict"], done["n"], done["control"]) == ("loss", 700, MEANS["control"])
    assert audit(ledger).seq == 3


@pytest.mark.parametrize(
    ("design", "result", "verdict"),
    [
        ({}, RATES, "win"),
        ({"better": "lower"}, RATES, "loss"),
        ({"alternative": "less"}, RATES, "inconclusive"),
        ({}, {"p_value": 1e-9}, "discovery"),
        ({}, {"p_value": 1e-9, "estimate": -2}, "loss"),
        ({"alternative": "less", "better": "lower"}, {"p_value": 1e-9}, "win"),
        ({}, {"p_value": 0.5, "estimate": 2}, "inconclusive"),
    ],
)
def test_verdicts(api, design, result, verdict):
    create(api)
    test = start(api, **design)
    assert (test["verdict"], test["final"]) == (None, False)
    done = ok(post(api, test, "finish", **result))
    assert (done["verdict"], done["interval"] is None) == (verdict, "p_value" in result)
    counts = summary(api)["counts"]
    assert (counts.get("wins", 0), counts.get("losses", 0)) == (verdict == "win", verdict == "loss")


def test_a_one_sided_interval_has_an_open_end(api):
    create(api)
    test = start(api, alternative="greater")
    done = ok(post(api, test, "finish", estimate=0.4, standard_error=0.1))
    assert done["interval"] == [close_to(0.4 - 0.1 * stats.norm.isf(test["alpha_t"])), None]


def test_impossible_results_are_refused_with_their_cause_and_change_nothing(api):
    create(api)
    test, before = start(api), summary(api)
    flat = {"n": 9, "mean": 1, "variance": 0}
    for result, cause in [
        ({**RATES, "control": {"n": 5, "successes": 6}}, "above"),
        ({"control": flat, "treatment": flat}, "no variance"),
        ({**RATES, "p_value": 0.1}, "two kinds"),
        ({"p_value": 0.1, "estimate": 1, "standard_error": 1}, "two kinds"),
        ({"control": RATES["control"], "treatment": MEANS["treatment"]}, "same form"),
        ({"control": RATES["control"]}, "treatment is missing"),
        ({"estimate": 1}, "standard_error is missing"),
        ({"estimate": 1, "standard_error": 0}, "above 0"),
        ({"e_value": 50, "estimate": 1}, "takes p_value"),
        ({"p_value": None}, "abandon"),
    ]:
        assert cause in problem(post(api, test, "finish", **result), 422)["detail"]
    assert (summary(api), ok(api.get(f"/tests/{test['id']}"))) == (before, test)


def test_the_same_summaries_again_are_a_retry(api):
    create(api)
    test = start(api)
    done = ok(post(api, test, "finish", **RATES))
    assert ok(post(api, test, "finish", **RATES)) == done
    problem(post(api, test, "finish", **MEANS), 409, "already-ended")


def test_bulk_calls_take_every_field_and_every_kind_of_result(api, ledger):
    results = [RATES, MEANS, {"estimate": 4, "standard_error": 1}, {"p_value": 1e-9, "estimate": 1}]
    design = {"experiment": "e", "metric": "m", "better": "lower", "dataset": "d", "weight": 0.5}
    tests = [{"key": str(i), "variant": i, **design} for i in range(len(results))]
    for name in ("s", "single"):
        create(api, name, procedure="saffron-steady")
    started = ok(api.post("/tests/bulk-start", json={"stream": "s", "tests": tests}), 201)["items"]
    items = [{"id": test["id"], **result} for test, result in zip(started, results, strict=True)]
    in_bulk = ok(api.post("/tests/bulk-finish", json={"tests": items}))
    assert ok(api.post("/tests/bulk-finish", json={"tests": items})) == in_bulk
    singles = [start(api, "single", **test) for test in tests]
    for ours, single, result in zip(in_bulk["items"], singles, results, strict=True):
        theirs = ok(post(api, single, "finish", **result))
        differing = {name for name in ours if ours[name] != theirs[name]}
        assert differing <= {
            "id",
            "stream",
            "started_at",
            "finished_at",
            "receipt",
            "start_receipt",
        }
    assert [test["verdict"] for test in in_bulk["items"]] == ["loss", "win", "loss", "loss"]
    audit(ledger)


def test_null_is_the_same_as_left_out(api):
    create(api, procedure=None, lag_seconds=None)
    nulls = dict.fromkeys(["e_value", "estimate", "standard_error", "control", "treatment"])
    test = start(api, experiment=None, planned_n=None, dataset=None, better=None)
    assert ok(post(api, test, "finish", p_value=0.5, **nulls))["p_value"] == 0.5
    arms = {name: arm | {"mean": None, "variance": None} for name, arm in RATES.items()}
    assert ok(post(api, test, "correct", reason="r", withdraw=None, **nulls | arms))["rejected"]
    ok(post(api, start(api, planned_n=10**6), "looks", p_value=None, final=None, **nulls | arms))


def test_labels_filter_tests_and_change_no_level(api):
    create(api)
    create(api, "plain")
    for experiment, variant, estimate in [("a", 1, 5), ("a", 2, -5), ("b", 1, 0.1)]:
        test = start(api, experiment=experiment, variant=variant, metric="revenue")
        done = ok(post(api, test, "finish", estimate=estimate, standard_error=1))
        assert end(api, start(api, "plain"), done["p_value"])["alpha_t"] == test["alpha_t"]

    def found(**wanted):
        return [test["index"] for test in every(api, "/streams/s/tests", **wanted)]

    assert (found(experiment="a"), found(variant="1"), found(metric="x")) == ([1, 2], [1, 3], [])
    assert [found(verdict=v) for v in ("win", "loss", "inconclusive")] == [[1], [2], [3]]


def test_events_name_their_test_and_are_served_as_they_were_hashed(api):
    create(api)
    test, keyless = end(api, start(api, key="k"), 0.5), end(api, start(api), None)
    served = every(api, "/streams/s/events")
    named = {"index": 1, "test_id": test["id"], "key": "k"}
    assert served[1]["data"] == named | {"alpha_t": test["alpha_t"]}
    assert served[2]["data"] == named | {"p_value": 0.5, "rejected": False}
    assert served[4]["data"] == {"index": 2, "test_id": keyless["id"]}
    assert list(map(json.loads, api.get("/streams/s/ledger").text.splitlines()[:-1])) == served
    previous = "0" * 64
    for event in served:
        claimed = event.pop("hash")
        text = json.dumps(event, sort_keys=True, separators=(",", ":"))
        previous = hashlib.sha256((previous + text).encode()).hexdigest()
        assert previous == claimed
