"""Excel workbooks: which sheet holds the tests, and the parts that its cells refer to."""

import reprlib
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from typing import BinaryIO

from alphaledger.core.errors import InvalidInput
from alphaledger.history.columns import HeaderMatcher
from alphaledger.history.formats.layout import table_under
from alphaledger.history.formats.table import TITLE_ROWS, Row, Table, refused_as
from alphaledger.history.formats.xlsx_cells import (
    MAX_PARTS,
    Package,
    SharedParts,
    number_formats,
    refuse_workbook,
    shared_strings,
    sheet_rows,
)
from alphaledger.history.headers import has_evidence
from alphaledger.history.remarks.terms import option, quoted

_DAMAGED = "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."


def read_workbook(file: BinaryIO, columns: HeaderMatcher, wanted: str | None) -> Table:
    with refused_as(_DAMAGED):
        package = Package(file)
        book, parts, visible = _open(package)
    if wanted is not None:
        visible = [name for name in parts if name.casefold() == wanted.casefold()]
    if not visible:
        raise InvalidInput(
            f"The workbook has no sheet {reprlib.repr(wanted or 'on show')}. Choose one of "
            f"{quoted(parts)} with {option('sheet')}.",
            field="sheet",
        )

    def records(name: str) -> Iterator[Row]:
        with refused_as(_DAMAGED):
            yield from sheet_rows(package, parts[name], book)

    def first_rows(name: str) -> Iterator[Row]:
        return takewhile(lambda row: row[0] <= TITLE_ROWS + 1, records(name))

    tops = {name: columns.best_header(first_rows(name)) for name in visible}
    fitting = [name for name in visible if columns.names_outcome(tops[name].cells)] or visible[:1]
    # A sheet of p-values comes before the sheets of totals that they were worked out from.
    fitting = [n for n in fitting if has_evidence(columns.named(tops[n].cells))] or fitting
    if len(fitting) > 1:
        raise InvalidInput(
            f"The sheets {quoted(fitting)} each hold tests. Choose one with {option('sheet')}.",
            field="sheet",
        )
    name = fitting[0]
    table = table_under(partial(records, name), tops[name], columns, None)
    if len(parts) > 1:
        others = quoted(other for other in parts if other != name)
        table.notes.insert(0, f"Read the sheet {quoted([name])}, and not {others}.")
    return table


def _open(package: Package) -> tuple[SharedParts, dict[str, str], list[str]]:
    """What the cells share, each sheet's part by its name, and the names of those on show."""
    (main,) = [part for kind, part in package.links("").values() if kind == "officeDocument"]
    links = package.links(main)
    by_kind = dict(links.values())
    parts: dict[str, str] = {}
    book, visible, sheets = SharedParts(), [], 0
    for tag, facts in package.elements(main):
        if tag == "workbookPr" and "date1904" in facts:
            book.from_1904 = facts["date1904"] in ("1", "true")
        elif tag == "calcPr":
            later = facts.get("fullCalcOnLoad") in ("1", "true")
            book.uncalculated = later or facts.get("calcOnSave") in ("0", "false")
        elif tag == "sheet":
            if (sheets := sheets + 1) > MAX_PARTS:
                refuse_workbook(f"over {MAX_PARTS:,} sheets")
            kind, part = links.get(facts.get("id", ""), ("", ""))
            if kind == "worksheet" and part not in parts.values():
                parts[facts["name"]] = part
                visible += [facts["name"]] * (facts.get("state", "visible") == "visible")
    if by_kind.get("styles") in package.names:
        book.formats = number_formats(package, by_kind["styles"])
    if (strings := by_kind.get("sharedStrings", "xl/sharedStrings.xml")) in package.names:
        book.strings = shared_strings(package, strings)
    return book, parts, visible
