"""Gathers the commands, and turns any problem into one plain sentence."""

import sys

import typer

from alphaledger.cli import audit, database, demo, files, plan, remote, serve, simulate, tokens
from alphaledger.core.errors import AlphaledgerError

app = typer.Typer(
    name="alphaledger",
    help="A ledger of statistical tests that share one false-discovery budget.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (serve, demo, remote, files, plan, simulate, tokens, audit, database):
    app.add_typer(module.app)


def main() -> None:
    try:
        app()
    except AlphaledgerError as problem:
        sys.exit(f"Error: {problem.detail}")
    except OSError as error:
        sys.exit(f"Error: {error}")
