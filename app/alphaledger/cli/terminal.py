"""Output for people. Users' text reaches the terminal as text, never as control codes."""

import codecs
import io
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import typer

_SPELLED = "alphaledger-spelled"
_SIGNS = {"≤": "<=", "≥": ">=", "−": "-", "…": "...", "·": "*", "×": "x", "±": "+/-", "→": "->"}


def printable(text: str) -> str:
    """Make text safe to print.

    Args:
        text: Any text, such as a test's name.

    Returns:
        The text, with control codes escaped and what the terminal cannot encode spelled out.
    """
    if not text.isprintable():
        text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    if text.isascii():
        return text
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, _SPELLED).decode(encoding)


def one_line(text: str) -> str:
    return printable(" ".join(line.strip() for line in text.splitlines()))


def spell_out_what_cannot_be_encoded() -> None:
    """Let output survive a narrow encoding, as a pipe on Windows has. γ becomes "gamma"."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELLED)


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    name = unicodedata.name(sign, "").replace("LAMDA", "LAMBDA").split()
    if name[:3] == ["GREEK", "SMALL", "LETTER"] and len(name) == 4:
        return name[3].lower(), error.start + 1
    return _SIGNS.get(sign) or ascii(sign)[1:-1], error.start + 1


codecs.register_error(_SPELLED, _spell)


def print_remarks(kind: str, remarks: Iterable[str]) -> None:
    """A line for each on standard error, such as "Note: …"."""
    for remark in remarks:
        typer.echo(f"{kind}: {printable(remark)}", err=True)


def in_words(value: Any) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.6g}"
        case datetime():
            return f"{value:%Y-%m-%d %H:%M:%S} UTC"
        case dict():
            parts = (f"{name} {in_words(part)}" for name, part in value.items() if part is not None)
            return ", ".join(parts)
        case list():
            return ", ".join(map(in_words, value))
    return str(value)


def print_facts(facts: Mapping[str, Any]) -> None:
    """A line for each fact that has a value."""
    known = {printable(name): in_words(value) for name, value in facts.items() if value is not None}
    width = max(map(len, known))
    for name, value in known.items():
        if value:
            typer.echo(f"{name:{width}}  {printable(value)}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns on standard output.

    Args:
        header: The columns' names.
        rows: Each row's cells. None is printed as "-".
    """
    lines = [header, *(["-" if cell is None else printable(str(cell)) for cell in r] for r in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        typer.echo("  ".join(map(str.ljust, line, widths)).rstrip())


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show progress on standard error, unless the work takes under a second.

    A terminal gets one changing line, and a log gets a line now and then.

    Args:
        label: What is being done.

    Yields:
        A function to call with the work done, and the work in all (0 if unknown).
    """
    terminal, due, width = sys.stderr.isatty(), time.monotonic() + 1, 0

    def show(done: int, total: int) -> None:
        nonlocal due, width
        if time.monotonic() >= due:
            text = f"{label}: {done / total:.0%}" if total else f"{label}: {done:,}"
            due, width = time.monotonic() + (0.2 if terminal else 5), len(text) + 1
            typer.echo(f"\r{text} " if terminal else text, err=True, nl=not terminal)

    try:
        yield show
    finally:
        if terminal and width:
            typer.echo("\r" + " " * width + "\r", err=True, nl=False)
