"""Help, the version, and errors of one line."""

import sys
from functools import partial

import pytest
import typer

from alphaledger import Client, __version__
from alphaledger.cli import terminal
from alphaledger.cli.main import app, main
from alphaledger.core.procedures import PROCEDURES
from tests.client.proxy import faulty_proxy
from tests.generated_docs import leaves
from tests.servers import run_cli


def test_help_leads_with_what_is_recommended(cli):
    for words in ((), ("stream", "create")):
        assert "--wins-only" in cli(*words, "--help").partition("Options:")[0].replace("\n  ", "")
    assert cli("procedures").splitlines()[1].startswith("saffron-steady ")
    listed = {line.split()[0] for line in cli("procedures", "--all").splitlines() if line}
    assert listed == {*PROCEDURES, "recommended", "other"}


def test_help_groups_the_common_options_first(cli):
    common, _, rest = cli("replay", "--help").partition("Tuning a procedure:")
    assert ("--procedure" in common, "--w0" in common, "--w0" in rest) == (True, False, True)
    assert "--encoding" in rest.partition("Reading a file:")[2]


def test_every_commands_help_can_be_spelled_in_ascii():
    for path, command in leaves(typer.main.get_command(app), ""):
        text = " ".join([command.help, *(parameter.help or "" for parameter in command.params)])
        assert "\\u" not in text.encode("ascii", terminal._SPELLED).decode(), path


def test_the_version(cli):
    assert cli("--version") == f"alphaledger {__version__}\n"


@pytest.mark.slow
def test_help_on_a_narrow_terminal():
    shown = run_cli("stream", "create", "--help", PYTHONIOENCODING="cp1252")
    assert (shown.returncode, "The shape of gamma." in shown.stdout) == (0, True)


@pytest.fixture
def exit_of(monkeypatch):
    """What the program exits with: a status, or a message that Python prints with status 1."""

    def run(*words):
        monkeypatch.setattr("sys.argv", ["alphaledger", *words])
        monkeypatch.setattr("sys.excepthook", sys.excepthook)  # Typer replaces it.
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code

    return run


@pytest.mark.slow
def test_an_error_is_one_line(server):
    environment = {"ALPHALEDGER_URL": server.url, "ALPHALEDGER_PORT": "tcp://127.0.0.1:80"}
    done = run_cli("stream", "show", "no\nsuch", **environment)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert done.stderr.startswith("Error: ")
    assert "no stream" in done.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [(("test", "finish", "x", "--p-value", "small"), "--p-value"), (("test", "start"), "Missing")],
)
def test_a_mistake_in_use_is_one_line(server, exit_of, capsys, monkeypatch, words, cause):
    monkeypatch.setenv("ALPHALEDGER_URL", server.url)
    status, (out, error) = exit_of(*words), capsys.readouterr()
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert error.startswith("Error: ")
    assert cause in error


@pytest.mark.usefixtures("capsys")  # The program sets up its own standard output.
def test_a_start_with_no_answer_prints_the_key_that_resumes(
    server, client, name, exit_of, monkeypatch
):
    monkeypatch.setattr("alphaledger.client.Client", partial(Client, backoff=0.001))
    client.create_stream(name)
    with faulty_proxy(server.url, lambda: "bare-500") as proxy:
        message = exit_of("test", "start", name, "--url", proxy.url)
    [test] = client.tests(name)
    assert proxy.faults["bare-500"] == 5
    assert test.key in message
