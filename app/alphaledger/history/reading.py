"""Reads a file of past tests, whatever its format."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import BinaryIO

import numpy as np

from alphaledger.core.errors import InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES
from alphaledger.history.columns import ColumnMatch, HeaderMatcher
from alphaledger.history.formats.decoding import decode
from alphaledger.history.formats.delimited import read_delimited
from alphaledger.history.formats.json_tables import cell_text, read_json
from alphaledger.history.formats.parquet import read_parquet
from alphaledger.history.formats.table import Table, row_numbers
from alphaledger.history.headers import has_totals
from alphaledger.history.meaning import identity, outcomes
from alphaledger.history.meaning.combined_rows import add_up, pair_arms
from alphaledger.history.meaning.look_rows import fold_looks
from alphaledger.history.meaning.ordered_tests import History
from alphaledger.history.options import ReadOptions
from alphaledger.history.remarks import outline
from alphaledger.history.remarks.column_doubts import warn_about_columns
from alphaledger.history.remarks.terms import quoted, using, without
from alphaledger.history.values.cell_reader import TIMES, CellReader
from alphaledger.history.values.cells import Cells
from alphaledger.history.values.time_reader import DayComesFirst, NotTimes, TimeReader

__all__ = ["History", "ReadOptions", "open_table", "read_history", "read_table"]

_PARQUET = re.compile(rb"PAR1[\x00-\x08\x15]")  # In a text file, no binary byte would follow.
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


def read_history(
    file: BinaryIO,
    options: ReadOptions = ReadOptions(),  # noqa: B008  # It is frozen.
    progress: Callable[[int, int], None] | None = None,
) -> History:
    """Read and check a whole file of past tests.

    Args:
        file: A seekable binary file, which is not needed afterwards.
        options: What the file's content does not settle, such as the order of day and month.
        progress: Called now and then with the bytes read, and the bytes in all.

    Returns:
        The tests in start order, with notes on what was understood.

    Raises:
        InvalidInput: If the file cannot be read. The message names the row, the column and the fix.
        TooLarge: If the file is beyond a limit.

    >>> from io import BytesIO
    >>> history = read_history(BytesIO(b"ID;P value\\n058875;0,03\\n058876;NA\\n"))
    >>> [step.key for step in history.steps() if hasattr(step, "key")]
    ['058875', '058876']
    """
    size, table = file.seek(0, 2), open_table(file, options)
    report = progress or (lambda done, total: None)
    history = read_table(table, options, lambda: report(min(file.tell(), size), size))
    report(size, size)
    return history


def open_table(file: BinaryIO, options: ReadOptions) -> Table:
    """Find the file's format and its header. The table reads from the file."""
    if (size := file.seek(0, 2)) > MAX_HISTORY_BYTES:
        raise TooLarge(
            f"The file takes {size:,} bytes, and a history may take {MAX_HISTORY_BYTES >> 20} MiB. "
            "Remove the columns that are not read, or split the tests between streams."
        )
    file.seek(0)
    head, columns = file.read(5), HeaderMatcher(options)
    for mark, what in _FOREIGN.items():
        if head.startswith(mark):
            raise InvalidInput(f"The file is {what}. Save it as CSV, TSV, xlsx or JSON Lines.")
    if options.format == "parquet" or (options.format is None and _PARQUET.match(head)):
        return read_parquet(file)
    if options.format == "xlsx" or (options.format is None and head.startswith(b"PK\x03\x04")):
        from alphaledger.history.formats.workbook import read_workbook  # It is slow to import.

        return read_workbook(file, columns, options.sheet)
    text = decode(file, options.encoding)
    with text.open() as lines:
        like_json = re.match(r'\s*((\[\s*)?\{\s*["}]|\[\s*\]\s*$)', lines.read(1000))
    if options.format in ("jsonl", "json") or (options.format is None and like_json):
        table = read_json(text, columns)
    else:
        table = read_delimited(text, columns, tabs=options.format == "tsv")
    table.notes[:0] = text.notes
    return table


def read_table(
    table: Table, options: ReadOptions, advanced: Callable[[], None] = lambda: None
) -> History:
    if table.json and not table.header and not any(table.rows()):
        return History(Cells({}, {"row": np.zeros(0, np.int32)}))
    cells, match = _read_cells(table, options, advanced)
    unread_p_title = cells.titles.pop("unread_p_value", "")
    cells.telling_apart = partial(_telling_apart, table, set(cells.titles.values()))
    if table.comments:
        cells.notes.append(f"Skipped as comments: {row_numbers(table.comments)}.")
    if table.beside:
        cells.warnings.append(
            f"Cells to the right of the header went unread, in {row_numbers(table.beside)}. If "
            "they are tests, move them below the header."
        )
    if not table.json and sum(bool(title.strip()) for title in table.header) == 1:
        _refuse_gaps(cells, table)
    cells.notes[:0] = [*table.notes, *outline.unread_columns(cells, table.header), *match.notes]
    cells.warnings[:0] = [*table.warnings, *match.warnings]
    outcomes.convert_units(cells)
    if not match.export:
        identity.infer_experiment_column(cells)
    if match.looks or options.add_up:
        identity.refuse_respellings(cells)
    if options.add_up and not match.export:
        add_up(cells, match.looks)
    if "variant" in cells.columns and has_totals(cells.columns):
        pair_arms(cells, options.control, match.looks)
    outcomes.settle_results(cells, match.export, match.looks)
    if options.skip_blank or not match.looks:  # Among looks, a row may merely announce a start.
        outcomes.account_for_blanks(cells, options.skip_blank)
    if not len(cells) and not match.export:
        raise InvalidInput("No row has a result, so skipping those with none leaves no tests.")
    looks = fold_looks(cells, options) if match.looks else None
    identity.settle_keys(cells, match.export)
    outcomes.add_to_metadata(cells)
    history = History(cells, looks, options.accept_sorted)
    warn_about_columns(cells, () if match.export else table.header, unread_p_title)
    cells.telling_apart = Cells.telling_apart  # The history must not keep the file open.
    return history


def _read_cells(
    table: Table, options: ReadOptions, advanced: Callable[[], None]
) -> tuple[Cells, ColumnMatch]:
    """Read the table, and again whenever a late row changes the meaning of earlier ones."""
    notes, warnings = [], []
    while True:
        columns, times = HeaderMatcher(options), TimeReader(options.date_order, options.timezone)
        match = columns.match(table.header)
        if match.faults:
            raise match.faults[0]
        try:
            cells = CellReader(table, match, columns.given, options, times).read(advanced)
        except DayComesFirst as settled:
            notes.append(str(settled))
            options = replace(options, date_order="dmy")
        except NotTimes as doubt:
            title, cell = doubt.args
            places = match.places.items()
            name = next(name for name, at in places if name in TIMES and table.header[at] == title)
            warnings.append(
                f"{quoted([title])} was not read as {name}, since numbers such as {quoted([cell])} "
                f"would be dates before 1990. If they are times, say so with {using(name, title)}; "
                f"if not, with {without(name, title)}."
            )
            options = replace(options, columns=(*options.columns, f"={title}"))
        else:
            cells.notes[:0] = [*notes, *times.notes.values()]
            cells.warnings += warnings
            return cells, match


def _telling_apart(table: Table, read: set[str], first: int, second: int) -> dict[str, list[str]]:
    pair = islice((cells for number, cells in table.rows() if number in (first, second)), 2)
    columns = zip(table.header, *(map(cell_text, cells) for cells in pair), strict=False)
    return {title: texts for title, *texts in columns if title not in read and len(set(texts)) > 1}


def _refuse_gaps(cells: Cells, table: Table) -> None:
    """With one column, an empty row and a blank p-value look alike, and give different levels."""
    rows = np.union1d(cells.columns["row"], table.comments)
    expected = np.arange(1, len(rows) + 1) + table.header_row
    if (gaps := (rows != expected) & (rows <= cells.columns["row"][-1])).any():
        row = int(expected[gaps.argmax()])
        raise InvalidInput(
            f"Row {row}, column {quoted(list(cells.titles.values())[:1])}: in a file of one "
            "column, an empty row may be a running test or a gap. Write NA, or delete the row.",
            row=row,
        )
