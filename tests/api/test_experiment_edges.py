"""Experiments at the edges of their rules: stops, thin rows, and the threshold of an alarm."""

import pytest

from tests.api.calls import every, ok, post, problem, start, summary
from tests.api.test_experiments import (  # noqa: F401
    begin,
    codes,
    database_url,
    day,
    decisions,
    its_test,
    look,
    rows,
    send,
    shop,
    stop,
)
from tests.core.test_thresholds import early_z
from tests.ledger.programmes import audit
from tests.reference import close_to


def test_stopping_them_all_ends_every_test(api, ledger):
    seen = look(api, begin(api), rows(5000))
    assert decisions(stop(api, seen)) == ["inconclusive"] * 2
    assert summary(api)["counts"]["finished"] == 2
    audit(ledger)


def test_a_final_look_before_the_end_is_a_stop(api):
    seen = look(api, begin(api), rows(5000), final=True)
    assert [variant["stopped"] for variant in seen["variants"]] == [True, True]


@pytest.mark.parametrize(
    "thin", [{"n": 1}, {"n": 0}, {"n": 5000, "estimate": 0.5, "standard_error": 0}]
)
def test_a_row_with_next_to_no_data_is_skipped_even_at_the_end(api, thin):
    started = begin(api, variants=["a"], metrics=["orders"], days=None, n_per_arm=2500)
    control = {"arm": "control", "n": 5000 if thin["n"] < 2 else 500, "mean": 1, "variance": 1}
    seen = look(api, started, [control, {"arm": "a", **thin}])
    assert (codes(seen), decisions(seen)) == (["too_little_data"], ["inconclusive"])


def test_a_row_of_two_units_needs_its_figures(api):
    started = begin(api, variants=["a"], metrics=["orders"])
    refusal = problem(send(api, started, [{"arm": "a", "n": 2}]), 422)
    assert "a row gives successes" in refusal["detail"]


def test_its_tests_are_labelled_by_its_key_or_else_its_name(api):
    for told in ({"name": "N"}, {"key": None, "name": "N"}, {"key": None}):
        begin(api, variants=["a"], **told)
    labels = [test["experiment"] for test in every(api, "/streams/s/tests")]
    assert labels == ["k", "N", "experiment-3"]


def test_an_early_alarm_is_tuned_to_the_planned_size(api):
    threshold = early_z(share=0.1, level=0.05, early_share=0.5)
    for z, alarm in ((threshold - 0.01, False), (threshold + 0.01, True)):
        test = start(api, planned_end_n=10_000)
        seen = ok(post(api, test, "looks", estimate=-z, standard_error=1, n=1000))
        assert (bool(seen["alarm"]), seen["interval"][1]) == (alarm, close_to(threshold - z, 1e-6))
