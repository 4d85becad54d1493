"""What a program can lean on, as a set of lines. This runs on any release's code."""

import inspect
import re
from importlib import import_module
from itertools import count
from tempfile import TemporaryDirectory

import httpx
import typer.main

from alphaledger.cli.main import app
from tests.servers import Server

# Those that the docs and examples import from, with the names that they take.
_MODULES = {
    "alphaledger": None,
    "alphaledger.client": None,
    "alphaledger.contract": None,
    "alphaledger.core.errors": None,
    "alphaledger.core.results": ("parse_look",),
    "alphaledger.core.steps": ("CloseDatasetStep", "CloseStep", "EndStep", "LookStep", "StartStep"),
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
    places = count()  # Among its arguments, since a flag may stand anywhere.
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            yield f"{name} takes an argument at {next(places)}"
        else:
            flags = [*parameter.opts, *parameter.secondary_opts]
            yield from (f"{name} takes {flag}" for flag in flags)
            if parameter.required:
                yield f"{name} needs {flags[0]}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _members(schema, components):
    """The names in a JSON body, with those in its objects and lists."""
    if "$ref" in schema:
        schema = components[schema["$ref"].rpartition("/")[2]]
    for inner in (*schema.get("anyOf", ()), *filter(None, [schema.get("items")])):
        yield from _members(inner, components)
    for name, inner in schema.get("properties", {}).items():
        yield from (name, *(f"{name}.{part}" for part in _members(inner, components)))


def _routes():
    with TemporaryDirectory() as folder, Server(f"sqlite:///{folder}/a.db") as server:
        document = httpx.get(f"{server.url}/openapi.json", trust_env=False, timeout=60).json()
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            name = f"{method.upper()} {path}"
            yield name
            for parameter in route.get("parameters", ()):
                yield f"{name} takes {parameter['name']}"
                if parameter.get("required"):
                    yield f"{name} needs {parameter['name']}"
            if body := route.get("requestBody", {}).get("content", {}).get("application/json"):
                members = _members(body["schema"], document["components"]["schemas"])
                yield from (f"{name} takes the member {member}" for member in members)


def surface():
    return {*_python(), *_commands(typer.main.get_command(app)), *_routes()}
