"""Gathers the commands, lays out their help, and turns any problem into one plain sentence."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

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
from alphaledger.cli.terminal import one_line, spell_out_what_cannot_be_encoded
from alphaledger.core.errors import AlphaledgerError

# Typer does not export Click's UsageError, and newer releases carry their own copy of it.
_UsageError: Any = typer.BadParameter.__base__


class GroupedHelp(TyperCommand):
    """Lists the common options first, and the others under their `rich_help_panel`.

    Typer heeds that setting only when it draws boxes, which read badly in a pipe or a log.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Options" if parameter.param_type_name == "option" else "Arguments"
                heading = getattr(parameter, "rich_help_panel", None) or usual
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def group_help(app: typer.Typer) -> None:
    """Give `GroupedHelp` to every command under `app`."""
    for command in app.registered_commands:
        command.cls = GroupedHelp
    for group in app.registered_groups:
        if group.typer_instance:
            group_help(group.typer_instance)


class OneLineErrors(TyperGroup):
    """Reports a bad flag or argument in one line, in place of Click's block of usage."""

    def make_context(self, *args: Any, **kwargs: Any) -> Any:
        with _without_usage_block():
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: Any) -> Any:
        with _without_usage_block():
            return super().invoke(ctx)


@contextmanager
def _without_usage_block() -> Iterator[None]:
    try:
        yield
    except _UsageError as error:
        if error.ctx is None or type(error).__name__ == "NoArgsIsHelpError":
            raise
        cause = one_line(error.format_message())
        stop = "" if cause.endswith((".", "?", "?)")) else "."
        raise _UsageError(f"{cause}{stop} See `{error.ctx.command_path} --help`.") from None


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
for module in (serve, demo, streams, experiments, tests, sync):
    app.add_typer(module.app)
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
