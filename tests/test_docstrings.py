"""Whatever users import or call says what it takes, what it returns and what it raises.

Docstrings have the sections `Args:`, `Returns:` or `Yields:`, and `Raises:`.
"""

import inspect
import re
from importlib import import_module

import typer

from alphaledger.cli.main import app
from alphaledger.core import errors
from tests.generated_docs import leaves

# The modules that the docs and examples import from. None stands for all that one exports.
PUBLIC = {
    "alphaledger": None,
    "alphaledger.client": None,
    "alphaledger.contract": None,
    "alphaledger.core.errors": None,
    "alphaledger.core.steps": None,
    "alphaledger.cli.terminal": ("print_table", "printable", "progress"),
    "alphaledger.history.reading": ("History", "read_history"),
    "examples.platform_hooks": ("Experiment", "NoResult", "on_launch", "on_stop"),
}


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith(("alphaledger", "examples"))


def public_things():
    """Each class and function, and each class's methods and properties, with its name."""
    for path, names in PUBLIC.items():
        module = import_module(path)
        defined = (n for n, x in vars(module).items() if getattr(x, "__module__", "") == path)
        for name in names or getattr(module, "__all__", defined):
            thing = getattr(module, name)
            if name.startswith("_") or not (callable(thing) and is_ours(thing)):
                continue
            yield name, thing
            for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
                value = value.fget if isinstance(value, property) else value
                if inspect.isroutine(value) and is_ours(value) and not member.startswith("_"):
                    yield f"{name}.{member}", value


def section(thing, title):
    found = re.search(rf"(?m)^(?:{title}):\n((?: .*\n?)+)", inspect.cleandoc(thing.__doc__ or ""))
    return found[1] if found else ""


def entries(thing, title):
    """The names that a section describes. One entry may have several, as in `since, until:`."""
    return re.findall(r"\w+", " ".join(re.findall(r"(?m)^ {4}(\S.*?):", section(thing, title))))


def gaps(name, thing):
    """What the docstring lacks."""
    text = inspect.cleandoc(thing.__doc__ or "")
    # Dataclasses and named tuples make up a docstring from their signature.
    if not text or text.startswith(f"{thing.__name__}("):
        return ["a docstring"]
    function = thing
    if inspect.isclass(thing):
        function = vars(thing).get("__init__")
        if not function or function.__code__.co_filename.startswith("<"):
            return []  # A record: its members are described where they are declared.
    signature = inspect.signature(function)
    described = ("self", *entries(thing, "Args"))
    lacks = [f"Args: {each}" for each in signature.parameters if each not in described]
    owner, _, member = name.partition(".")
    calls_server = owner.endswith("Client") and member not in ("", "close", "aclose")
    # With no argument, as for a property, the summary itself can say what is returned.
    returns = signature.return_annotation is not None and signature.parameters.keys() - {"self"}
    returns = returns and function is thing
    if (returns or calls_server) and not section(thing, "Returns|Yields"):
        lacks.append("Returns")
    raises = calls_server or re.search(r"(?m)^\s+raise ", inspect.getsource(function))
    if raises and not section(thing, "Raises"):
        lacks.append("Raises")
    return lacks


def test_everything_public_is_documented():
    things = {thing: name for name, thing in public_things()}
    assert {"Client.start", "Stream.finish", "TestInfo", "KeyReused"} <= {*things.values()}
    assert {name: lacks for thing, name in things.items() if (lacks := gaps(name, thing))} == {}


def test_the_errors_that_a_docstring_names_exist():
    known = {*vars(errors), "NoAnswer", "NoResult", *dir(import_module("builtins"))}
    for name, thing in public_things():
        assert {*entries(thing, "Raises")} <= known, name


def test_a_gap_is_found():
    def halve(number, exactly):
        """Halve a number.

        Args:
            number: Not exactly any.
        """
        if exactly and number % 2:
            raise ValueError(number)
        return number // 2

    assert gaps("halve", halve) == ["Args: exactly", "Returns", "Raises"]


def test_every_command_and_flag_has_help():
    for path, command in leaves(typer.main.get_command(app), "alphaledger"):
        assert command.help, path
        assert [each.name for each in command.params if not each.help] == [], path
