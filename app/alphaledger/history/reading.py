"""Reads a file of past tests, whatever its format."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from alphaledger.core.errors import InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES
from alphaledger.history.cells import CellReader, Cells
from alphaledger.history.columns import Columns, listed
from alphaledger.history.decoding import decode
from alphaledger.history.delimited import read_delimited
from alphaledger.history.json_lines import read_json_lines
from alphaledger.history.options import ReadOptions
from alphaledger.history.table import Table
from alphaledger.history.timeline import History
from alphaledger.history.times import DayComesFirst, Times

__all__ = ["History", "Progress", "ReadOptions", "read_history"]

# Called now and then with the work done, and the work in all.
Progress = Callable[[int, int], None]

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"PAR1": "Parquet",
}


def read_history(
    file: BinaryIO,
    options: ReadOptions = ReadOptions(),  # noqa: B008  # It is frozen.
    progress: Progress | None = None,
) -> History:
    """Read and check a whole seekable file, which is not needed afterwards. Progress is in bytes.

    >>> from io import BytesIO
    >>> history = read_history(BytesIO(b"ID;P value\\n058875;0,03\\n058876;NA\\n"))
    >>> [step.key for step in history.steps() if hasattr(step, "key")]
    ['058875', '058876']
    """
    size = file.seek(0, 2)
    if size > MAX_HISTORY_BYTES:
        raise TooLarge(
            f"The file takes {size:,} bytes, and a history may take {MAX_HISTORY_BYTES >> 20} MiB. "
            "Remove the columns that are not read, or split the tests between streams."
        )
    columns = Columns(options.columns)
    table = _table(file, columns, options)
    places, ignored = columns.locate(table.header)
    notes = list(table.notes)
    if ignored:
        notes.append(f"Columns not read: {listed(ignored)}. To use one, give --column OURS=THEIRS.")

    def advanced() -> None:
        if progress:
            progress(min(file.tell(), size), size)

    try:
        times = Times(options.date_order, options.timezone)
        cells = CellReader(table, places, options, times).read(advanced)
    except DayComesFirst as settled:
        notes.append(str(settled))
        times = Times("dmy", options.timezone)
        cells = CellReader(table, places, options, times).read(advanced)
    if not table.json and sum(bool(title.strip()) for title in table.header) == 1:
        _refuse_gaps(cells, table.header_row)
    _refuse_totals(cells)
    _refuse_repeated_ids(cells)
    history = History(cells, [*notes, *times.notes.values()])
    if progress:
        progress(size, size)
    return history


def _table(file: BinaryIO, columns: Columns, options: ReadOptions) -> Table:
    file.seek(0)
    head = file.read(4)
    for mark, what in _FOREIGN.items():
        if head.startswith(mark):
            raise InvalidInput(f"The file is {what}. Save it as CSV, TSV, xlsx or JSON Lines.")
    if options.format == "xlsx" or (options.format is None and head == b"PK\x03\x04"):
        from alphaledger.history.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(file, columns, options.sheet)
    text = decode(file, options.encoding)
    with text.open() as lines:
        like_json = re.match(r'\s*(\[\s*)?\{\s*["}]', lines.read(1000))
    if options.format == "jsonl" or (options.format is None and like_json):
        return read_json_lines(text)
    return read_delimited(text, columns, tabs=options.format == "tsv")


def _refuse_gaps(cells: Cells, header_row: int) -> None:
    """With one column, an empty row and a blank p-value look alike, and give different levels."""
    rows = cells.columns["row"]
    expected = np.arange(1, len(rows) + 1) + header_row
    if (gaps := rows != expected).any():
        row = int(expected[gaps.argmax()])
        raise InvalidInput(
            f"Row {row}, column {listed(list(cells.titles.values())[:1])}: in a file of one "
            "column, an empty row may be a running test or a gap. Write NA, or delete the row.",
            row=row,
        )


def _refuse_totals(cells: Cells) -> None:
    """A spreadsheet's last row of sums could pass for a test."""
    name = next((name for name in ("id", "name") if name in cells.columns), None)
    if name and "index" not in cells.columns:
        label, rows = cells.columns[name][-1] or "", cells.columns["row"]
        if re.fullmatch(r"((grand )?totals?|sum|average):?", label, re.IGNORECASE):
            fix = f"{label!r} looks like a summary, not a test. Delete the row, or rename the test."
            cells.refuse(rows == rows[-1], name, fix)


def _refuse_repeated_ids(cells: Cells) -> None:
    if (ids := cells.columns.get("id")) is None:
        return
    teams, rows = cells.columns.get("team"), cells.columns["row"]
    # Sorted hashes find the suspects in far less memory than a set of all the ids would take.
    hashes = np.fromiter((at if id is None else hash(id) for at, id in enumerate(ids)), np.int64)
    ordered = np.sort(hashes)
    suspects = np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]]))
    first_rows: defaultdict[str | None, dict[str, int]] = defaultdict(dict)
    for at in suspects:
        row = int(rows[at])
        first = first_rows[None if teams is None else teams[at]].setdefault(ids[at], row)
        if first != row:
            raise InvalidInput(
                f"Rows {first} and {row}, column {listed([cells.titles['id']])}: both have the id "
                f"{listed([ids[at]])}. Give each test its own, or read the ids as names with "
                "--column name=COLUMN.",
                row=row,
                column="id",
            )
