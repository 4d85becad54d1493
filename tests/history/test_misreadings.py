"""Files that were once misread or badly refused, and others of their kinds."""

import json
import random
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from alphaledger import InvalidInput, Stream
from alphaledger.core.inference.looks import too_little_data_error
from alphaledger.core.results import Arm, Result
from alphaledger.core.steps import LookStep
from alphaledger.history.replay import replay
from tests.history.files import DATA, ends, p_values, read, said, starts, story
from tests.reference import close_to

STEADY = {"procedure": "saffron-steady"}
ASOS = Path(__file__).parents[3] / "shared" / "data" / "asos.csv"


def text(name):
    return (DATA / "faults" / name).read_text(encoding="utf-8")


def results(content, settings=STEADY, **options):
    return list(replay(read(content, **options), settings).results())


def fisher(control_n, control, treatment_n, treatment):
    table = [[treatment, treatment_n - treatment], [control, control_n - control]]
    return 2 * stats.fisher_exact(table, alternative="greater").pvalue


@pytest.mark.parametrize(
    "content",
    [
        text("is_control.csv"),
        "variant,Role,users,conversions\na,treatment,10000,1300\nb,Control,10000,1000",
        "variant,baseline,users,conversions\n0,0,10000,1300\n1,1,10000,1000",
    ],
)
def test_a_column_may_mark_the_control(content):
    (test,) = results(content)
    assert test.verdict == "win"
    assert [test.estimate, test.p_value] == close_to([0.03, fisher(10000, 1000, 10000, 1300)])


def test_a_control_is_not_guessed_against_the_file():
    with pytest.raises(InvalidInput, match=r"Row 4.*no control"):
        read(text("is_control.csv") + "next,a,false,99,9\nnext,b,false,99,9\n")
    guessed = read("variant,got_treatment,users,conversions\na,1,99,9\nb,0,99,9")
    assert "'got_treatment' may say which" in guessed.warnings()[0]


@pytest.mark.parametrize("name", ["nfd_names.csv", "converted_users.csv"])
def test_two_arms_are_one_test(name):
    (test,) = results(text(name))
    assert (test.verdict, [test.p_value]) == ("win", close_to([fisher(4000, 400, 4000, 500)]))


@pytest.mark.parametrize("columns", [(), ("started_at=",)])
def test_the_tests_of_one_experiment_start_together(columns):
    stream = Stream()
    expected = [stream.start().alpha_t for _ in range(3)]
    for number, p_value in enumerate((0.001, 0.008, 0.015), 1):
        stream.finish(number, p_value)
    expected += [stream.start().alpha_t for _ in range(3)]
    found = results(text("siblings.csv"), {}, columns=columns)
    assert [test.alpha_t for test in found] == close_to(expected)


@pytest.mark.parametrize(
    ("content", "options", "ends_at"),
    [
        ("variant,n,successes\nA,99,9\nB,99,9\nC,99,9", {}, "..12"),
        ("experiment,metric,p\nx,a,1\ny,a,1\nx,b,1\nz,a,1", {}, "..2.13.4"),
        ("experiment,metric,start,p\nx,a,2025-01-01,1\nx,b,2025-02-01,1", {}, ".1.2"),
        ("id,experiment,p\na,,1\nb,,1", {}, ".1.2"),
        ("experiment,metric,n,effect,se\nx,a,200,9,1\nx,b,200,9,1", {"planned_n": 200}, "..12"),
    ],
)
def test_which_rows_are_of_one_experiment(content, options, ends_at):
    told = story(read(content, **options))
    assert "".join(str(step) if isinstance(step, int) else "." for step in told) == ends_at


def test_a_ramp_up_is_warned_of():
    (doubt,) = replay(read(text("split_changes.csv")), STEADY).doubts
    assert (
        "Row 2: The split changed: the treatment had 10.0% of the earlier units and 50.0%" in doubt
    )


def test_a_file_of_hits_alone_is_doubted():
    computed = "estimate,se\n" + "".join(f"{3 + n * 7 % 11},1\n" for n in range(25))
    for content in (text("only_hits.csv"), computed):
        assert "only the significant tests" in read(content).warnings()[0]
    assert read(computed + "0.1,1\n").warnings() == []


def test_separate_pairs_agree_by_chance():
    assert read(text("pairs_not_sorted.csv")).sorted_warning("saffron") is None
    draw = random.Random(1).gauss
    for size, groups in ((2, 30), (6, 3)):
        rows = (
            f"m{metric},{estimate},1"
            for metric in range(groups)
            for estimate in sorted(draw(0, 1) for _ in range(size))
        )
        history = read("metric,estimate,se\n" + "\n".join(rows))
        assert "sorted by estimate" in history.sorted_warning("saffron")


def test_row_names_beside_a_blank_last_column():
    assert p_values(read(text("row_names.txt"))) == [0.61, 0.83, 0.0001]
    unsure = read(text("row_names.txt").replace('"1"', "0.9"))
    assert "one cell more than the header" in unsure.warnings()[0]
    assert p_values(read("id,p,lift\n1,0.5,0.1,\n2,0.25,0.2,\n")) == [0.5, 0.25]


def test_computed_p_values_are_held_against_the_files_own():
    content = text("std_is_se.csv")
    for history in (read(content, columns="p_value="), read(content.replace("p_value", "raw p"))):
        (warning,) = history.warnings()
        assert "disagree" in warning
        assert "'test_std' may describe the mean" in warning
    agreeing = read("estimate,se,p\n3,1,0.0027\n40,1,0\n", columns="p_value=")
    assert "disagree" not in said(agreeing)


def test_numbered_batches_out_of_order():
    assert "out of order, from row 3" in read(text("batch_order.csv")).warnings()[0]
    assert read("p,team,batch\n1,a,b9\n1,b,b1\n1,a,b10\n").warnings() == []


LOOKS = text("look_same_n.csv").replace("900,5.2,2,910,5.3,2", "{}")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (text("look_empty_first.csv"), "no units: row 2"),
        (text("look_no_variance.csv"), "variance is blank: row 2"),
        (text("look_same_n.csv"), "no more units than the one before: row 3"),
        (LOOKS.replace("900,5.0,2,910", "9,5.0,2,9").format("900,5,2,910,5.1,2"), "too little"),
        (LOOKS.format("950,0,0,950,0,0"), "any variance: row 3"),
        (LOOKS.format(",5,2,950,5,2"), "part of a result: row 3"),
    ],
)
def test_an_unusable_look_is_skipped_with_a_note(content, note):
    lines = content.splitlines()
    ((test,), (alone,)) = results(content), results(f"{lines[0]}\n{lines[-1]}")
    assert (test.verdict, test.p_value) == ("win", alone.p_value)
    assert note in said(read(content))


def test_a_skipped_last_look_still_ends_its_test_at_its_own_time():
    sizes = (100, 200, 300, 290, 400, 500, 600, 0)
    rows = (f"a,2025-01-0{day},{n},0,1,{not n}\n" for day, n in enumerate(sizes, 1))
    history = read("id,as_of,n,estimate,se,final\n" + "".join(rows), planned_n=900)
    looks = [step for step in history.steps() if isinstance(step, LookStep)]
    assert [look.n for look in looks] == [100, 200, 300, 400, 500, 600, 600]
    assert (looks[-1].final, looks[-1].looked_at[:10]) == (True, "2025-01-08")
    assert "fewer units than at the look before: row 5" in said(history)
    assert replay(history, STEADY).summary.finished == 1


def test_a_day_that_lacks_an_arm_is_skipped():
    rows = ["1,A,500,50", "1,B,500,55", "2,B,700,90", "3,A,1000,100", "3,B,1000,180"]
    content = "date,variant,users,conversions\n" + "".join(f"2025-01-0{row}\n" for row in rows)
    assert "no row for that time: row 4" in said(read(content, planned_n=4000))
    assert results(content, planned_n=4000)[0].verdict == "win"


@pytest.mark.parametrize("totals", ["40,0,42,0", "40,40,42,42", "0,0,42,3"])
def test_an_unusable_test_costs_only_its_own_result(totals):
    content = text("no_events.csv").replace("40,0,42,0", totals)
    found = [(test.status, test.verdict) for test in results(content)]
    assert found == [("finished", "win"), ("abandoned", None), ("finished", "inconclusive")]
    assert "row 3 have no result" in said(read(content))


@pytest.mark.parametrize("totals", ["1,5,,9,5,1", "9,5,0,9,6,0", "9,5,,9,5,1"])
def test_unusable_means(totals):
    content = f"n_a,mean_a,sd_a,n_b,mean_b,sd_b\n{totals}\n90,5,1,90,6,1\n"
    assert [test.status for test in results(content)] == ["abandoned", "finished"]


def test_daily_counts_can_be_added_up():
    (test,) = results(text("daily_counts.csv"), add_up=True)
    assert [test.p_value] == close_to([fisher(5185, 517, 5209, 671)])
    history = read(text("daily_counts.csv"), add_up=True)
    times = starts(history)[0].started_at[:10], ends(history)[0].finished_at[:10]
    assert times == ("2025-03-03", "2025-03-07")
    looks = read(text("daily_counts.csv"), add_up=True, planned_n=10_000).steps()
    sizes = [step.control["n"] for step in looks if isinstance(step, LookStep)]
    assert sizes == [1010, 2200, 3105, 4205, 5185]


def test_daily_means_add_up_to_those_of_all_the_units():
    rng = np.random.default_rng(1)
    days = {arm: [1e6 + rng.lognormal(size=n) for n in (1, 40, 0, 7)] for arm in "AB"}
    rows = [
        {"variant": arm, "n": len(units)}
        | ({"mean": units.mean()} if len(units) else {})
        | ({"sd": units.std(ddof=1)} if len(units) > 1 else {})
        for day in range(4)
        for arm in days
        for units in [days[arm][day]]
    ]
    lines = (",".join(str(row.get(name, "")) for name in rows[2]) for row in rows)
    (end,) = ends(read("variant,n,mean,sd\n" + "\n".join(lines), add_up=True))
    for totals, arm in ((end.control, "A"), (end.treatment, "B")):
        units = np.concatenate(days[arm])
        assert totals == pytest.approx(
            {"n": 48, "mean": units.mean(), "variance": units.var(ddof=1)}
        )


def test_daily_counts_with_no_dates_are_doubted_as_looks():
    content = "n,estimate,se\n" + "".join(f"{n},0,1\n" for n in (1010, 1190, 905, 1100))
    assert "--add-up" in read(content, planned_n=9000).warnings()[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text("daily_counts.csv"), {}, "add them up with --add-up"),
        (text("daily_counts.csv"), {"planned_n": 9000}, "n must grow.*--add-up"),
        (text("daily_counts.csv").replace("905,92", "905,"), {"add_up": True}, "Row 6.*blank"),
        (text("daily_counts.csv").replace("new", "New", 1), {"add_up": True}, "'New', 'new'"),
        (text("daily_counts.csv").replace("control", "ctrl", 1), {"planned_n": 9}, "one name"),
        ("id,p\na,1\na,1", {"add_up": True}, "Only each arm's n"),
        (text("per_user.csv"), {}, "each row is one user. Total them by arm"),
        ("group,converted\ncontrol,1\ntest,0", {}, "If each row is one user"),
        (text("transposed.csv"), {}, "on its side"),
        (",Control,Variant\nVisitors,90,90\nConversions,9,9", {}, "on its side"),
        (text("segments.csv"), {}, "'segment' tells the rows apart.*--column metric=segment"),
        ("id,country,p\na,UK,1\na,US,1", {}, "'country' tells them apart"),
        (text("blank_control_n.csv"), {}, "Row 2, column 'users'"),
        ("variant,users,mean,sd\nA,9,,1\nB,9,1,1", {}, "Row 2, column 'mean'"),
        ("variant,users,orders\nA,9,10\nB,9,1", {}, "Row 2, column 'orders'.*more successes"),
        ("a,b\n1,2", {}, "A row for each test needs.*A row for each arm needs"),
    ],
)
def test_a_refusal_names_the_real_cause(content, options, message):
    with pytest.raises(InvalidInput, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "metadata"),
    [
        (
            "p,Status\n1,Shipped\n1,Rolled back\n1,done",
            [{"shipped": True}, {"shipped": False}, None],
        ),
        ("p,Shipped?\n1,yes\n1,0\n1,", [{"shipped": True}, {"shipped": False}, None]),
        ("p,outcome\n1,yes", [None]),
        ('p,lift,metadata\n1,3%,"{""a"":1}"\nNA,,', [{"estimate_is_lift": True, "a": 1}, None]),
        ("p,Lift (%)\n1,0.3", [None]),
        ("p,lift\n1,3.1", [None]),
        ("p,absolute lift\n1,3%", [None]),
    ],
)
def test_what_reports_need_is_kept_in_the_metadata(content, metadata):
    assert [step.metadata for step in starts(read(content))] == metadata


@pytest.mark.slow
@pytest.mark.skipif(not ASOS.exists(), reason="The ASOS data set is not beside the checkout.")
def test_the_asos_experiments_are_read_as_looks():
    history = read(ASOS.read_bytes(), planned_n=2_000_000)
    assert (len(history), sum(history.values("has_looks"))) == (396, 381)
    assert [len(rows) for rows, _ in history.skipped] == [8, 779, 1, 669, 8]
    assert replay(history, STEADY).summary.untested == 0


SIZES = list(product((49, 50, 51, 400), repeat=2))
NEAR_THE_LEAST = {
    "estimates": [Result(n=n, estimate=0, standard_error=1) for n in (99, 100)],
    "counts": [
        Result(control=Arm(a, x), treatment=Arm(b, y))
        for (a, b), (x, y) in product(SIZES, product((1, 9, 10, 11, 39, 40, 41), repeat=2))
    ],
    "means": [
        Result(control=Arm(a, None, 5, x), treatment=Arm(b, None, 5, y))
        for (a, b), (x, y) in product(SIZES, [(0, 1), (1, 0), (1, 1)])
    ],
}


@pytest.mark.parametrize("kind", NEAR_THE_LEAST)
def test_a_file_skips_just_the_looks_that_a_live_test_refuses_as_too_small(kind):
    looks = NEAR_THE_LEAST[kind]
    rows = [{"id": str(number), **look.as_dict()} for number, look in enumerate(looks)]
    taken = read(json.dumps(rows), planned_n=9000).values("has_looks")
    assert list(taken) == [not too_little_data_error(look) for look in looks]
