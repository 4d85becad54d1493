"""Advice in the terms of the place where the user is: a command, Python, the API or a page.

Each function gives a phrase to follow "with". The place is set once for a whole reading, so that
no parser has to pass it along.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from alphaledger.history.headers import label_of
from alphaledger.history.options import OPTIONS, flag_of

Terms = Literal["command", "python", "api", "dashboard"]
_TERMS: ContextVar[Terms] = ContextVar("terms", default="command")


@contextmanager
def speaking(terms: Terms) -> Iterator[None]:
    token = _TERMS.set(terms)
    try:
        yield
    finally:
        _TERMS.reset(token)


def option(name: str, value: str = "") -> str:
    """Words for how to set a reading option, to a value if one is given.

    >>> with speaking("api"):
    ...     option("date_order", "dmy"), option("skip_blank")
    ('date_order=dmy', 'skip_blank=true')
    """
    switch, label = OPTIONS[name].default is False, OPTIONS[name].metadata["label"]
    match _TERMS.get():
        case "command":
            return f"{flag_of(name)} {value}".strip()
        case "python":
            return f"{name}={repr(value) if value else switch or '...'}"
        case "api" if value or switch:
            return f"{name}={value or 'true'}"
        case "api":
            return f"the query parameter {name}"
    if switch:
        return f"“{label}” ticked"
    return f"“{label}” set to {value}" if value else f"the field “{label}”"


def using(ours: str, theirs: str = "") -> str:
    """Words for how to read one of the file's columns as ours."""
    if _TERMS.get() == "dashboard":
        return f"“{label_of(ours)}” chosen for {quoted([theirs]) if theirs else 'its column'}"
    if _TERMS.get() == "python":
        return f"columns={ {ours: theirs[:300] or 'NAME'} }"
    plain = theirs.isidentifier() and len(theirs) <= 40
    pair = f"{ours}={theirs}" if plain else repr(f"{ours}={theirs[:300]}")
    return option("columns", pair if theirs else f"{ours}=NAME")


def without(ours: str, theirs: str) -> str:
    """Words for how to leave a column unread."""
    if _TERMS.get() == "dashboard":
        return f"“Not read” chosen for {quoted([theirs])}"
    if _TERMS.get() == "python":
        return f"columns={ {ours: None} }"
    return option("columns", f"{ours}=")


def using_any() -> str:
    return "its drop-down" if _TERMS.get() == "dashboard" else using("OURS", "THEIRS")


def quoted(names: Iterable[str], most: int = 12) -> str:
    """Users' text, quoted and with no control codes."""
    shown = [repr(name[:40]) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
