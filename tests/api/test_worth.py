"""The report's estimate of what the wins are worth, and its list of shipped changes."""

import csv
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from alphaledger.history.reading import read_history
from alphaledger.history.replay import replay
from alphaledger.service import reports
from alphaledger.service.file_reports import report_on_history
from tests.api.calls import create, ok, post, start

UPWORTHY = Path(__file__).parents[3] / "shared" / "data" / "upworthy-arms.csv"
HEADER = "experiment,variant,metric,better,estimate,standard_error,team"
NULLS = [f"n{at},B,sales,higher,{norm.ppf((at * 37 % 60 + 0.5) / 60)},1,quiet" for at in range(60)]
STREAM = {"procedure": "saffron-steady"}


def loaded(api, rows, **query):
    text = "\n".join([HEADER, *rows])
    create(api, **STREAM)
    ok(api.post("/streams/s/import", content=text, headers={"Content-Type": "text/csv"}))
    return ok(api.get("/streams/s/report", params=query))


def test_gains_are_positive_by_metric_and_an_experiment_counts_once(api):
    rows = [
        *("a,B,sales,higher,6,1,t", "a,C,sales,higher,8,1,t", "a,D,sales,higher,2.1,1,t"),
        *("b,B,errors,lower,-0.5,0.1,t", "c,B,sales,higher,-7,1,t", "d,B,sales,higher,4.2,2,t"),
    ]
    worth = loaded(api, [*rows, *NULLS], team="t")["worth"]
    assert worth["fitted_on"] == 66
    errors, sales = worth["metrics"]
    assert [(m["metric"], m["wins"], m["claimed"]) for m in worth["metrics"]] == [
        ("errors", 1, pytest.approx(0.5)),
        ("sales", 1, pytest.approx(8)),
    ]
    assert sales["low"] < 7 < sales["expected"] < 8 < sales["high"]
    assert 0.4 < errors["expected"] < 0.5
    [extra] = worth["uncorrected"]  # Variant D adds nothing to an experiment that has a winner.
    assert (extra["wins"], extra["claimed"]) == (1, pytest.approx(4.2))
    assert extra["expected"] < 2
    assert [test["name"] for test in worth["extra_tests"]] == ["d · B · sales"]
    assert (worth["wins_at_0_05"], worth["false_at_0_05"]) == (5, pytest.approx(0.05))


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_with_few_tests_it_says_why_there_is_no_estimate(api):
    worth = loaded(api, ["a,B,sales,higher,6,1,t", *NULLS[:48]])["worth"]
    assert (worth["available"], worth["metrics"]) == (False, [])
    assert "50 finished tests" in worth["summary"]
    assert "It has 49" in worth["summary"]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_long_report_says_that_it_values_only_its_latest_tests(api, monkeypatch):
    monkeypatch.setattr(reports, "_VALUED", 10)
    worth = loaded(api, ["a,B,sales,higher,6,1,t", *NULLS])["worth"]
    assert (worth["fitted_on"], worth["latest_tests"], worth["metrics"]) == (61, 10, [])
    assert "only the latest 10 tests" in worth["summary"]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_shipped_changes_that_are_not_wins_are_listed(api):
    create(api, **STREAM)
    for name, shipped, z in (("won", True, 9), ("lucky", True, 2), ("dropped", False, 2)):
        test = start(api, name=name, metadata={"shipped": shipped})
        ok(post(api, test, "finish", estimate=z, standard_error=1))
    shipped = ok(api.get("/streams/s/report"))["shipped"]
    assert (shipped["tests"], shipped["wins"]) == (2, 1)
    assert [test["name"] for test in shipped["unproven"]] == ["lucky"]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_files_report_is_that_of_a_stream_which_imported_it(api):
    rows = ["a,B,sales,higher,6,1,t", *NULLS]
    history = read_history(BytesIO("\n".join([HEADER, *rows]).encode()))
    own, stored = report_on_history(history, STREAM, "past.csv"), loaded(api, rows)
    assert own.stream == "past.csv"
    assert "SHA-256" not in own.methods
    for part in ("counts", "uncorrected", "sample_size"):
        assert own.model_dump()[part] == stored[part]
    assert own.worth.model_dump()["metrics"] == stored["worth"]["metrics"] != []


def halves_of_upworthy(seed):
    """Judge a random half of each arm. The claimed and expected sums, and the other half's."""
    with UPWORTHY.open() as file:
        arms = np.array([row[1:] for row in csv.reader(file)][1:], dtype=int).reshape(-1, 2, 2)
    n, successes = arms[..., 0], arms[..., 1]
    judged = np.random.default_rng(seed).hypergeometric(successes, n - successes, n // 2)
    rows = np.stack([n // 2, judged], axis=-1).reshape(-1, 4)
    lines = ["control_n,control_successes,treatment_n,treatment_successes"]
    lines += [",".join(map(str, row)) for row in rows]
    history = read_history(BytesIO("\n".join(lines).encode()))
    [found] = report_on_history(history, STREAM, "upworthy").worth.metrics
    rates = (successes - judged) / (n - n // 2)
    won = [result.verdict == "win" for result in replay(history, STREAM).results()]
    return found.claimed, found.expected, (rates[:, 1] - rates[:, 0])[won].sum()


@pytest.mark.slow
@pytest.mark.skipif(not UPWORTHY.exists(), reason="The Upworthy data is not beside the checkout.")
def test_real_wins_are_worth_what_their_other_halves_show():
    claimed, expected, true = np.sum([halves_of_upworthy(seed) for seed in range(2)], axis=0)
    assert claimed / true > 1.3
    assert expected / true == pytest.approx(1, abs=0.15)
