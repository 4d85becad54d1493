"""Excel workbooks."""

import re
import reprlib
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import islice
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.utils.escape import unescape

from alphaledger.core.errors import AlphaledgerError, InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES, MAX_HISTORY_ROWS
from alphaledger.history.columns import Columns, listed
from alphaledger.history.table import MAX_COLUMNS, TITLE_ROWS, Row, Table, filled, too_many_rows

_MAX_UNPACKED = 5 * MAX_HISTORY_BYTES  # XML spends about five bytes where CSV spends one.
_SMALL_PART = 8 << 20
_MAX_RATIO = 100  # Real sheets pack to between a fifth and a thirtieth of their size.
_MAX_PARTS = 2000
_SHEET = re.compile("xl/worksheets/[^/]+$")

# These concern styles and extensions, which are not read.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


def read_workbook(file: BinaryIO, columns: Columns, wanted: str | None) -> Table:
    with _as_workbook():
        _refuse_bombs(file)
        _refuse_huge_sheets(file)
        book = _load(file, values=True)
        names = [sheet.title for sheet in book.worksheets]
        visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        visible = [name for name in names if name.casefold() == wanted.casefold()]
    if not visible:
        raise InvalidInput(
            f"The workbook has no sheet {reprlib.repr(wanted or 'on show')}. Choose one of "
            f"{listed(names)} with --sheet.",
            field="sheet",
        )
    headers = {
        name: columns.best_header(islice(_rows(file, book, name), TITLE_ROWS + 1))[1]
        for name in visible
    }
    fitting = [name for name in visible if columns.names_outcome(headers[name][1])] or visible[:1]
    if len(fitting) > 1:
        raise InvalidInput(
            f"The sheets {listed(fitting)} each hold tests. Choose one with --sheet.", field="sheet"
        )
    name = fitting[0]
    header_row, header = headers[name]

    def rows() -> Iterator[Row]:
        return filled(_rows(file, book, name, len(header)), header_row)

    notes = [f"Read the sheet {listed([name])}, one of {len(names)}."] if len(names) > 1 else []
    return Table(header, rows, header_row, notes=notes)


@contextmanager
def _as_workbook() -> Iterator[None]:
    try:
        yield
    except AlphaledgerError:
        raise
    except Exception as error:  # openpyxl lets out whatever its zip and XML parsers raise.
        raise InvalidInput(
            "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."
        ) from error


def _refuse_bombs(file: BinaryIO) -> None:
    """zipfile never unpacks more than a part's declared size, so the sizes can be trusted."""
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    if (
        len(parts) > _MAX_PARTS
        or unpacked > min(_MAX_UNPACKED, _SMALL_PART + _MAX_RATIO * file.seek(0, 2))
        or any(part.file_size > _most(part.filename) for part in parts)
    ):
        raise TooLarge(
            f"The workbook unpacks to {unpacked:,} bytes in {len(parts):,} parts, which is too "
            "much to read safely. Save the sheet as CSV."
        )


def _refuse_huge_sheets(file: BinaryIO) -> None:
    """openpyxl holds a whole row in memory, and takes minutes to reach the limit on rows."""
    with zipfile.ZipFile(file) as archive:
        for name in filter(_SHEET.match, archive.namelist()):
            with archive.open(name) as sheet:
                rows = 0
                while len(block := sheet.read(_SMALL_PART // 2)) == _SMALL_PART // 2:
                    ends = block.count(b"</row>") + block.count(b":row>")
                    if not ends and block.count(b"<row ") < block.count(b"<") // 2:
                        raise TooLarge("A sheet has a row of several MiB. Save the tests as CSV.")
                    if (rows := rows + ends) > MAX_HISTORY_ROWS + TITLE_ROWS:
                        raise too_many_rows()


def _most(part: str) -> int:
    """Sheets are streamed, and their strings are listed. The rest may be parsed into a tree."""
    if part.endswith("sharedStrings.xml"):
        return MAX_HISTORY_BYTES
    unparsed = _SHEET.match(part) or re.match("xl/(media/|pivotCache/|calcChain)", part)
    return _MAX_UNPACKED if unparsed else _SMALL_PART


def _load(file: BinaryIO, values: bool) -> Any:
    return openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)


def _cells(book: Any, name: str, width: int | None) -> Iterator[tuple[int, Any]]:
    book[name].reset_dimensions()  # Some writers declare too few rows.
    return enumerate(book[name].iter_rows(max_col=width), 1)


def _rows(file: BinaryIO, book: Any, name: str, width: int | None = None) -> Iterator[Row]:
    formulas = None
    with _as_workbook():
        for number, cells in _cells(book, name, width):
            texts = [_text(cell) for cell in cells[:MAX_COLUMNS]]
            if None in texts:
                # A formula that was never calculated looks blank, and so like a running test.
                formulas = formulas or _cells(_load(file, values=False), name, width)
                written = next(row for at, row in formulas if at == number)
                texts = [
                    str(cell.value or "") if text is None else text
                    for text, cell in zip(texts, written, strict=False)
                ]
            yield number, texts


def _text(cell: Any) -> str | None:
    """The cell as text. None if it is either blank or a formula with no saved result."""
    value = cell.value
    if value is None:
        return None if cell is not EMPTY_CELL and cell.data_type == "n" else ""
    if isinstance(value, str):
        return unescape(value) if "_x" in value else value
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if type(value) is int and not cell.number_format.strip("0"):  # An id shown as 058875.
        return str(value).zfill(len(cell.number_format))
    return str(value)
