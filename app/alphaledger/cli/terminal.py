"""Output for people. Users' text reaches the terminal as text, never as control codes."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer


def printable(text: str) -> str:
    if not text.isprintable():
        text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text if text.isascii() else text.encode(encoding, "backslashreplace").decode(encoding)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [header, *(["-" if cell is None else printable(str(cell)) for cell in r] for r in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        typer.echo("  ".join(map(str.ljust, line, widths)).rstrip())


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Takes the work done, and in all (0 if unknown). Quick work stays silent.

    A terminal gets one changing line on standard error, and a log gets a line now and then.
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
