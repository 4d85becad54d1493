"""A file's columns with a few of their cells, for someone who is to choose what each means."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from alphaledger.core.errors import AlphaledgerError
from alphaledger.history.columns import Columns
from alphaledger.history.formats.json_lines import cell_text
from alphaledger.history.formats.table import Table
from alphaledger.history.options import ReadOptions

_ROWS, _EXAMPLES, _CHARACTERS = 50, 3, 40


class Column(NamedTuple):
    """`handle` names it in an `ours=theirs` pair. `found` is what it would be read as."""

    title: str
    handle: str
    examples: list[str]
    found: str | None


def outline(table: Table, options: ReadOptions) -> list[Column]:
    """This works for a file that cannot yet be read, which is when it is needed most."""
    found = {at: name for name, at in Columns(options).match(table.header).places.items()}
    rows = []
    with suppress(AlphaledgerError):
        for _, cells in islice(table.rows(), _ROWS):
            rows.append([cell_text(cell)[:_CHARACTERS].strip() for cell in cells])
    titles, columns = [title.strip() for title in table.header], []
    for at, title in enumerate(titles):
        examples = list(filter(None, dict.fromkeys(cells[at] for cells in rows)))[:_EXAMPLES]
        usable = title.isprintable() and 0 < len(title) <= 200 and titles.count(title) == 1
        if title or examples:
            columns.append(
                Column(title[:200], title if usable else f"#{at + 1}", examples, found.get(at))
            )
    return columns
