"""Groups of flags that several commands take. Each decorator turns one parameter into its flags.

@app.command()
@with_settings
@with_read_options
def command(file: Path, settings: dict[str, Any], options: ReadOptions) -> None: ...
"""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from types import NoneType
from typing import Annotated, Any, get_args

import typer

from alphaledger.core.errors import InvalidInput
from alphaledger.core.options import Option
from alphaledger.core.procedures import DEFAULT_PROCEDURE, PROCEDURES, RECOMMENDED
from alphaledger.core.settings import SETTINGS
from alphaledger.history.options import OPTIONS, ReadOptions, flag_of

Command = Callable[..., None]
# A flag's type, and its `typer.Option`.
Flag = tuple[Any, Any]

# Headings in a command's help. Flags with no heading are the common ones, and come first.
TUNING, READING = "Tuning a procedure", "Reading a file"
_COMMON = {"alpha", "wins_only", "columns", "skip_blank"}

_TYPES = {"number": float, "integer": int, "boolean": bool, "choice": str, "numbers": str}
_SHORT_FLAGS: dict[tuple[str, ...], list[str]] = {
    ("gamma", "horizon"): ["--horizon"],
    ("gamma", "half_life"): ["--half-life"],
}


def with_settings(command: Command) -> Command:
    """Fill `settings` with the stream settings that were given, as `POST /streams` takes them.

    A command that declares `procedure` or a setting as its own parameter keeps it for itself.
    """
    own = inspect.signature(command).parameters
    leaves = {"_".join(path): (path, option) for path, option in _leaves() if path[0] not in own}
    flags = {name: _setting_flag(path, option) for name, (path, option) in leaves.items()}
    if "procedure" not in own:
        text = (
            f"Recommended: {', '.join(RECOMMENDED)}. The default is {DEFAULT_PROCEDURE}. "
            f"docs/procedures.md describes all {len(PROCEDURES)}."
        )
        flags = {"procedure": (str, typer.Option("--procedure", help=text)), **flags}

    def gather(given: dict[str, Any]) -> dict[str, Any]:
        settings = {"procedure": given.pop("procedure")} if "procedure" in given else {}
        for name, value in given.items():
            path, option = leaves[name]
            holder = settings.setdefault(path[0], {}) if len(path) > 1 else settings
            holder[path[-1]] = _number_list(value, path) if option.kind == "numbers" else value
        return settings

    return expand(command, "settings", flags, gather)


def hint_if_default(settings: Mapping[str, Any]) -> None:
    """One line on standard error, if the settings as given leave the procedure to its default."""
    if settings.get("procedure") is None:
        typer.echo(
            f"Hint: the default procedure is {DEFAULT_PROCEDURE}. --procedure saffron-steady has "
            "steadier levels, and usually makes more discoveries.",
            err=True,
        )


def with_read_options(command: Command) -> Command:
    """Fill `options` with a `ReadOptions`. Its `format` is `--input-format`."""
    flags: dict[str, Flag] = {}
    for name, field in OPTIONS.items():
        kind = list[str] if field.default == () else _without_none(field.type)
        text, heading = field.metadata["help"], None if name in _COMMON else READING
        flags[name] = kind, typer.Option(flag_of(name), help=text, rich_help_panel=heading)

    def gather(given: dict[str, Any]) -> ReadOptions:
        return ReadOptions(columns=tuple(given.pop("columns", ())), **given)

    return expand(command, "options", flags, gather)


def _without_none(kind: Any) -> Any:
    return next((each for each in get_args(kind) if each is not NoneType), kind)


def _leaves() -> Iterator[tuple[tuple[str, ...], Option]]:
    for name, option in SETTINGS.items():
        if option.parts:
            yield from (((name, part.name), part) for part in option.parts)
        else:
            yield (name,), option


def _setting_flag(path: tuple[str, ...], option: Option) -> Flag:
    names = [*_SHORT_FLAGS.get(path, []), "--" + "-".join(path).replace("_", "-")]
    text = option.meaning
    if option.kind == "choice":
        text += f" One of {', '.join(option.choices)}."
    elif option.kind == "numbers":
        text += " Separate them with commas."
    heading = None if path[0] in _COMMON else TUNING
    return _TYPES[option.kind], typer.Option(*names, help=text, rich_help_panel=heading)


def _number_list(text: str, path: tuple[str, ...]) -> list[float]:
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise InvalidInput(
            f"--{'-'.join(path)} takes numbers separated by commas, as in 0.5,0.3,0.2.",
            field=".".join(path),
        ) from None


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
