"""The table of totals for one look at an experiment."""

import io

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from alphaledger import InvalidInput
from alphaledger.history.options import ReadOptions
from alphaledger.history.totals import read_totals
from tests.history.files import workbook

ROWS = [
    {"arm": "control", "metric": "orders", "n": 9000, "successes": 900},
    {"arm": "new", "metric": "orders", "n": 9012, "successes": 1030},
    {"arm": "control", "metric": "revenue", "n": 9000, "mean": 5.5, "variance": 400},
    {"arm": "new", "metric": "revenue", "n": 9012, "estimate": 0.25, "standard_error": 0.125},
]
PASTED = """Variation\tKPI\tUsers\tConversions\tAvg\tStd Dev\tEffect\tSE
control\torders\t9,000\t900\t\t\t\t
new\torders\t9,012\t1,030\t\t\t\t
control\trevenue\t9,000\t\t$5.50\t20\t\t
new\trevenue\t9,012\t\t\t\t0.25\t0.125
"""
KINDS = {
    "dicts": lambda: ROWS,
    "pandas": lambda: pd.DataFrame(ROWS),
    "grouped": lambda: pd.DataFrame(ROWS).set_index(["arm", "metric"]),
    "nullable": lambda: pd.DataFrame(ROWS).convert_dtypes(),
    "polars": lambda: pl.DataFrame(ROWS),
    "arrow": lambda: pa.Table.from_pandas(pd.DataFrame(ROWS)),
    "parquet": lambda: pd.DataFrame(ROWS).to_parquet(),
    "pasted": PASTED.encode,
    "file": lambda: io.BytesIO(PASTED.encode()),
    "xlsx": lambda: workbook(a=[line.split("\t") for line in PASTED.splitlines()]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_data_gives_the_same_rows(kind):
    totals = read_totals(KINDS[kind]())
    assert totals == (ROWS, [])
    assert {type(totals.rows[0][name]) for name in ("n", "successes")} == {int}


def test_beside_estimates_the_means_are_kept_for_the_lift():
    content = b"arm,n,mean,var,effect,se\nA,90,5,,,\nB,90,6,4,1,0.5\n"
    control, variant = read_totals(content, metric="m").rows
    assert control.keys() == {"arm", "metric", "n", "mean"}
    assert variant.keys() == control.keys() | {"estimate", "standard_error"}


def test_names_are_matched_to_the_experiments():
    content = b"arm,metric,n,successes\nControl,ORDERS,9,1\nblue,orders,9,1\n"
    rows, _ = read_totals(content, arms=["control", "Blue", "blue"], metrics=["orders"])
    assert [(row["arm"], row["metric"]) for row in rows] == [
        ("control", "orders"),
        ("blue", "orders"),
    ]
    for arms in (["control", "bleu"], ["control", "Blue", "BLUE"]):
        with pytest.raises(InvalidInput, match="Row 3, column 'arm': the experiment has no arm"):
            read_totals(content, arms=arms)


def test_a_string_is_a_path(tmp_path):
    (path := tmp_path / "totals.tsv").write_text(PASTED)
    assert read_totals(str(path)).rows == read_totals(path).rows == ROWS


def test_what_is_left_out_is_noted():
    content = b"who,n,orders,mean,var,day\nA,10,1,0.1,0.1,x\nB,,,,,x\nC,9,,5,,x\n"
    rows, notes = read_totals(content, ReadOptions(columns={"arm": "who"}), metric="m")
    assert rows == [{"arm": "A", "metric": "m", "n": 10, "successes": 1}]
    assert notes == ["Columns not read: 'day'.", "Skipped, since a figure is blank: rows 3, 4."]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("arm,n,successes\nA,9,1", "no column metric"),
        ("metric,n,successes\nm,9,1", "no column arm.*--column arm=NAME"),
        ("arm,metric,users,visitors,successes\nA,m,9,9,1", "could each be n"),
        ("arm,metric,n,successes\nA,m,9,1\nA,m,9,2", "Row 3.*a row already"),
        ("arm,metric,n,successes\nA,m,9,1\nB,,9,2", "Row 3, column 'metric'"),
        ("arm,metric,n,successes\nA,m,,1", "Row 2, column 'n'"),
        ("arm,metric,n,successes\nA,m,9,many", "Row 2, column 'successes'"),
        ("arm,metric,n,successes,mean,sd\nA,m,9,1,5,2", "both successes and a mean"),
        ("arm,metric,n,successes\nA,m,9,90", "Row 2, column 'successes'.*more successes"),
        ("arm,metric,n,successes\nA,m,9,10%", "Row 2.*'10%' is a rate.*count of units"),
        ("arm,metric,n,successes\nA,m,9,100%", "'100%' is a rate"),
        ("arm,metric,n,lift,se\nB,m,9,3%,1", "one scale"),
    ],
)
def test_a_bad_table_names_the_cause(content, message):
    with pytest.raises(InvalidInput, match=message):
        read_totals(content.encode())
