"""Frames and paths into the client, and frames out of it."""

import csv

import narwhals
import pandas
import polars
import pyarrow
import pytest

from alphaledger.client import frames, to_frame
from alphaledger.core.errors import InvalidInput
from tests.client.guides import ROOT

HISTORY = ROOT / "examples" / "history.csv"
KINDS = {
    "path": lambda path: path,
    "text path": str,
    "pandas": pandas.read_csv,
    "polars": polars.read_csv,
    "arrow": lambda path: polars.read_csv(path).to_arrow(),
    "dicts": lambda path: list(csv.DictReader(path.read_text().splitlines())),
}
LIBRARIES = {"pandas": pandas.DataFrame, "polars": polars.DataFrame, "pyarrow": pyarrow.Table}


def rows(frame):
    return narwhals.from_native(frame).rows(named=True)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_history_imports_as_its_file_does(client, name, kind):
    with HISTORY.open("rb") as file:
        client.import_history(f"{name}.file", file, create={})
    client.import_history(name, KINDS[kind](HISTORY), create={})
    given, filed = (
        [(test.alpha_t, test.p_value, test.verdict) for test in client.tests(stream)]
        for stream in (name, f"{name}.file")
    )
    assert (given, len(given)) == (filed, 12)


def test_a_history_takes_a_dict_of_columns_and_gets_advice_in_python(client, name):
    frame = pandas.DataFrame({"chance": [0.0001, 0.5]})
    with pytest.raises(InvalidInput, match="columns="):
        client.import_history(name, frame, create={})
    imported = client.import_history(name, frame, create={}, columns={"p_value": "chance"})
    assert imported.counts.discoveries == 1
    with pytest.raises(InvalidInput, match="Give a path"):
        client.import_history(name, 7)


@pytest.mark.parametrize("library", LIBRARIES)
def test_tests_come_back_as_a_frame_of_plain_cells(client, name, library):
    client.create_stream(name, procedure="saffron-steady")
    first = client.start(name, metadata={"owner": "Ada"})
    client.start(name, weight=0.25)
    arms = {"control": {"n": 9000, "successes": 900}, "treatment": {"n": 9000, "successes": 1100}}
    first = client.finish(first.id, **arms)
    frame = to_frame(client.tests(name), library)
    assert isinstance(frame, LIBRARIES[library])
    won, running = rows(frame)
    assert (won["verdict"], won["treatment_successes"], running["weight"]) == ("win", 1100, 0.25)
    assert [won["interval_low"], won["interval_high"]] == first.interval
    assert (won["metadata"], won["started_at"]) == ('{"owner": "Ada"}', first.started_at)
    assert not any(isinstance(cell, list | tuple | dict) for cell in won.values())
    [alone] = rows(to_frame(client.test(running["id"]), library))
    assert (alone["control_n"], alone["interval_low"]) == (None, None)
    assert len(to_frame(client.tests(name, verdict="loss"), library)) == 0


def test_a_frame_says_what_to_install(monkeypatch):
    monkeypatch.setattr(frames, "find_spec", lambda name: None)
    with pytest.raises(InvalidInput, match="needs pandas or polars"):
        to_frame([])
