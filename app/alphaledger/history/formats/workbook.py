"""Excel workbooks: which sheet holds the tests, and the parts that its cells refer to."""

import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import takewhile
from typing import BinaryIO

from alphaledger.core.errors import AlphaledgerError, InvalidInput
from alphaledger.history.columns import Columns
from alphaledger.history.formats.layout import laid_out
from alphaledger.history.formats.package import MAX_PARTS, Package, too_much
from alphaledger.history.formats.sheets import Book, number_formats, shared_strings, sheet_rows
from alphaledger.history.formats.table import TITLE_ROWS, Row, Table
from alphaledger.history.headers import has_evidence
from alphaledger.history.remarks.terms import listed, option


def read_workbook(file: BinaryIO, columns: Columns, wanted: str | None) -> Table:
    with _as_workbook():
        package = Package(file)
        book, parts, visible = _open(package)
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
            yield from sheet_rows(package, parts[name], book)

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


def _open(package: Package) -> tuple[Book, dict[str, str], list[str]]:
    """What the cells share, each sheet's part by its name, and the names of those on show."""
    (main,) = [part for kind, part in package.links("").values() if kind == "officeDocument"]
    links = package.links(main)
    by_kind = dict(links.values())
    parts: dict[str, str] = {}
    book, visible, sheets = Book(), [], 0
    for tag, facts in package.elements(main):
        if tag == "workbookPr" and "date1904" in facts:
            book.from_1904 = facts["date1904"] in ("1", "true")
        elif tag == "calcPr":
            later = facts.get("fullCalcOnLoad") in ("1", "true")
            book.uncalculated = later or facts.get("calcOnSave") in ("0", "false")
        elif tag == "sheet":
            if (sheets := sheets + 1) > MAX_PARTS:
                too_much(f"over {MAX_PARTS:,} sheets")
            kind, part = links.get(facts.get("id", ""), ("", ""))
            if kind == "worksheet" and part not in parts.values():
                parts[facts["name"]] = part
                visible += [facts["name"]] * (facts.get("state", "visible") == "visible")
    if by_kind.get("styles") in package.names:
        book.formats = number_formats(package, by_kind["styles"])
    if (strings := by_kind.get("sharedStrings", "xl/sharedStrings.xml")) in package.names:
        book.strings = shared_strings(package, strings)
    return book, parts, visible
