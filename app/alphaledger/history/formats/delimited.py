"""Text with a delimiter: commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from alphaledger.core.errors import AlphaledgerError, InvalidInput
from alphaledger.core.limits import MAX_HISTORY_ROWS
from alphaledger.history.columns import Header, HeaderMatcher
from alphaledger.history.formats.decoding import DecodedFile
from alphaledger.history.formats.layout import table_under
from alphaledger.history.formats.table import (
    MAX_EXPORT_ROW_CHARACTERS,
    MAX_ROW_CHARACTERS,
    TITLE_ROWS,
    Row,
    Table,
    filled_rows,
    row_too_long,
)

# The first wins a tie, so that a lone column may hold decimal commas.
_DELIMITERS = ";,\t|"


def read_delimited(text: DecodedFile, columns: HeaderMatcher, tabs: bool) -> Table:
    with text.open() as lines:
        declared = re.match(r'"?sep=([^\w"\r\n])', lines.readline(20), re.IGNORECASE)
    candidates = declared[1] if declared else "\t" if tabs else _DELIMITERS
    found = {mark: columns.best_header(_first_rows(text, mark)) for mark in candidates}
    delimiter = max(found, key=lambda mark: (found[mark].score, len(found[mark].cells)))
    header = found[delimiter]
    if not columns.names_outcome(header.cells):
        spaced = None if declared or tabs else _spaced_header(text, columns)
        if spaced and (len(header.cells) == 1 or columns.names_outcome(spaced.cells)):
            delimiter, header = " ", spaced
        else:  # If an unclosed quote hides the header, raise that, and not "no column of p-values".
            deque(islice(_records(text, delimiter), header.row + 1), maxlen=0)
    limit = MAX_ROW_CHARACTERS
    if "calls" in header.cells:
        limit = MAX_EXPORT_ROW_CHARACTERS
        csv.field_size_limit(max(csv.field_size_limit(), limit))
    records = partial(_records, text, delimiter, limit)
    if text.line_count > MAX_HISTORY_ROWS:  # Refuse too many rows before the slow reading.
        deque(filled_rows(records(), header.row), maxlen=0)
    return table_under(records, header, columns, delimiter)


def _first_rows(text: DecodedFile, delimiter: str) -> Iterator[Row]:
    with suppress(AlphaledgerError):  # The wrong delimiter makes sound quoting look broken.
        yield from islice(_records(text, delimiter), TITLE_ROWS + 1)


def _spaced_header(text: DecodedFile, columns: HeaderMatcher) -> Header | None:
    """The header, if it has no other delimiter and the next row has as many words."""
    number, cells, score = columns.best_header(_first_rows(text, " "))
    cells = cells[1:] if cells and cells[0] == "#" else cells
    _, below = next(filled_rows(_first_rows(text, " "), number), (0, []))
    fits = len(cells) > 1 and len(below) - len(cells) in (0, 1)
    return (
        Header(number, cells, score) if fits and not re.search("[;,|\t]", "".join(cells)) else None
    )


def _records(text: DecodedFile, delimiter: str, limit: int = MAX_ROW_CHARACTERS) -> Iterator[Row]:
    held: list[str] = []  # The lines of the record being read.
    number = 1

    def lines() -> Iterator[str]:
        size, line = 0, ""
        with text.open() as file:
            while True:
                previous, line = line, file.readline(limit + 1)
                size = size + len(line) if held else len(line)
                if size > limit:
                    raise row_too_long(number, limit)
                if size <= 2 and not held:
                    if line == "\r\n" and previous.endswith("\r"):  # An ending translated twice.
                        continue
                    if line in ("", "\x1a"):  # DOS ends a file with Ctrl-Z.
                        return
                if delimiter == " " and line and not held and not line.count('"') % 2:
                    line = line.strip() + "\n"  # Aligned columns are padded at both ends.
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
