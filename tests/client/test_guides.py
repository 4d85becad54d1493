"""The examples, and those in the guides to the client, platforms and planning."""

import doctest
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from tests.client.proxy import faulty_proxy, in_turn

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["client.md", "platforms.md", "planning.md"])
def test_the_guide_shows_what_happens(page, cli, server, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "docs" / page).read_text().replace("http://127.0.0.1:8000", server.url)
    blocks = re.findall(r"```(pycon|console)\n(.*?)```", text, re.DOTALL)
    assert blocks
    names, checker = {}, doctest.OutputChecker()
    for kind, block in blocks:
        if kind == "pycon":
            session = doctest.DocTestParser().get_doctest(block, names, page, page, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(session, clear_globs=False).failed
            names = session.globs
        for command, shown in re.findall(r"^\$ alphaledger (.*)\n((?:[^$].*\n)*)", block, re.M):
            printed = cli(*shlex.split(command))
            assert checker.check_output(shown, printed, doctest.ELLIPSIS), printed


def run_example(monkeypatch, script, *arguments):
    monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")


def test_the_platform_example_runs_twice(cli, client, monkeypatch, capsys):
    for _ in range(2):
        run_example(monkeypatch, "platform_hooks.py")
        assert "p = 0.0002: a discovery" in capsys.readouterr().out
    assert [test.status for test in client.tests("platform-example", key="broken:1")] == ["running"]


def test_playing_a_history_rides_out_a_gap_and_can_be_repeated(
    cli, client, server, name, monkeypatch, capsys
):
    history = ROOT / "examples" / "history.csv"
    cli("import", history, "--stream", f"{name}.imported", "--procedure", "lord")
    gap = in_turn(*[None] * 10, "lose-answer", "lose-request")
    heads = set()
    with faulty_proxy(server.url, gap) as proxy:
        for _ in range(2):
            flags = ("--url", proxy.url, "--stream", name, "--procedure", "lord")
            run_example(monkeypatch, "play_history.py", history, *flags)
            assert "3 discoveries in 12 tests" in capsys.readouterr().out
            heads.add(client.stream(name).ledger_hash)
    assert len(heads) == 1
    played, imported = ([t.alpha_t for t in client.tests(s)] for s in (name, f"{name}.imported"))
    assert played == imported
