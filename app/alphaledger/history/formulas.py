"""Keeps text from running as a formula when a spreadsheet opens a CSV file."""

_MARKED = frozenset("=+-@＝＋－＠'")


def guard(text: str | None) -> str:
    """The cell for this text. Marking apostrophes and empty text too makes it reversible.

    >>> guard("=1+1"), guard("plain"), guard(None)
    ("'=1+1", 'plain', '')
    """
    if text is None:
        return ""
    if not text or text[0] in _MARKED or text[0].isspace() or not text[0].isprintable():
        return "'" + text
    return text


def unguard(cell: str) -> str | None:
    return cell.removeprefix("'") if cell else None
