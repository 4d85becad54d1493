"""Flags that several commands take. Each decorator turns one parameter into a group of them.

@app.command()
@with_settings
@with_read_options
def command(file: Path, settings: dict[str, Any], options: ReadOptions) -> None: ...
"""

import functools
import inspect
import json
import re
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Annotated, Any, NamedTuple

import typer

from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import WINS_ONLY, Option
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES, RECOMMENDED
from alphaledger.core.results import CONTROL, TREATMENT
from alphaledger.core.settings import SETTINGS
from alphaledger.history.options import OPTIONS, ReadOptions, flag_of

DEFAULT_SERVER = "http://127.0.0.1:8000"
SERVER = "Reaching a server"  # The heading of --url and --token in a command's help.

DatabaseUrl = Annotated[
    str,
    typer.Option(envvar="ALPHALEDGER_DATABASE_URL", help="sqlite:///FILE or postgresql://…"),
]
ServerUrl = Annotated[
    str, typer.Option(envvar="ALPHALEDGER_URL", help="The server.", rich_help_panel=SERVER)
]
Token = Annotated[
    str | None,
    typer.Option(
        envvar="ALPHALEDGER_TOKEN",
        help="Your token, if the server has any.",
        rich_help_panel=SERVER,
    ),
]


Command = Callable[..., None]
# A flag's type, and its `typer.Option`.
Flag = tuple[Any, Any]

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, at full precision.")]
StreamName = Annotated[str, typer.Argument(help="The stream's name.")]
TestId = Annotated[str, typer.Argument(help="The id that `test start` printed.")]
Limit = Annotated[int, typer.Option(min=1, max=10**9, help="The most to list.")]

# Headings in a command's help. Flags with no heading are the common ones, and come first.
MORE, TUNING, READING = "Less common", "Tuning a procedure", "Reading a file"
_COMMON = {"procedure", "alpha", "wins_only", "columns", "skip_blank"}

_PROCEDURE = Option(
    "procedure",
    f"Recommended: {', '.join(RECOMMENDED)}. The default is {DEFAULT_PROCEDURE}, or saffron-steady "
    f"with --wins-only. `alphaledger procedures` lists all {len(PROCEDURES)}.",
    "text",
)
_TYPES = {"number": float, "integer": int, "boolean": bool}
_HOW_TO_WRITE = {"numbers": " Separate them with commas.", "time": " As in 2030-01-31T09:00:00Z."}
_SHORT_FLAGS = {"gamma_horizon": ["--horizon"], "gamma_half_life": ["--half-life"]}


def with_options(
    target: str, options: Iterable[Option], heading: str | None = None, common: Container[str] = ()
) -> Callable[[Command], Command]:
    """Fill `target` with a dict of the options that were given, as the API takes them.

    An option with parts has a flag for each, such as --control-n. Those that are not named in
    `common` are listed under `heading`.
    """
    leaves = [
        _Leaf(part, each if each.parts else None)
        for each in options
        for part in each.parts or [each]
    ]
    flags = {leaf.name: leaf.flag(None if leaf.name in common else heading) for leaf in leaves}

    def gather(given: dict[str, Any]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for leaf in leaves:
            if leaf.name in given:
                holder = values.setdefault(leaf.whole.name, {}) if leaf.whole else values
                holder[leaf.option.name] = leaf.parse(given[leaf.name])
        return values

    return lambda command: expand(command, target, flags, gather)


def with_settings(command: Command) -> Command:
    """Fill `settings` with the stream settings that were given, as `POST /streams` takes them.

    A command that declares `procedure` or a setting as its own parameter keeps it for itself.
    """
    own = inspect.signature(command).parameters
    first = sorted(SETTINGS.values(), key=lambda option: option is not WINS_ONLY)
    options = [option for option in (_PROCEDURE, *first) if option.name not in own]
    return with_options("settings", options, TUNING, _COMMON)(command)


def hint_if_default(settings: Mapping[str, Any]) -> None:
    """One line on standard error, if the settings as given leave the procedure to its default."""
    if settings.get("procedure") is None and not settings.get("wins_only"):
        typer.echo(
            f"Hint: the default procedure is {DEFAULT_PROCEDURE}. --procedure saffron-steady has "
            "steadier levels, and usually makes more discoveries.",
            err=True,
        )


def with_read_options(command: Command, only: Iterable[str] = OPTIONS) -> Command:
    """Fill `options` with a `ReadOptions`. Its `format` is `--input-format`."""
    flags: dict[str, Flag] = {}
    for name in only:
        field, heading = OPTIONS[name], None if name in _COMMON else READING
        flag = typer.Option(flag_of(name), help=field.metadata["help"], rich_help_panel=heading)
        flags[name] = list[str] if field.default == () else field.type, flag
    return expand(command, "options", flags, lambda given: ReadOptions(**given))


class _Leaf(NamedTuple):
    """An option that is one flag. `whole` is the option that it is a part of, if any."""

    option: Option
    whole: Option | None

    @property
    def name(self) -> str:
        return f"{self.whole.name}_{self.option.name}" if self.whole else self.option.name

    def flag(self, heading: str | None) -> Flag:
        option = self.option
        text = option.meaning + _HOW_TO_WRITE.get(option.kind, "")
        if option.choices:
            text += f" One of {', '.join(option.choices)}."
        if self.whole and self.whole in (CONTROL, TREATMENT):
            text = f"{self.whole.name.capitalize()} arm: {text[0].lower()}{text[1:]}"
        names = [*_SHORT_FLAGS.get(self.name, []), dashed(self.name)]
        flag = typer.Option(*names, help=text, rich_help_panel=heading)
        if option.kind == "integer":
            flag.parser, flag.metavar = _whole_number, "<int>"
        return _TYPES.get(option.kind, str), flag

    def parse(self, value: Any) -> Any:
        """Typer has read numbers already. Lists and JSON are still text."""
        try:
            if self.option.kind == "numbers":
                return [float(item) for item in value.split(",")]
            return json.loads(value) if self.option.kind == "json" else value
        except (ValueError, RecursionError):
            wanted = "numbers separated by commas, as in 0.5,0.3,0.2"
            if self.option.kind == "json":
                wanted = 'JSON, as in {"owner": "Ada"}'
            field = ".".join(each.name for each in (self.whole, self.option) if each)
            raise InvalidInput(f"{dashed(self.name)} takes {wanted}.", field=field) from None


def _whole_number(text: str) -> int:
    """Thousands may be marked with commas, as the commands print them."""
    text = re.sub(r"\.0+$", "", text)
    try:
        return int(text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text)
    except ValueError:
        raise typer.BadParameter("It takes a whole number, such as 20000") from None


def dashed(name: str) -> str:
    """The flag for a field: `planned_n` is --planned-n."""
    return "--" + name.replace("_", "-")


def expand(
    command: Command, target: str, flags: dict[str, Flag], gather: Callable[[dict[str, Any]], Any]
) -> Command:
    """Offer `flags` in place of the parameter `target`, which `gather` fills from those given."""

    @functools.wraps(command)
    def expanded(**arguments: Any) -> None:
        values = {name: arguments.pop(f"{target}_{name}", None) for name in flags}
        given = {name: value for name, value in values.items() if value is not None}
        command(**arguments, **{target: gather(given)})

    added = {
        f"{target}_{name}": (Annotated[kind | None, option], None)
        for name, (kind, option) in flags.items()
    }
    return replace_parameter(expanded, target, added)


def replace_parameter(command: Command, name: str, added: dict[str, tuple[Any, Any]]) -> Command:
    """Swap a parameter for others, each a type and a default. Typer reads flags from these."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = []
    for parameter in inspect.signature(command).parameters.values():
        if parameter.name != name:
            parameters.append(parameter.replace(kind=keyword))
            continue
        for new, (kind, default) in added.items():
            parameters.append(inspect.Parameter(new, keyword, default=default, annotation=kind))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command
