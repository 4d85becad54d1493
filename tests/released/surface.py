"""What a program can lean on, as a set of lines. This runs on any release's code.

`python -m tests.released.surface` prints them, to be kept in `tests/data/` at a release.
"""

import inspect
import re
from importlib import import_module
from tempfile import TemporaryDirectory

import httpx
import typer.main

from alphaledger.cli.main import app
from tests.servers import Server

# Those that the docs and examples import from, with the names that they take.
_MODULES = {
    "alphaledger": None,
    "alphaledger.client": ("NoAnswer", "Plan", "Question"),
    "alphaledger.contract": None,
    "alphaledger.core.errors": None,
    "alphaledger.core.steps": ("EndStep", "StartStep"),
    "alphaledger.cli.terminal": ("print_table", "printable", "progress"),
    "alphaledger.history.reading": ("History", "read_history"),
    "examples.platform_hooks": ("Experiment", "NoResult", "on_launch", "on_stop"),
}
_OURS = ("alphaledger", "examples")
_PUBLIC = re.compile(r"[a-zA-Z]\w*").fullmatch


def _callable(name, thing):
    yield name
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:
        return
    for place, parameter in enumerate(p for p in parameters if p.name != "self"):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {parameter.name} at {place}"
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            yield f"{name} takes {parameter.name}"
            if parameter.default is parameter.empty:
                yield f"{name} needs {parameter.name}"


def _class(name, kind):
    if hasattr(kind, "model_fields"):
        yield from (name, *(f"{name}.{field}" for field in kind.model_fields))
        return
    # Only `read_history` makes a History, from parts that are not public.
    yield from [name] if kind.__name__ == "History" else _callable(name, kind)
    yield from (f"{name} is {base.__name__}" for base in kind.__mro__[1:] if "Err" in base.__name__)
    for member, value in inspect.getmembers(kind):
        if not member.startswith("_") and not hasattr(Exception, member):
            is_method = inspect.isfunction(value)
            yield from _callable(f"{name}.{member}", value) if is_method else [f"{name}.{member}"]


def _python():
    for path, names in _MODULES.items():
        module = import_module(path)
        for name in names or getattr(module, "__all__", None) or dir(module):
            thing = getattr(module, name)
            if callable(thing) and thing.__module__.startswith(_OURS) and _PUBLIC(name):
                yield from (_class if inspect.isclass(thing) else _callable)(
                    f"{path}.{name}", thing
                )


def _commands(command, name="alphaledger"):
    yield name
    for place, parameter in enumerate(command.params):
        if parameter.param_type_name == "argument":
            yield f"{name} takes an argument at {place}"
        else:
            flags = [*parameter.opts, *parameter.secondary_opts]
            yield from (f"{name} takes {flag}" for flag in flags)
            if parameter.required:
                yield f"{name} needs {flags[0]}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _routes():
    with TemporaryDirectory() as folder, Server(f"sqlite:///{folder}/a.db") as server:
        paths = httpx.get(f"{server.url}/openapi.json", trust_env=False).json()["paths"]
    for path, methods in paths.items():
        for method, route in methods.items():
            name = f"{method.upper()} {path}"
            yield name
            for parameter in route.get("parameters", ()):
                yield f"{name} takes {parameter['name']}"
                if parameter.get("required"):
                    yield f"{name} needs {parameter['name']}"


def surface():
    return {*_python(), *_commands(typer.main.get_command(app)), *_routes()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
