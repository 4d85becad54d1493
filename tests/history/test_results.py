"""Labels, weights, summaries and looks."""

import json
import math
from itertools import pairwise

import pytest
from scipy import stats

from alphaledger import InvalidInput, Stream
from alphaledger.core.steps import LookStep
from alphaledger.history.replay import replay
from tests.history.files import ends, read, run, said, starts, story
from tests.reference import close_to

EVEN = {"procedure": "alpha-spending", "gamma": {"kind": "uniform", "horizon": 5}}  # 0.01 each.
Z_TEST = 2 * stats.norm.sf(3)
WELCH = stats.ttest_ind_from_stats(11, 3, 90, 10, 2, 100, equal_var=False).pvalue
FISHER = 2 * stats.fisher_exact([[600, 4400], [500, 4500]], alternative="greater").pvalue


def results(content, settings=EVEN, **options):
    return list(replay(read(content, **options), settings).results())


@pytest.mark.parametrize(
    ("content", "p_value", "estimate"),
    [
        ("estimate,standard_error\n0.3,0.1\n", Z_TEST, 0.3),
        ("Lift,Std. Error\n-3%,1%\n", Z_TEST, -0.03),
        ("effect;SE;alternative\n0,3;0,1;Greater\n", Z_TEST / 2, 0.3),
        (
            "control_n,control_successes,treatment_n,treatment_successes\n5000,500,5000,600",
            FISHER,
            0.02,
        ),
        (
            'Visitors A,Conversions A,Visitors B,Conversions B\n"5,000",500,"5,000",600',
            FISHER,
            0.02,
        ),
        (
            "Control Users;Control Conv;Variant Users;Variant Conv\n5.000;500;5.000;600",
            FISHER,
            0.02,
        ),
        ("n_ctrl,mean_ctrl,var_ctrl,n_trt,mean_trt,var_trt\n100,10,4,90,11,9\n", WELCH, 1),
        ("Control N,Control Avg,Control SD,Test N,Test Avg,Test SD\n100,$10,2,90,$11,3", WELCH, 1),
        (
            '{"control": {"n": 5000, "successes": 500},"treatment": {"n": 5000, "successes": 600}}',
            FISHER,
            0.02,
        ),
        (
            "experiment,variation,users,conversions\nx,New,5000,600\nx,Control,5000,500",
            FISHER,
            0.02,
        ),
        ("effect size,SE\n0.3,0.1\n", Z_TEST, 0.3),
        ("Lift,SE\n(0.3),0.1\n", Z_TEST, -0.3),
        ("Improvement,SEM\n30%,10%\n", Z_TEST, 0.3),
        ("event.e,n.e,event.c,n.c\n600,5000,500,5000", FISHER, 0.02),
        (
            "Variant A N,Variant A Orders,Variant B N,Variant B Orders\n5000,500,5000,600",
            FISHER,
            0.02,
        ),
        ("num_users_a,num_conversions_a,num_users_b,conv_b\n5000,500,5000,600", FISHER, 0.02),
        ("arm,n,mean,sd\nA,100,10,2\nB,90,11,3\n", WELCH, 1),
    ],
)
def test_summaries_under_the_headers_that_people_use(content, p_value, estimate):
    (test,) = results(content)
    assert [test.p_value, test.estimate] == close_to([p_value, estimate])
    assert test.rejected == (p_value <= 0.01)
    assert read(content).warnings() == []


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Lift,SE\n3,1%", "same scale"),
        ("Lift (%),SE\n3,0.01", "same scale"),
        ("Estimate,Std. Error,Pr(>|t|)\n3,1,0.02", "may hold the file's own"),
        ("a_n,a_conversions,b_n,b_clicks\n5000,50,5000,900", "different things"),
        ("a_users,a_x,b_sessions,b_x\n5000,500,9000,500", "different things"),
        ("base_n,base_x,variant_n,variant_x,variant2_n,variant2_x\n99,9,99,9,99,9", "further arms"),
    ],
)
def test_summaries_that_may_not_belong_together(content, warning):
    assert [warning in text for text in read(content).warnings()] == [True]


def test_a_bad_estimate_beside_the_arms_columns_is_named():
    with pytest.raises(InvalidInput, match="'lift': 'up' is not a number"):
        read("lift,se,a_n,a_x,b_n,b_x\nup,0.1,,,,\n")


def test_a_third_arm_is_no_control():
    with pytest.raises(InvalidInput, match="neither is plainly the control"):
        read("users_b,conv_b,users_c,conv_c\n5000,500,5000,600")


def test_each_arm_is_paired_with_its_own_control():
    rows = [
        "x,old,a,10,1",
        "x,old,b,20,2",
        "y,new,a,30,3",
        "x,new,b,40,4",
        "y,old,a,50,5",
        "x,new,a,60,6",
    ]
    content = "\n".join(["experiment,variant,metric,n,successes", *rows])
    history = read(content, control="old")
    assert [step.key for step in starts(history)] == ["y/new/a", "x/new/b", "x/new/a"]
    assert [(e.control["n"], e.treatment["n"]) for e in ends(history)] == [
        (50, 30),
        (20, 40),
        (10, 60),
    ]
    with pytest.raises(InvalidInput, match=r"no control.*--control"):
        read(content)


def test_a_p_value_wins_and_its_absence_means_running():
    content = "id,p,control_n,control_successes,treatment_n,treatment_successes\n"
    first, second = results(content + "a,0.001,100,30,100,20\nb,,100,10,100,90\n")
    assert (first.p_value, first.verdict, second.status) == (0.001, "loss", "running")
    mixed = results("p,estimate,se\n0.2,,\n,0.3,0.1\n")
    assert [test.p_value for test in mixed] == close_to([0.2, Z_TEST])


def test_new_columns_do_not_change_a_file_of_p_values():
    plain = results("p\n0.001\n0.002\n0.5\n", {})
    header = "p,lift,se,alternative,dataset,planned_n,weight,metric,experiment"
    odd = "".join(f"{p},n.s.,0,B,GSE1,900,70 kg,m,x\n" for p in (0.001, 0.002, 0.5))
    assert [t.alpha_t for t in results(f"{header}\n{odd}", {})] == [t.alpha_t for t in plain]
    told = said(read(f"{header}\n{odd}"))
    assert all(text in told for text in ("'n.s.'", "dataset=dataset", "Rows 2 and 3"))


def test_a_dataset_holds_its_tests_until_it_closes():
    content = "p,team,dataset,batch_closed_after\n1e-9,a,cohort,2\n1e-9,b,cohort,2\n1,a,,\n"
    stream = Stream()
    levels = [stream.start().alpha_t, stream.start().alpha_t]
    stream.finish(1, 1e-9), stream.finish(2, 1e-9)
    found = results(content, {}, columns=("dataset=dataset",))
    assert [test.alpha_t for test in found] == close_to([*levels, stream.next_alpha_t])


def test_weights_share_out_the_first_pot():
    found = results("Weight,p\n2,\n,NA\n0.25,\n", {"procedure": "saffron-steady"})
    paid = [clock / (clock + 15) for clock in (0, 2, 3, 3.25)]
    expected = [0.8 * 0.0375 * (b - a) for a, b in pairwise(paid)]
    assert [test.alpha_t for test in found] == close_to(expected)
    with pytest.raises(InvalidInput, match=r"Row 2: .*4"):
        results("weight,p\n9,1\n", {"procedure": "saffron-steady"})


def test_wins_and_losses_are_shown_apart():
    content = "id,lift,better,p\na,2%,,1e-9\nb,2%,lower,1e-9\nc,,,1e-9\nd,1%,,0.9\n"
    shown = run("replay -", content).stdout
    assert "Discoveries: 3 (1 win, 1 loss, 1 of unknown direction)" in shown
    verdicts = [t["verdict"] for t in json.loads(run("replay - --format json", content).stdout)]
    assert verdicts == ["win", "loss", "discovery", "inconclusive"]


def sequential_p(z, n, planned, level=0.01):
    tuning = -2 * math.log(level)
    k = n / planned * (tuning + math.log(1 + tuning))
    return min(1, math.sqrt(1 + k) / math.exp(z * z * k / (2 * (1 + k))))


LOOKS = """id,start,date,n,estimate,se,planned_n
a,2025-01-01,2025-01-04,3000,0.4,0.1,3000
a,2025-01-01,2025-01-02,1000,0.1,0.1,3000
a,2025-01-01,2025-01-03,2000,0.5,0.1,3000
b,2025-01-02,2025-01-05,1000,0.2,0.1,2000
b,2025-01-02,2025-01-06,1000,0.2,0.1,2000
b,2025-01-02,2025-01-07,2000,0.1,0.1,2000
c,2025-01-06,2025-01-07,1000,0.1,0.1,9000
"""


def test_repeated_rows_are_looks():
    a, b, c = results(LOOKS)
    assert (a.verdict, b.verdict, c.status) == ("win", "inconclusive", "running")
    expected = [sequential_p(5, 2000, 3000), sequential_p(2, 1000, 2000)]
    assert [a.p_value, b.p_value] == close_to(expected)
    assert story(read(LOOKS)) == ["a", "b", 1, 1, 1, 2, "c", 2, 3]


def test_looks_by_size_follow_the_rows():
    content = "id,n,estimate,se\na,100,0,1\nb,100,0,1\na,200,0,1\nc,200,0,1\nb,200,0,1\n"
    with pytest.raises(InvalidInput, match=r"Rows 2 and 4.*--planned-n"):
        read(content)
    history = read(content, planned_n=200)
    assert story(history) == ["a", 1, "b", 1, 2, "c", 2, 3]
    assert [s.final for s in history.steps() if isinstance(s, LookStep)] == [0, 1, 0, 1, 1]


def test_looks_with_a_row_for_each_arm():
    rows = ["1,A,500,50", "1,B,500,55", "2,A,1000,100", "2,B,1000,180"]
    content = "date,variant,users,conversions\n" + "".join(f"2025-01-0{row}\n" for row in rows)
    (test,) = results(content, planned_n=4000)
    assert (test.verdict, round(test.estimate, 9)) == ("win", 0.08)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("estimate,se\n0.1,\n", {}, "Row 2, column 'se'.*part of a result"),
        ("estimate,se\n0.1,0\n", {}, "Row 2, column 'se'.*above 0"),
        ("n_a,conv_a,n_b,conv_b\n10,11,10,1\n", {}, "Row 2: control.successes"),
        ("n_a,conv_a,n_b,conv_b\n10,1,,1\n", {}, "Row 2, column 'n_b'"),
        ("variant,n,successes\nA,9,1\nB,9,1\nA,9,2\n", {}, "Row 4.*control already"),
        ("id,p\na,0.2\na,0.01\n", {"planned_n": 100}, "P-values alone"),
        ("id,n,estimate,se\na,100,0,1\n", {"looks": True}, "planned"),
        ("id,estimate,se\na,0,1\n", {"planned_n": 100}, "Row 2.*units so far"),
        (LOOKS.replace("2000,0.5", "900,0.5"), {}, "Row 4: n must grow"),
        (LOOKS.replace("0.5,0.1,3000", "0.5,0.1,5000"), {}, "'planned_n': it is fixed"),
        (LOOKS.replace("06,2025-01-07", "06,2025-01-05"), {}, "Row 8.*before its test started"),
    ],
)
def test_impossible_results_name_their_row(content, options, message):
    with pytest.raises(InvalidInput, match=message):
        results(content, **options)
