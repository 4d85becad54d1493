"""Order, ends, and the reference levels reached from files."""

import json
from datetime import datetime, timedelta

import pytest

from alphaledger import InvalidInput
from alphaledger.core.errors import LagTooLarge
from alphaledger.history.replay import replay
from tests.history.files import read, story
from tests.reference import close_to, each_case, each_new_case


def hour(count):
    return (datetime(2025, 1, 1) + timedelta(hours=count)).isoformat()


@each_case
@pytest.mark.parametrize("timed", [False, True], ids=["decision times", "timestamps"])
def test_reference_levels(case, timed):
    rows = []
    for index, test in enumerate(case["tests"], 1):
        row = {"decision_time": index, **test}
        row["status"] = "abandoned" if test["p_value"] is None else "done"
        if timed:  # Each end ties with a start, which must find the test still running.
            row |= {"started_at": hour(index), "finished_at": hour(row.pop("decision_time"))}
        rows.append(json.dumps(row))
    run = replay(read("\n".join(reversed(rows) if timed else rows)), case["stream"])
    results = list(run.results())
    taken = case.get("refused_from", len(rows) + 1) - 1
    expected = case["alpha_t"][:taken]
    assert [test.alpha_t for test in results[:taken]] == close_to(expected)
    assert [test.status for test in results[taken:]] == ["untested"] * (len(rows) - taken)
    outcomes = zip((test["p_value"] for test in case["tests"]), expected, strict=False)
    assert run.summary.discoveries == sum(p is not None and p <= level for p, level in outcomes)


@each_new_case
def test_reference_levels_with_weights_batches_and_windows(case):
    rows = [{"decision_time": index, **test} for index, test in enumerate(case["tests"], 1)]
    for row in rows:
        row["status"] = "abandoned" if row.get("p_value", row.get("e_value")) is None else "done"
    results = list(replay(read(json.dumps(rows)), case["stream"]).results())
    taken = case.get("refused_from", len(rows) + 1) - 1
    levels = [t.alpha_t if t.decision_level is None else t.decision_level for t in results]
    assert levels[:taken] == close_to(case["alpha_t"][:taken])
    if "rejected" in case:
        assert [bool(t.rejected) for t in results[:taken]] == list(
            map(bool, case["rejected"][:taken])
        )


def test_a_batch_is_undecided_until_it_is_closed_and_has_ended():
    run = replay(read("batch,p\n1,0.001\n2,0.001\n2,\n"), {"procedure": "batch-bh"})
    assert [(t.rejected, t.final) for t in run.results()] == [(True, True), *[(None, False)] * 2]
    assert (run.summary.finished, run.summary.undecided) == (2, 1)
    with pytest.raises(InvalidInput, match="--column batch=NAME"):
        replay(read("p\n1\n"), {"procedure": "batch-bh"})


def test_order_is_by_start_then_row():
    rows = [f"t{n},2025-01-0{2 - n % 2}," for n in range(40)]
    expected = [f"t{n}" for n in (*range(1, 40, 2), *range(0, 40, 2))]
    assert story(read("id,date,pval\n" + "\n".join(rows))) == expected


def test_decision_times_win_over_timestamps_and_say_so():
    content = (
        "id,started_at,finished_at,decision_time,pval\n"
        f"a,{hour(0)},{hour(1)},9,1\nb,{hour(2)},{hour(3)},2,1\n"
    )
    assert story(history := read(content)) == ["a", "b", 2, 1]
    assert "--column decision_time=" in history.notes[0]
    assert story(read(content, columns=("decision_time=",))) == ["a", 1, "b", 2]


def test_a_stopped_stream_ends_its_tests_and_keeps_every_row():
    history = read("pval,decision.times\n0.001,3\nNA,\n0.001,3\n")
    run = replay(history, {"procedure": "lond", "gamma": {"kind": "uniform", "horizon": 2}})
    assert [(t.id, t.status, t.alpha_t, t.rejected) for t in run.results()] == [
        ("1", "finished", 0.025, True),
        ("2", "running", 0.025, None),
        ("3", "untested", None, None),
    ]
    assert (run.summary.running, run.summary.untested) == (1, 1)
    assert "1 of 3 tests are untested, from row 4" in run.notes[0]


def test_a_refusal_names_its_row():
    with pytest.raises(LagTooLarge, match=r"^Row 4: "):
        replay(read("pval,lags\n1,0\n1,0\n1,2\n"), {})


def test_a_procedure_reads_only_its_own_columns():
    history = read("pval,e_value,effect_size\n1,1e9,+3 points\n")
    assert replay(history, {"procedure": "e-lond"}).summary.discoveries == 1
    run = replay(history, {"procedure": "lond"})
    assert (run.summary.discoveries, run.notes) == (
        0,
        ["lond does not read the column effect_size."],
    )
    with pytest.raises(InvalidInput, match="Row 2, column 'effect_size'"):
        replay(history, {"procedure": "ero"})


def test_zero_p_values_are_pointed_out():
    assert "exactly 0: 1, the first in row 3" in read("id,pval\na,1\nb,0\n").notes[0]


def test_progress_rises_to_the_total():
    seen = []
    replay(read("pval\n" + "1\n" * 5000), {"procedure": "lond"}, lambda *pair: seen.append(pair))
    assert seen == [(4096, 5000), (5000, 5000)]
