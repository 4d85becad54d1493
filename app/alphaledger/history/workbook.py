"""Excel workbooks: which sheet holds the tests, and the parts that its cells refer to."""

import posixpath
import reprlib
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import takewhile
from typing import BinaryIO

from alphaledger.core.errors import AlphaledgerError, InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES, MAX_HISTORY_ROWS
from alphaledger.history.columns import Columns
from alphaledger.history.headers import has_evidence
from alphaledger.history.layout import laid_out
from alphaledger.history.sheets import Book, elements, number_formats, shared_strings, sheet_rows
from alphaledger.history.table import TITLE_ROWS, Row, Table, too_many_rows
from alphaledger.history.terms import listed, option

_MAX_UNPACKED = 5 * MAX_HISTORY_BYTES  # XML spends about five bytes where CSV spends one.
_SMALL_PART = 8 << 20
_MAX_RATIO = 100  # Real sheets pack to between a fifth and a thirtieth of their size.
_MAX_PARTS = 2000


def read_workbook(file: BinaryIO, columns: Columns, wanted: str | None) -> Table:
    with _as_workbook():
        archive = zipfile.ZipFile(file)
        _refuse_bombs(archive, file.seek(0, 2))
        book, parts, visible = _open(archive)
    if wanted is not None:
        visible = [name for name in parts if name.casefold() == wanted.casefold()]
    if not visible:
        raise InvalidInput(
            f"The workbook has no sheet {reprlib.repr(wanted or 'on show')}. Choose one of "
            f"{listed(parts)} with {option('sheet')}.",
            field="sheet",
        )

    def records(name: str) -> Iterator[Row]:
        with _as_workbook():
            yield from sheet_rows(archive, parts[name], book)

    tops = {
        name: columns.best_header(takewhile(lambda row: row[0] <= TITLE_ROWS + 1, records(name)))[1]
        for name in visible
    }
    fitting = [name for name in visible if columns.names_outcome(tops[name][1])] or visible[:1]
    # A sheet of p-values comes before the sheets of totals that they were worked out from.
    fitting = [n for n in fitting if has_evidence(columns.named(tops[n][1]))] or fitting
    if len(fitting) > 1:
        raise InvalidInput(
            f"The sheets {listed(fitting)} each hold tests. Choose one with {option('sheet')}.",
            field="sheet",
        )
    name = fitting[0]
    table = laid_out(partial(records, name), tops[name], columns, None)
    if len(parts) > 1:
        others = listed(other for other in parts if other != name)
        table.notes.insert(0, f"Read the sheet {listed([name])}, and not {others}.")
    return table


@contextmanager
def _as_workbook() -> Iterator[None]:
    try:
        yield
    except AlphaledgerError:
        raise
    except Exception as error:  # The zip and XML parsers raise errors of many kinds.
        raise InvalidInput(
            "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."
        ) from error


def _refuse_bombs(archive: zipfile.ZipFile, size: int) -> None:
    """zipfile never unpacks more than a part's declared size, so the sizes can be trusted."""
    parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    if len(parts) > _MAX_PARTS or unpacked > min(_MAX_UNPACKED, _SMALL_PART + _MAX_RATIO * size):
        raise TooLarge(
            f"The workbook unpacks to {unpacked:,} bytes in {len(parts):,} parts, which is too "
            "much to read safely. Save the sheet as CSV."
        )
    for part in parts:
        if posixpath.basename(posixpath.dirname(part.filename)) == "worksheets":
            _refuse_huge_sheet(archive, part)


def _refuse_huge_sheet(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> None:
    """Counting is much quicker than parsing, which would take minutes to reach the limit."""
    with archive.open(part) as sheet:
        rows = 0
        while len(block := sheet.read(_SMALL_PART // 2)) == _SMALL_PART // 2:
            ends = block.count(b"</row>") + block.count(b":row>")
            if not ends and block.count(b"<row ") < block.count(b"<") // 2:
                raise TooLarge("A sheet has a row of several MiB. Save the tests as CSV.")
            if (rows := rows + ends) > MAX_HISTORY_ROWS + TITLE_ROWS:
                raise too_many_rows()


def _open(archive: zipfile.ZipFile) -> tuple[Book, dict[str, str], list[str]]:
    """What the cells share, each sheet's part by its name, and the names of those on show."""
    (main,) = [part for kind, part in _links(archive, "").values() if kind == "officeDocument"]
    links = _links(archive, main)
    by_kind = dict(links.values())
    book, parts, visible = Book(), {}, []
    for tag, facts in elements(archive, main):
        if tag == "workbookPr" and "date1904" in facts:
            book.from_1904 = facts["date1904"] in ("1", "true")
        elif tag == "calcPr":
            book.uncalculated = facts.get("fullCalcOnLoad") in ("1", "true")
        elif tag == "sheet":
            kind, part = links.get(facts.get("id", ""), ("", ""))
            if kind == "worksheet" and part not in parts.values():
                parts[facts["name"]] = part
                visible += [facts["name"]] * (facts.get("state", "visible") == "visible")
    present = set(archive.namelist())
    if by_kind.get("styles") in present:
        book.formats = number_formats(archive, by_kind["styles"])
    if (strings := by_kind.get("sharedStrings", "xl/sharedStrings.xml")) in present:
        book.strings = shared_strings(archive, strings)
    return book, parts, visible


def _links(archive: zipfile.ZipFile, source: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that this one refers to, by the link's id."""
    folder, name = posixpath.split(source)
    return {
        link["Id"]: (
            link["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
        )
        for tag, link in elements(archive, posixpath.join(folder, "_rels", f"{name}.rels"))
        if tag == "Relationship"
    }
