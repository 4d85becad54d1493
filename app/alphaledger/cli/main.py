"""Gathers the commands, and turns any problem into one plain sentence."""

import sys
from typing import Annotated

import typer

from alphaledger import __version__
from alphaledger.cli import (
    audit,
    database,
    demo,
    experiments,
    files,
    plan,
    report,
    serve,
    simulate,
    streams,
    sync,
    tests,
    tokens,
    transfer,
    webhooks,
)
from alphaledger.cli.answers import as_commands
from alphaledger.cli.help import OneLineErrors, group_help
from alphaledger.cli.terminal import one_line, spell_out_what_cannot_be_encoded
from alphaledger.core.errors import AlphaledgerError

app = typer.Typer(
    name="alphaledger",
    help="A ledger of statistical tests that share one false-discovery budget.\n\n"
    "To begin, run `alphaledger serve`, and then `alphaledger stream create NAME --wins-only`.",
    cls=OneLineErrors,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (serve, demo):
    app.add_typer(module.app)
for name, module in {
    "stream": streams,
    "experiment": experiments,
    "test": tests,
    "sync": sync,
}.items():
    app.add_typer(module.app, name=name)
app.command("procedures")(streams.list_procedures)
for module in (transfer, report, files, plan, simulate, webhooks, tokens, audit, database):
    app.add_typer(module.app)
group_help(app)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"alphaledger {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def in_one_line(problem: AlphaledgerError) -> str:
    return f"Error: {as_commands(one_line(problem.detail))}"


def main() -> None:
    spell_out_what_cannot_be_encoded()
    try:
        app()
    except AlphaledgerError as problem:
        sys.exit(in_one_line(problem))
    except OSError as error:
        sys.exit(f"Error: {one_line(str(error))}")
