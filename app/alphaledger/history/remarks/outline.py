"""What a reading makes of a file's columns and order, for its user to check."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from alphaledger.core.errors import AlphaledgerError
from alphaledger.history.columns import SHOWN_BY_EXPORTS, HeaderMatcher
from alphaledger.history.formats.json_tables import cell_text
from alphaledger.history.formats.table import Table
from alphaledger.history.headers import plain
from alphaledger.history.options import ReadOptions
from alphaledger.history.remarks.terms import quoted, using_any
from alphaledger.history.values.cells import Cells
from alphaledger.history.values.time_reader import as_text

_ROWS, _EXAMPLES, _CHARACTERS = 50, 3, 40


class Column(NamedTuple):
    """`handle` names it in an `ours=theirs` pair. `found` is what it would be read as."""

    title: str
    handle: str
    examples: list[str]
    found: str | None


def outline(table: Table, options: ReadOptions) -> list[Column]:
    """This works for a file that cannot yet be read, which is when it is needed most."""
    found = {at: name for name, at in HeaderMatcher(options).match(table.header).places.items()}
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


# A column that is wrongly taken for one of these changes the levels.
_WEIGHTY = ("lag", "window", "weight", "batch", "decision_time", "started_at", "status", "team")


def unread_columns(cells: Cells, header: Sequence[str]) -> Iterator[str]:
    read = {*cells.titles.values(), *(SHOWN_BY_EXPORTS if "index" in cells.titles else ())}
    if len(cells) and (others := [title for title in header if plain(title) and title not in read]):
        yield f"Columns not read: {quoted(others, 30)}. Any can be read with {using_any()}."


def columns_read(cells: Cells) -> str:
    if "index" in cells.titles:
        return "The file is an export, and its columns were read under their own names."
    meanings = defaultdict(list)
    for name, title in cells.titles.items():
        meanings[title].append(name)
    said = ", ".join(f"{quoted([t])} as {' and '.join(names)}" for t, names in meanings.items())
    example = next(
        name for name in (*_WEIGHTY, "id", "name", *cells.titles) if name in cells.titles
    )
    if len(meanings) == 1:
        return f"Columns read: {said}."
    return f"Columns read: {said}. Any can be left out, as with {cells.without(example)}."


def order_used(cells: Cells, by: str | None) -> str:
    if by != "started_at":
        return f"Order: {'by index' if by else 'that of the rows'}."
    starts, title = cells.columns[by], cells.titles[by]
    first, last = (str(time)[:10] for time in as_text(starts[[0, -1]]))
    said = f"Order: by {quoted([title])}, from {first} to {last}, and then by row."
    if plain(title) == "date" and "p_value" in cells.titles:
        tied = np.diff(starts) == 0
        if sharing := int((np.append(tied, False) | np.append(False, tied)).sum()):
            said += (
                f" {sharing:,} tests share a date with another. onlineFDR shuffles those by "
                "default, so its levels match ours only with random = FALSE."
            )
        elif plain(cells.titles["p_value"]) == "pval":
            said += " No tests share a date, so onlineFDR's shuffle would change nothing."
    return said
