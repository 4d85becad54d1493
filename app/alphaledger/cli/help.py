"""How the commands word their help, and a mistake in their use."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from alphaledger.cli.terminal import one_line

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
