"""`alphaledger.replay`, on data frames, lists and paths."""

import json
import random
import sys
from datetime import date
from pathlib import Path

import narwhals as nw
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import alphaledger
from alphaledger import HistoryWarning, InvalidInput, Stream
from tests.history.files import p_values, read, run

YEAR = Path(__file__).parents[3] / "shared" / "data" / "simulated-year.xlsx"
TESTS = [
    {"id": "late", "start": date(2025, 3, 1), "end": date(2025, 3, 9), "lift": -0.1, "p": 1e-4},
    {"id": "first", "start": date(2025, 1, 1), "end": date(2025, 2, 1), "lift": 0.1, "p": 1e-4},
    {"id": "open", "start": date(2025, 4, 1), "end": None, "lift": None, "p": None},
    {"id": "second", "start": date(2025, 1, 9), "end": date(2025, 2, 9), "lift": 0.1, "p": 0.03},
]
KINDS = {
    "list": list,
    "pandas": lambda rows: pd.DataFrame(rows, index=[7, 7, 3, 1]),
    "pandas with times": lambda rows: pd.DataFrame(rows).astype(
        {"start": "datetime64[ns]", "end": "datetime64[ns]"}
    ),
    "polars": pl.DataFrame,
    "arrow": pa.Table.from_pylist,
}


def column(table, name):
    if isinstance(table, list):
        return [row[name] for row in table]
    return [None if pd.isna(value) else value for value in nw.from_native(table)[name].to_list()]


def levels_by_hand():
    stream = Stream(procedure="saffron-steady")
    first, second = stream.start(), stream.start()
    stream.finish(1, 1e-4), stream.finish(2, 0.03)
    late = stream.start()
    stream.finish(3, 1e-4)
    return [test.alpha_t for test in (late, first, stream.start(), second)]


@pytest.mark.parametrize("kind", KINDS)
def test_her_rows_come_back_in_her_order_and_her_kind_of_frame(kind, capsys):
    given = KINDS[kind](TESTS)
    found = alphaledger.replay(given, procedure="saffron-steady")
    assert type(found) is type(given)
    assert column(found, "id") == ["late", "first", "open", "second"]
    assert column(found, "alpha_t") == levels_by_hand()
    assert column(found, "verdict") == ["loss", "win", None, "inconclusive"]
    assert column(found, "rejected") == [True, True, False, False]
    assert column(found, "reason")[3] == "Its p-value, 0.03, is above its level, 0.00165."
    assert "'p' as p_value" in capsys.readouterr().err
    assert "alpha_t" not in TESTS[0]
    if isinstance(given, pd.DataFrame):
        pd.testing.assert_frame_equal(found[given.columns], given)


@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_a_path_gives_a_list(tmp_path, write):
    getattr(pd.DataFrame(TESTS), write)(path := tmp_path / "tests", index=False)
    found = alphaledger.replay(path, procedure="saffron-steady", quiet=True)
    assert column(found, "alpha_t") == levels_by_hand()
    assert column(found, "id") == column(TESTS, "id")


def test_the_commands_output_has_each_tests_row():
    content = pd.DataFrame(TESTS).to_csv(index=False)
    found = json.loads(run("replay - --format json", content).stdout)
    assert [test["row"] for test in found] == [3, 5, 2, 4]
    table = run("replay -", content).stdout.splitlines()
    assert [line.split()[2] for line in table[:5]] == ["row", "3", "5", "2", "4"]


def test_rows_that_are_no_tests_say_why():
    arms = [
        ("x", "A", 900, 90),
        ("x", "B", 900, 150),
        (None,) * 4,
        ("y", "A", 9, 0),
        ("y", "B", 9, 0),
    ]
    frame = pd.DataFrame(arms, columns=["experiment", "arm", "n", "orders"]).assign(reason=None)
    with pytest.warns(HistoryWarning, match="no unit in either arm is a success: row 5"):
        found = alphaledger.replay(frame, quiet=True)
    assert column(found, "verdict") == [None, "win", None, None, None]
    assert "no test of its own" in found["replay_reason"][0]
    assert found["replay_reason"][4] == "Skipped, since no unit in either arm is a success."
    assert found["p_value"][1] < 1e-4


def test_doubts_are_warnings_and_advice_is_in_pythons_terms():
    frame = pl.DataFrame({"raw p": [n / 30 for n in range(1, 30)]})
    with pytest.raises(InvalidInput, match=r"columns=\{'p_value': 'raw p'\}"):
        alphaledger.replay(frame)
    with pytest.warns(HistoryWarning, match="sorted by p-value") as caught:
        alphaledger.replay(frame, columns={"p_value": "raw p"}, quiet=True)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        ([0.1, 0.2], {}, "Cannot read a table from this list"),
        (pd.Series([0.1]), {}, "this Series"),
        (pl.DataFrame(TESTS).lazy(), {}, "Collect it first"),
        (pd.DataFrame([[1, 1]], columns=["p", "p"]), {}, "one name"),
        (pd.DataFrame({"p": []}), {}, "empty"),
        (pd.DataFrame({"p": [0.5, 7]}), {}, "Row 2, column 'p'"),
        (TESTS, {"alhpa": 0.1}, "alpha"),
    ],
)
def test_bad_input_names_the_cause(data, settings, message):
    with pytest.raises(InvalidInput, match=message):
        alphaledger.replay(data, **settings)


def test_parquet_keeps_its_types(monkeypatch):
    frame = pd.DataFrame({"id": pd.Categorical(["007", "NA1"]), "p": [0.125, None]})
    frame["start"] = pd.to_datetime(["2025-01-01T00:00:00.000000001+01:00"] * 2)
    history = read(content := frame.to_parquet())
    assert (list(history.values("id")), p_values(history)) == (["007", "NA1"], [0.125, None])
    assert next(history.values("started_at")) == "2024-12-31T23:00:00.000000Z"
    with pytest.raises(InvalidInput, match="is damaged"):
        read(content[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InvalidInput, match=r"pip install 'alphaledger\[parquet\]'"):
        read(content)


@pytest.mark.skipif(not YEAR.exists(), reason="The simulated year is not beside the checkout.")
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas])
def test_a_shuffled_year_has_the_commands_levels(kind):
    def by_command(file, content=None):
        found = json.loads(
            run(f"replay {file} --procedure saffron-steady --format json", content).stdout
        )
        return [test["alpha_t"] for test in sorted(found, key=lambda test: test["row"])]

    def by_function(frame):
        return column(
            alphaledger.replay(kind(frame), procedure="saffron-steady", quiet=True), "alpha_t"
        )

    year = pd.read_excel(YEAR)
    shuffled = year.sample(frac=1, random_state=1)
    assert by_function(shuffled) == by_command("-", shuffled.to_csv(index=False))
    # Within one day only the rows' order tells which test came first, so keep that order.
    days = [day for _, day in year.groupby("Start Date")]
    random.Random(1).shuffle(days)
    levels = by_command(YEAR)
    assert by_function(pd.concat(days)) == [levels[at] for at in pd.concat(days).index]
