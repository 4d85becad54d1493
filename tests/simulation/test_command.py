"""`alphaledger simulate`, as a user runs it."""

import csv
import dataclasses
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from alphaledger import InvalidInput
from alphaledger.cli.simulate import app
from alphaledger.core.procedures import PROCEDURES
from alphaledger.simulation.plots import figure_of
from alphaledger.simulation.scenarios import SCENARIOS
from alphaledger.simulation.study import run
from alphaledger.simulation.tables import as_table

DOCS = Path(__file__).parents[2] / "docs"
PAGES = "".join((DOCS / name).read_text("utf-8") for name in ("simulations.md", "choosing.md"))
COMMANDS = re.findall(r"^alphaledger simulate (.*)", PAGES.replace("\\\n", ""), re.MULTILINE)


def simulate(line):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.slow
def test_the_seed_fixes_the_results_whatever_the_number_of_processes():
    line = "--tests 500 --trials 25 --overlap 5 --csv -"
    assert simulate(f"{line} --processes 2") == simulate(f"{line} --processes 1")


def test_another_seed_gives_other_results():
    line = "--tests 500 --trials 2 --overlap 5 --csv - --processes 1"
    assert simulate(line) == simulate(line) != simulate(f"{line} --seed 1")


def test_uncorrected_testing_has_the_rates_that_theory_gives(tmp_path):
    path = tmp_path / "rates.csv"
    table = simulate(
        f"--procedure uncorrected --effect 2 --alpha 0.1 --vary share=0.2,0.5 --csv '{path}'"
        " --processes 1"
    )
    power = 0.76376  # Φ(2 - 1.28155)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    for share, row in zip((0.2, 0.5), rows, strict=True):
        false = 0.1 * (1 - share)
        assert float(row["share"]) == share
        for rate, expected in (("power", power), ("mfdr", false / (false + share * power))):
            assert float(row[rate]) == pytest.approx(expected, abs=3 * float(row[f"{rate}_se"]))
        assert f"{float(row['fdr']):.3f} ± {float(row['fdr_se']):.3f} !" in table


def test_the_table_shows_special_rates_only_where_they_apply():
    line = "--tests 50 --trials 5 --procedure saffron"
    special = "--procedure lord-fdx --procedure mem-lord:decay=0.9 --procedure alpha-spending"
    assert simulate(line).splitlines()[2].split() == ["method", "power", "FDR", "mFDR"]
    assert simulate(f"{line} {special}").splitlines()[2].split()[4:] == ["FWER", "FDX", "mem-FDR"]


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario_runs_and_is_drawn(name):
    study = SCENARIOS[name]()
    study = dataclasses.replace(study, cases=study.cases[-1:], trials=2)
    ended = []
    results = run(study, processes=1, advance=ended.append)
    assert sum(ended) == 2 * study.cases[0].repeats == results[0].trials
    labels = [method.label for method in study.cases[0].methods]
    assert all(label in as_table(study, results) for label in labels)
    figure = figure_of(study, results)
    series = 1 if results[0].x is None else len(labels)
    assert [len(axes.containers) for axes in figure.axes] == [series] * len(study.rates)


def test_the_docs_cover_every_scenario_plot_and_procedure():
    named = {command.split()[0] for command in COMMANDS} | set(re.findall(r"`([\w-]+)`", PAGES))
    assert SCENARIOS.keys() <= named
    assert [line.split()[0] for line in simulate("--list").splitlines()] == list(SCENARIOS)
    pictures = {f"img/{path.name}" for path in DOCS.glob("img/sim-*")}
    assert set(re.findall(r"\]\((img/.*?)\)", PAGES)) == pictures
    choosing = (DOCS / "choosing.md").read_text("utf-8")
    assert [name for name in PROCEDURES if f"`{name}`" not in choosing] == []


@pytest.mark.parametrize("command", [c for c in COMMANDS if c.split()[0] not in SCENARIOS])
@pytest.mark.slow
def test_the_examples_in_the_docs_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert simulate(f"{command} --trials 2 --processes 1")
    for name in re.findall(r"--(?:plot|csv) (\S+)", command):
        assert Path(name).stat().st_size > 100


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("power-tabel", "nearest known name is 'power-table'"),
        ("fdx --batch-size 0", "Leave out --batch-size"),
        ("--trials 1", "trials must be"),
        ("--seed -1", "seed must be"),
        ("--processes 0", "processes must be"),
        ("--alpha 0", "alpha must be"),
        ("--procedure lord --procedure lord", "listed twice"),
        ("--vary shares=0.1", "nearest known name is 'share'"),
        ("--vary share", "Give the values"),
        ("--vary lag=1,x", "lag must be"),
        ("--vary lag=1,2 --lag 3", "both fixed and varied"),
        ("--plot out.txt", "must end in"),
        ("--csv missing/out.csv", "folder that exists"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(line, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InvalidInput, match=words):
        simulate(line)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_lord_fdx_is_judged_by_its_own_bound_where_the_published_one_fails():
    line = "--tests 20 --share 0 --procedure lord-fdx:tolerance=0.5,gamma.kind=power"
    (row,) = csv.DictReader(simulate(f"{line} --csv -").splitlines())
    assert float(row["bound"]) == pytest.approx(0.45 / 1.9, abs=1e-6)
    assert float(row["fdx"]) - 3 * float(row["fdx_se"]) > 0.05
    table = simulate(line)
    assert table.splitlines()[3].endswith("*")
    assert "the promise is 0.236842" in table
