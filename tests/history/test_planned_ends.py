"""Files for streams that count only wins, and files of looks with a planned end."""

import csv
import io
import json
from pathlib import Path

import pytest
from scipy import stats

import alphaledger
from alphaledger import InvalidInput
from alphaledger.core.steps import LookStep
from alphaledger.history.replay import replay
from tests.history.files import read, run, said, starts
from tests.reference import close_to

WINS = {"wins_only": True}
SHARED = Path(__file__).parents[3] / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="No data sets beside the checkout.")
# At z = 3.2 only the ordinary test at the end can pass the first level, 0.001875.
AT_THE_END = stats.norm.sf(3.2) / 0.9


def looks(sizes, **columns):
    """One test's daily looks, all at z = 3.2."""
    rows = (
        ["a", "2025-01-01", f"2025-01-{day:02}", n, 3.2, 1, *columns.values()]
        for day, n in enumerate(sizes, 2)
    )
    header = ["id", "start", "as_of", "n", "estimate", "se", *columns]
    return "\n".join(",".join(map(str, row)) for row in (header, *rows))


def result(content, **options):
    (test,) = replay(read(content, **options), WINS).results()
    return test


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (looks([500, 1100, 9000], planned_end_n=1000), {}),
        (looks([500, 700, 700, 900], planned_end_at="2025-01-04"), {}),
        (looks([500, 700, 700]), {"ran_to_end": True}),
        (looks([500, 1000], Target=1000), {"columns": {"planned_end_n": "Target"}}),
    ],
)
def test_the_look_at_the_planned_end_gets_the_ordinary_test(content, options):
    test = result(content, **options)
    assert (test.verdict, [test.p_value]) == ("win", close_to([AT_THE_END]))


def test_a_look_short_of_the_end_or_far_past_it_gets_only_the_early_test():
    assert result(looks([500, 900], planned_end_n=1000)).status == "running"
    assert result(looks([500, 900], planned_end_n=1000, status="done")).verdict == "inconclusive"
    for late in (looks([500, 1300], planned_end_n=1000), looks([500], planned_end_at="2024-12-30")):
        assert result(late).verdict == "inconclusive"
        assert "too long after" in said(read(late))


def test_an_asserted_end_is_the_last_rows():
    content = looks([500, 700, 700]).replace("03,700,3.2", "03,700,0")
    history = read(content, ran_to_end=True)
    assert starts(history)[0].planned_end_n == 700
    assert result(content, ran_to_end=True).verdict == "win"
    assert "a user asserted" in replay(history, WINS).guarantee
    assert (
        "asserted"
        not in replay(read(looks([700], planned_end_n=700), ran_to_end=True), WINS).guarantee
    )


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (looks([500, 700]), {"looks": True}, "planned_end_n.*--planned-n.*--ran-to-end"),
        (looks([500, 700], status="running"), {"ran_to_end": True}, "'status'.*needs its planned"),
        ("n,estimate,se,planned_end_at\n500,1,1,2025-01-01", {}, "needs each look's time"),
        ("p\n0.001", {}, "Row 2.*needs an estimate"),
    ],
)
def test_a_missing_plan_or_direction_is_refused(content, options, message):
    with pytest.raises(InvalidInput, match=message):
        result(content, **options)


def test_a_column_called_split_is_read_only_when_named():
    content = "split,n_a,conv_a,n_b,conv_b\n0.5,9000,900,7000,900\n"
    assert result(content).verdict == "win"
    with pytest.raises(InvalidInput, match=r"Row 2: The treatment has 43\.8%"):
        result(content, columns="split=split")


TESTS = "id,lift,p\nwin,0.1,0.002\nharm,-0.1,0.00001\nweak,0.1,0.04\nweaker,0.1,0.08\n"


def test_replay_for_wins_only():
    shown = run("replay - --wins-only", TESTS).stdout
    assert "not rejected, alarm" in shown
    assert "Alarms: 1." in shown
    found = csv.DictReader(io.StringIO(run("replay - --wins-only --format csv", TESTS).stdout))
    assert [(test["p_value"], test["verdict"], test["alarm"]) for test in found][:2] == [
        ("0.001", "win", "false"),
        ("1.0", "inconclusive", "true"),
    ]


def test_the_default_hints_at_wins_only_if_the_file_allows_it(capsys):
    assert "add --wins-only" in run("replay -", TESTS).stderr
    assert "wins-only" not in run("replay -", TESTS + "bare,,0.5\n").stderr
    assert "Hint" not in run("replay - --procedure lond", TESTS).stderr
    alphaledger.replay(TESTS.encode())
    assert "add wins_only=True" in capsys.readouterr().err


def test_compare_runs_only_the_procedures_that_keep_their_promise():
    outcome = run("compare - --wins-only --format json", TESTS)
    found = {row["procedure"]: row for row in json.loads(outcome.stdout)}
    assert (found["saffron-steady"]["wins"], found["uncorrected"]["wins"]) == (1, 2)
    assert {row["losses"] for row in found.values()} == {0}
    assert "addis" not in found
    assert "Left out" not in outcome.stderr


def test_judging_each_at_alpha_takes_a_sequential_tests_ordinary_p_value():
    content = looks([500], planned_n=500).replace("3.2", "2.0")
    found = json.loads(run("compare - --procedure lond --format json", content).stdout)
    assert [row["discoveries"] for row in found] == [0, 1, 1]


def test_the_report_on_a_file():
    report = json.loads(run("replay - --wins-only --report --format json", TESTS).stdout)
    assert report["counts"]["wins"] == 1


def test_an_import_records_the_assertion_and_warns_of_a_ramp_up(api):
    ramp = (Path(__file__).parent / "data" / "faults" / "split_changes.csv").read_bytes()
    query = {"create": json.dumps(WINS), "ran_to_end": True}
    answer = api.post(
        "/streams/s/import", params=query, content=ramp, headers={"Content-Type": "text/csv"}
    ).json()
    assert any("The split changed" in warning for warning in answer["warnings"])
    assert "a user asserted" in api.get("/streams/s").json()["guarantee"]


@needs_shared
def test_the_simulated_year_has_22_wins():
    found = alphaledger.replay(SHARED / "simulated-year.xlsx", wins_only=True, quiet=True)
    assert sum(row["verdict"] == "win" for row in found) == 22


def test_one_file_may_have_looks_by_arms_and_looks_by_estimates():
    arms = "control_n,control_successes,treatment_n,treatment_successes"
    by_arms = [f"id,planned_n,{arms}", "a,9000,1000,100,1000,110", "a,9000,2000,200,2000,290"]
    by_estimates = ["id,planned_n,estimate,standard_error,n", "b,9000,0.1,0.2,1000"]
    mixed = [f"{by_arms[0]},estimate,standard_error,n", *(f"{row},,," for row in by_arms[1:])]
    mixed.append("b,9000,,,,,0.1,0.2,1000")

    def totals(lines):
        steps = read("\n".join(lines)).steps()
        return [step.result() for step in steps if isinstance(step, LookStep)]

    assert totals(mixed) == totals(by_arms) + totals(by_estimates)
    assert len(totals(mixed)) == 3
