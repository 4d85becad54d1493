"""Every method, argument, command and flag of the first release is still there."""

import inspect
from pathlib import Path

import pytest
import typer

from alphaledger import AsyncClient, Client
from alphaledger.cli.main import app
from tests.generated_docs import leaves

_LINES = Path(__file__).with_name("released.txt").read_text().splitlines()[1:]
RELEASED = {name: rest.split() for name, _, rest in (line.partition(":") for line in _LINES)}


@pytest.mark.parametrize("kind", [Client, AsyncClient])
def test_released_calls_still_bind(kind):
    methods = {name[7:]: taken for name, taken in RELEASED.items() if name.startswith("Client.")}
    assert len(methods) == 32
    for name, taken in methods.items():
        signature = inspect.signature(getattr(kind, name))
        placed = [argument for argument in taken if not argument.endswith("=")]
        keywords = {word[:-1]: word[:-1] for word in taken if word.endswith("=")}
        bound = signature.bind("self", *placed, **keywords).arguments
        assert list(bound) == list(bound.values()), name


def test_released_flags_are_still_taken():
    commands = dict(leaves(typer.main.get_command(app), ""))
    for name in (name for name in RELEASED if not name.startswith("Client.")):
        words = [w for p in commands[f" {name}"].params for w in (*p.opts, *p.secondary_opts)]
        places = sum(not word.startswith("-") for word in words)
        assert set(RELEASED[name]) <= {*words, *(f"#{n}" for n in range(places))}, name
