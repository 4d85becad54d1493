"""Keeps text from running as a formula when a spreadsheet opens a CSV file."""

import re

_MARKED = "=+-@＝＋－＠'"
# A spreadsheet that splits on semicolons or tabs sees no quotes, and begins a cell after each.
_WITHIN = re.compile(f'([;\t\r\n])(?=[ "]*[{re.escape(_MARKED)}])')
_GUARDED = re.compile("([;\t\r\n])'")


def guard(text: str | None) -> str:
    """The cell for this text. Marking apostrophes and empty text too makes it reversible.

    >>> guard("=1+1"), guard("a;=1+1;"), guard("plain"), guard(None)
    ("'=1+1", "a;'=1+1;", 'plain', '')
    """
    if text is None:
        return ""
    if not text or text[0] in _MARKED or text[0].isspace() or not text[0].isprintable():
        text = "'" + text
    return _WITHIN.sub(r"\1'", text) if ";" in text or not text.isprintable() else text


def unguard(cell: str) -> str | None:
    return unguard_start(_GUARDED.sub(r"\1", cell) if "'" in cell else cell)


def unguard_start(cell: str) -> str | None:
    return cell.removeprefix("'") if cell else None
