"""`replay` and `compare`, and the examples of them in the docs."""

import csv
import io
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from alphaledger import InvalidInput, Stream
from alphaledger.cli.files import app
from alphaledger.history.columns import COLUMNS
from tests.reference import close_to

ROOT = Path(__file__).parents[2]
FILE = 'id,pval\n=a,0.0001\n"\x1b[31m[bold]b",0.3\nc,\n'


def run(line, content=FILE):
    return CliRunner().invoke(app, shlex.split(line), input=content, catch_exceptions=False)


def test_csv_is_data_alone_at_full_precision():
    result = run(
        "replay - --format csv --procedure lond --alpha 0.1 --gamma-kind uniform --horizon 3"
    )
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    assert [float(row["alpha_t"]) for row in rows] == close_to([0.1 / 3] * 3, 1e-15)
    assert [(row["p_value"], row["rejected"]) for row in rows] == [
        ("0.0001", "true"),
        ("0.3", "false"),
        ("", ""),
    ]
    assert rows[0]["id"] == "'=a"
    assert "1 running" in result.stderr


def test_flags_reach_the_stream_and_the_reader():
    flags = "--lambda 0.2 --w0 0.01 --gamma-values 0.5,0.25 --column p_value=x --input-format tsv"
    (test,) = json.loads(run(f"replay - --format json {flags}", "id\tx\n=a\t0.003\n").stdout)
    assert (test["id"], test["rejected"]) == ("=a", True)
    assert test["alpha_t"] == close_to(0.8 * 0.01 * 0.5)


def test_the_table_lets_no_control_code_through():
    text = run("replay -").stdout
    assert "\\x1b[31m[bold]b" in text
    assert "\x1b" not in text


def test_compare_gives_each_procedure_the_settings_it_uses(tmp_path):
    plot = tmp_path / "plot.png"
    result = run(
        f"compare - --procedure saffron,lond --lambda 0.2 --format json --plot {plot}", "pval\n1\n"
    )
    streams = [Stream("saffron", lambda_=0.2), Stream("lond")]
    for stream in streams:
        stream.finish(stream.start().index, 1.0)
    assert [row["next_alpha_t"] for row in json.loads(result.stdout)] == [
        stream.next_alpha_t for stream in streams
    ]
    assert "voids its guarantee" in result.stderr
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare - --procedure lond --tau 0.9", "None of these procedures uses the setting tau"),
        ("compare - --procedure lond,lord-3 --lag 1", "lord-3 takes one test at a time"),
        ("compare - --plot plot.doc", "must end in .png"),
        ("replay - --gamma-values a,b", "separated by commas"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(InvalidInput, match=message):
        run(line)


EXAMPLES = [
    example
    for page in ("history.md", "onlinefdr.md")
    for example in re.findall(
        r"^\$ alphaledger ((?:replay|compare) .*)\n((?:(?!\$|```).*\n)*)",
        (ROOT / "docs" / page).read_text(encoding="utf-8"),
        re.MULTILINE,
    )
]


@pytest.mark.parametrize(("line", "shown"), EXAMPLES, ids=[line for line, _ in EXAMPLES])
def test_examples_in_the_docs(line, shown, tmp_path, monkeypatch):
    (tmp_path / "examples").mkdir()
    shutil.copy(ROOT / "examples" / "history.csv", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    result = run(line)
    assert result.exit_code == 0
    assert set(shown.splitlines()) - {"..."} <= set(result.stdout.splitlines())


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_the_requests_in_the_docs_keep_the_levels_of_a_replay(api):
    page = (ROOT / "docs" / "history.md").read_text(encoding="utf-8")
    kind, file, upload = re.search(r"Type: (.*)' --data-binary @(\S+) '.*8000(.*)'", page).groups()
    download = re.search(r"curl '.*8000(.*)'", page)[1]
    content = (ROOT / file).read_bytes()
    api.post("/streams", json={"name": "checkout"})
    for route in (upload, upload.removesuffix("?dry_run=true")):
        api.post(route, content=content, headers={"Content-Type": kind}).raise_for_status()
    replays = (run("replay - --format json", data) for data in (content, api.get(download).content))
    original, exported = (json.loads(result.stdout) for result in replays)
    assert exported == original
    stored = [json.loads(line)["alpha_t"] for line in api.get(download).iter_lines()]
    assert stored == [test["alpha_t"] for test in original]


def test_every_column_is_documented():
    page = (ROOT / "docs" / "history.md").read_text(encoding="utf-8")
    assert [name for name in COLUMNS if f"`{name}`" not in page] == []
