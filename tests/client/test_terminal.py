"""Help, the version, and errors of one line."""

import pytest
import typer

from alphaledger import __version__
from alphaledger.cli import terminal
from alphaledger.cli.main import app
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


@pytest.mark.slow
def test_the_version_and_help_on_a_narrow_terminal():
    assert run_cli("--version").stdout == f"alphaledger {__version__}\n"
    shown = run_cli("stream", "create", "--help", PYTHONIOENCODING="cp1252")
    assert (shown.returncode, "The shape of gamma." in shown.stdout) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (("stream", "show", "no\nsuch"), 1, "no stream"),
        (("test", "finish", "x", "--p-value", "small"), 2, "--p-value"),
        (("test", "start"), 2, "Missing"),
    ],
)
def test_an_error_is_one_line(server, words, status, cause):
    done = run_cli(*words, ALPHALEDGER_URL=server.url, ALPHALEDGER_PORT="tcp://127.0.0.1:80")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (status, "", 1)
    assert done.stderr.startswith("Error: ")
    assert cause in done.stderr


@pytest.mark.slow
def test_a_start_with_no_answer_prints_the_key_that_resumes(server, client, name):
    client.create_stream(name)
    with faulty_proxy(server.url, lambda: "bare-500") as proxy:
        done = run_cli("test", "start", name, "--url", proxy.url)
    [test] = client.tests(name)
    assert (done.returncode, proxy.faults["bare-500"]) == (1, 5)
    assert test.key in done.stderr
