"""The examples, and those in the tutorial and the guides."""

import runpy
import sys

import pytest

from tests.client.guides import ROOT, follow
from tests.client.proxy import faulty_proxy, in_turn


@pytest.mark.parametrize("page", ["tutorial.md", "mistakes.md", "client.md", "planning.md"])
def test_the_guide_shows_what_happens(page, cli, server, monkeypatch):
    monkeypatch.chdir(ROOT)
    follow(page, server.url, cli)


def run_example(monkeypatch, script, *arguments):
    monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")


def test_the_platform_example_runs_twice(cli, client, monkeypatch, capsys):
    for _ in range(2):
        run_example(monkeypatch, "platform_hooks.py")
        printed = capsys.readouterr().out
        assert "p = 0.0002: win" in printed
        assert "p = 0.0001: loss" in printed
    assert [test.status for test in client.tests("platform-example", key="broken:7f3a")] == [
        "running"
    ]


@pytest.mark.slow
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
