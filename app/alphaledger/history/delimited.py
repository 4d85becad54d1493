"""CSV and TSV."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from alphaledger.core.errors import AlphaledgerError, InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_ROWS
from alphaledger.history.columns import Columns
from alphaledger.history.decoding import Text
from alphaledger.history.table import (
    MAX_COLUMNS,
    MAX_ROW_CHARACTERS,
    TITLE_ROWS,
    Row,
    Table,
    filled,
    row_too_long,
)

# The first wins a tie, so that a lone column may hold decimal commas.
_DELIMITERS = ";,\t|"


def read_delimited(text: Text, columns: Columns, tabs: bool) -> Table:
    with text.open() as lines:
        declared = re.match(r'"?sep=([^\w"\r\n])', lines.readline(20), re.IGNORECASE)
    candidates = declared[1] if declared else "\t" if tabs else _DELIMITERS
    found = {mark: columns.best_header(_top(text, mark)) for mark in candidates}
    delimiter = max(found, key=lambda mark: (found[mark][0], len(found[mark][1][1])))
    header_row, header = found[delimiter][1]
    if not columns.names_outcome(header):  # A damaged row says more than a missing header.
        deque(islice(_records(text, delimiter), header_row + 1), maxlen=0)
    if text.line_count > MAX_HISTORY_ROWS:  # Counting alone is much quicker than reading.
        deque(filled(_records(text, delimiter), header_row), maxlen=0)
    first = [cells for _, cells in islice(filled(_records(text, delimiter), header_row), 20)]
    # R's write.table gives its row names no cell in the header.
    if any(cells[-1] for cells in first) and all(
        len(cells) == len(header) + 1 and cells[0] == str(n) for n, cells in enumerate(first, 1)
    ):
        header = ["", *header]
    width = len(header)

    def rows() -> Iterator[Row]:
        for row in filled(_records(text, delimiter), header_row):
            yield row if len(row[1]) == width else _fitted(row, width, delimiter)

    return Table(header, rows, header_row, delimiter, notes=text.notes)


def _top(text: Text, delimiter: str) -> Iterator[Row]:
    with suppress(AlphaledgerError):  # The wrong delimiter makes sound quoting look broken.
        yield from islice(_records(text, delimiter), TITLE_ROWS + 1)


def _fitted(row: Row, width: int, delimiter: str) -> Row:
    number, cells = row
    if width > MAX_COLUMNS:  # Padding every row to such a width would take too long.
        raise TooLarge(f"The header has {width:,} columns. Remove all but {MAX_COLUMNS:,}.")
    if len(cells) == 1:
        raise InvalidInput(
            f"Row {number} has one cell, where the header has {width}. Delete it if it is a "
            f"remark; if it is a test, separate its cells with {delimiter!r}.",
            row=number,
        )
    if "".join(cells[width:]).strip():
        raise InvalidInput(
            f"Row {number} has {len(cells)} cells, where the header has {width}. Put quotes "
            f"around any value that holds {delimiter!r}.",
            row=number,
        )
    return number, [*cells[:width], *[""] * (width - len(cells))]


def _records(text: Text, delimiter: str) -> Iterator[Row]:
    held: list[str] = []  # The lines of the record being read.
    number = 1

    def lines() -> Iterator[str]:
        size, line = 0, ""
        with text.open() as file:
            while True:
                previous, line = line, file.readline(MAX_ROW_CHARACTERS + 1)
                size = size + len(line) if held else len(line)
                if size > MAX_ROW_CHARACTERS:
                    raise row_too_long(number)
                if size <= 2 and not held:
                    if line == "\r\n" and previous.endswith("\r"):  # An ending translated twice.
                        continue
                    if line in ("", "\x1a"):  # DOS ends a file with Ctrl-Z.
                        return
                held.append(line)
                if not line:
                    return
                yield line

    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(held) > 1:  # A stray quote would swallow the rows after it without a sign.
                list(csv.reader(held, delimiter=delimiter, skipinitialspace=True, strict=True))
            held.clear()
            yield number, cells
            number += 1
    except csv.Error:
        raise InvalidInput(
            f"Row {number} opens a quote that is not closed at the end of its cell. Close it, and "
            'write a quote inside a cell as "".',
            row=number,
        ) from None
