"""`replay` and `compare`, and the examples of them in the docs."""

import csv
import io
import json
import re
import shutil
from pathlib import Path

import pytest
from scipy.stats import false_discovery_control

from alphaledger import InvalidInput, Stream
from alphaledger.cli.replay_output import write_data
from alphaledger.history.headers import COLUMNS
from alphaledger.history.options import OPTIONS
from alphaledger.history.replay import ReplayedTest, replay
from tests.history import files
from tests.reference import close_to

ROOT = Path(__file__).parents[2]
FILE = 'id,pval\n=a,0.0001\n"\x1b[31m[bold]b",0.3\nc,\n'


def run(line, content=FILE):
    return files.run(line, content)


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


@pytest.mark.slow
def test_compare_gives_each_procedure_the_settings_it_uses(tmp_path):
    plot = tmp_path / "plot.png"
    result = run(
        f"compare - --procedure saffron,lond --lambda 0.2 --format json --plot {plot}", "pval\n1\n"
    )
    streams = [Stream("saffron", lambda_=0.2), Stream("lond")]
    for stream in streams:
        stream.finish(stream.start().index, 1.0)
    assert [row["next_alpha_t"] for row in json.loads(result.stdout)[:2]] == [
        stream.next_alpha_t for stream in streams
    ]
    assert "voids its guarantee" in result.stderr
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_compare_leads_with_the_recommended_and_shows_the_price_of_the_guarantee():
    p_values = [0.04, 0.001, 0.3, 0.012, 0.9, 0.019, 0.049, 0.6]
    content = "p\n" + "".join(f"{p}\n" for p in p_values)
    rows = json.loads(run("compare - --format json", content).stdout)
    found = {row["procedure"]: row["discoveries"] for row in rows}
    assert found["uncorrected"] == 5
    assert found["offline-bh"] == (false_discovery_control(p_values) <= 0.05).sum() == 2
    table, others, _ = run("compare -", content).stdout.split("\n\n")
    names = [line.split()[0] for line in table.splitlines()[1:]]
    assert (names[0], names[-2:]) == ("saffron-steady", ["uncorrected", "offline-bh"])
    assert all(
        (name in names) != (f" {name} {found[name]}" in others.replace("\n", " ")) for name in found
    )
    assert run("compare - --all", content).stdout.split("\n\n")[0].count("\n") == len(rows)


def test_a_procedure_that_nobody_chose_cannot_stop_a_comparison():
    result = run("compare -", "weight,p\n70,0.01\n")
    assert "Left out saffron-steady: Row 2" in result.stderr
    assert "lord" in result.stdout


def test_only_the_default_draws_a_hint():
    assert "saffron-steady" in run("replay -").stderr
    assert "saffron-steady" not in run("replay - --procedure saffron").stderr


def test_a_terminal_gets_no_control_code_in_csv(monkeypatch):
    monkeypatch.setattr("sys.stdout", terminal := io.StringIO())
    terminal.isatty = lambda: True
    write_data("csv", ReplayedTest._fields, replay(files.read(FILE), {}).results())
    assert "\\x1b[31m" in terminal.getvalue()
    assert "\x1b" not in terminal.getvalue()


def test_dates_in_onlinefdrs_layout():
    result = run("replay -", "id,date,pval\na,2014-12-01,1\nb,2014-12-01,1\nc,2015-01-01,1\n")
    assert "2 tests share a date with another. onlineFDR shuffles" in result.stderr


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
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    result = run(line)
    assert result.exit_code == 0
    assert set(shown.splitlines()) - {"..."} <= set(result.output.splitlines())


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
    assert [test | {"row": 0} for test in exported] == [test | {"row": 0} for test in original]
    stored = [json.loads(line)["alpha_t"] for line in api.get(download).iter_lines()]
    assert stored == [test["alpha_t"] for test in original]


def test_the_notebook_example(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs" / "history.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    assert capsys.readouterr().out.count("sim-") == 3


def test_every_column_is_documented():
    page = (ROOT / "docs" / "history.md").read_text(encoding="utf-8")
    names = [*COLUMNS, *OPTIONS]
    assert [name for name in names if f"`{name}`" not in page] == []
