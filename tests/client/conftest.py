import asyncio
import inspect
import json
import os
import uuid
from functools import cache

import pytest
from typer import testing

from alphaledger import AsyncClient, Client
from alphaledger.cli.main import app
from tests.client.serving import serving

# Building every command anew takes longer than running one.
_commands = cache(testing._get_command)


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with serving(f"sqlite:///{tmp_path_factory.mktemp('client')}/ledger.db") as running:
        yield running


@pytest.fixture(scope="package")
def client(server):
    with Client(server.url) as connected:
        yield connected


@pytest.fixture
def name():
    """A stream name that no other test uses."""
    return f"s{uuid.uuid4().hex}"


@pytest.fixture
def cli(server, monkeypatch):
    """Runs a command against the shared server, and returns its output. Problems are raised.

    With `everything`, the output includes standard error.
    """
    for variable in [v for v in os.environ if v.startswith("ALPHALEDGER_")]:
        monkeypatch.delenv(variable)
    monkeypatch.setenv("ALPHALEDGER_URL", server.url)
    monkeypatch.setattr(testing, "_get_command", _commands)

    def run(*arguments, input=None, everything=False):
        words = list(map(str, arguments))
        result = testing.CliRunner().invoke(app, words, input=input, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        if "--json" in words:
            return json.loads(result.stdout)
        return result.output if everything else result.stdout

    return run


class Awaited:
    """An AsyncClient, called as a Client is."""

    def __init__(self, client, runner):
        self._client, self._runner = client, runner

    def __getattr__(self, name):
        async def outcome(made):
            return [item async for item in made] if inspect.isasyncgen(made) else await made

        method = getattr(self._client, name)
        return lambda *args, **kwargs: self._runner.run(outcome(method(*args, **kwargs)))


@pytest.fixture(params=["blocking", "asyncio"])
def either(request, client, server):
    if request.param == "blocking":
        yield client
    else:
        with asyncio.Runner() as runner:
            yield (awaited := Awaited(AsyncClient(server.url), runner))
            awaited.aclose()
