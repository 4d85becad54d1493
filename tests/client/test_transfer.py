"""`import` and `export`."""

import random
from pathlib import Path

import pytest

from alphaledger import Client
from alphaledger.client import NoAnswer
from alphaledger.core.errors import HorizonReached, InvalidInput, NotFound, StreamExists
from tests.client.proxy import faulty_proxy, in_turn
from tests.client.serving import serving

HISTORY = Path(__file__).parents[2] / "examples" / "history.csv"


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, server):
    if request.param == "sqlite":
        yield server.url
    else:
        with serving(request.getfixturevalue("postgres").migrated_database()) as other:
            yield other.url


def live_a_while(client, name):
    draw, running = random.Random(3), []
    for number in range(60):
        team, label = draw.choice("ab"), draw.choice(["=1+1", "two\r\nlines", "é\u2028", "007"])
        batch = number // 5 if team == "a" else None
        running.append(client.start(name, team=team, batch=batch, name=label))
        while running and draw.random() < 0.47:
            test = running.pop(draw.randrange(len(running)))
            if draw.random() < 0.1:
                client.abandon(test.id)
            else:
                client.finish(test.id, draw.random() ** 8)
    client.start(name)


def facts(client, name):
    tests = [(t.alpha_t, t.status, t.rejected, t.key, t.name, t.team) for t in client.tests(name)]
    return tests, client.stream(name).next_alpha_t


@pytest.mark.slow
def test_an_export_imports_to_the_same_levels(cli, url, name, tmp_path):
    with Client(url) as client:
        client.create_stream(name, lag=1)
        live_a_while(client, name)
        assert all(dict(client.stream(name).counts)[c] for c in ("discoveries", "abandoned"))
        for format in ("csv", "jsonl"):
            file, copy = tmp_path / format, f"{name}.{format}"
            cli("export", name, "--format", format, "--output", file, "--url", url)
            cli("import", file, "--stream", copy, "--lag", 1, "--url", url)
            assert facts(client, copy) == facts(client, name)
        cli("export", name, "--format", "ledger", "--output", file, "--url", url)
        assert client.stream(name).ledger_hash in cli("verify", file)


def test_standard_input_and_output_with_reading_options(cli, name):
    options = ("--column", "p_value=Sig", "--column", "id=Ref")
    cli("import", "-", "--stream", name, "--create", *options, input="Ref;Sig\n007;0,03\n")
    assert '"007"' in cli("export", name, "--format", "jsonl")


def test_straight_into_a_database_gives_what_the_server_does(cli, name, database_url):
    command = ("import", HISTORY, "--stream", name, "--procedure", "lord", "--json")
    dry = cli(*command, "--database-url", database_url, "--dry-run")
    assert (
        cli(*command, "--database-url", database_url) == cli(*command) == dry | {"dry_run": False}
    )
    assert "12 tests" in cli("verify", "--database-url", database_url)


def test_a_dry_run_or_a_refused_file_leaves_no_stream(cli, client, name, tmp_path):
    for place in ((), ("--database-url", f"sqlite:///{tmp_path}/new.db")):
        command = ("import", HISTORY, "--stream", name, *place)
        assert "would import 12 tests" in cli(*command, "--create", "--dry-run")
        with pytest.raises(HorizonReached):
            cli(*command, "--horizon", 5)
        with pytest.raises((NotFound, InvalidInput)):
            cli(*command)
    assert name not in [stream.name for stream in client.streams()]
    assert not list(tmp_path.iterdir())


def test_settings_must_be_those_of_a_stream_that_exists(cli, client, name):
    client.create_stream(name, procedure="lord", deadline_seconds=60)
    with pytest.raises(StreamExists):
        cli("import", HISTORY, "--stream", name, "--procedure", "lond")
    cli("import", HISTORY, "--stream", name, "--procedure", "lord", "--dry-run")
    assert client.stream(name).counts.started == 0


@pytest.mark.parametrize("fault", ["cut-answer", "cut-quietly"])
def test_a_cut_off_download_writes_nothing(cli, server, name, tmp_path, fault):
    cli("import", HISTORY, "--stream", name, "--create")
    (tmp_path / "old.csv").write_text("kept")
    with faulty_proxy(server.url, in_turn(fault, fault)) as proxy:
        for file in ("old.csv", "new.csv"):
            with pytest.raises(NoAnswer, match="cut off"):
                cli("export", name, "--output", tmp_path / file, "--url", proxy.url)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"old.csv": "kept"}
