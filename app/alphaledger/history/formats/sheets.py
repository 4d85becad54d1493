"""A workbook's cells, read as a stream in bounded time and memory.

openpyxl's own reader builds a tree for each row and each string, so a tiny file can exhaust it. Nor
does it give a formula together with its saved result.
"""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from alphaledger.core.limits import MAX_HISTORY_BYTES
from alphaledger.history.formats.package import SMALL_PART, Package, local, too_much
from alphaledger.history.formats.table import (
    MAX_COLUMNS,
    MAX_ROW_CHARACTERS,
    Row,
    Uncalculated,
    row_too_long,
)

_MOST_RUNS = 40_000  # A cell holds 32,767 characters.
_LONGEST_ROW = 8 * MAX_ROW_CHARACTERS
_EMPTY = sys.getsizeof("")
_ZERO = re.compile(r"0(\.0*)?")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
DATE = -1


@dataclass
class Book:
    """`formats` gives each style `DATE`, or the digits that it pads a whole number to."""

    strings: list[str] = field(default_factory=list)
    formats: dict[str, int] = field(default_factory=dict)
    from_1904: bool = False
    uncalculated: bool = False


def number_formats(package: Package, part: str) -> dict[str, int]:
    codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    used: list[str] = []
    section = ""
    for tag, facts in package.elements(part):
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[facts["numFmtId"]] = facts.get("formatCode", "")[:255]
        elif (section, tag) == ("cellXfs", "xf"):
            used.append(facts.get("numFmtId", "0"))
    kinds = {number: _format(codes.get(number, "")) for number in set(used)}
    return {str(style): kinds[number] for style, number in enumerate(used) if kinds[number]}


def _format(code: str) -> int:
    if is_date_format(code) and not is_timedelta_format(code):
        return DATE
    return 0 if code.strip("0") else len(code)  # An id may be shown as 058875.


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


def _room(package: Package) -> int:
    """How much text the cells may hold. They can share a text, and so hold more than the file."""
    return min(MAX_HISTORY_BYTES, 4 * SMALL_PART + 50 * package.size)


def _check_length(pieces: list[str]) -> None:
    if sum(map(len, pieces)) > _LONGEST_ROW:
        too_much("a text of over a MiB")


def shared_strings(package: Package, part: str) -> list[str]:
    if package.size_of(part) > MAX_HISTORY_BYTES:
        too_much(f"text that unpacks to over {MAX_HISTORY_BYTES >> 20} MiB")
    strings: list[str] = []
    pieces: list[str] = []
    wanted = phonetic = False
    runs, room = 0, _room(package)

    def start(tag: str, _: Any) -> None:
        nonlocal wanted, phonetic, runs
        tag = local(tag)
        wanted, phonetic = tag == "t" and not phonetic, phonetic or tag == "rPh"
        if (runs := runs + 1) > 8 * _MOST_RUNS:
            too_much("a text made of tens of thousands of pieces")

    def end(tag: str) -> None:
        nonlocal wanted, phonetic, runs, room
        wanted = False
        if local(tag) == "si":
            strings.append(_unescaped("".join(pieces)))
            room -= sys.getsizeof(strings[-1]) - _EMPTY  # One emoji makes a text four times as big.
            if room < 0:
                too_much("far more text than its size would suggest")
            pieces.clear()
            phonetic, runs = False, 0

    for _ in package.parse(part, start, end, lambda t: pieces.append(t) if wanted else None):
        _check_length(pieces)
    return strings


def sheet_rows(package: Package, part: str, book: Book) -> Iterator[Row]:
    """The rows that hold something, as text."""
    sheet = _Sheet(book, _room(package))
    for _ in package.parse(part, sheet.start, sheet.end, sheet.text):
        yield from sheet.rows
        sheet.rows.clear()
        sheet.check_row()


class _Sheet:
    def __init__(self, book: Book, room: int) -> None:
        self.rows: list[Row] = []
        self._book, self._room = book, room
        self._number = self._column = 0
        self._cells: list[str] = []
        self._facts: dict[str, str] = {}
        self._value: list[str] = []
        self._formula: list[str] | None = None
        self._into: list[str] | None = None
        self._phonetic = False

    def start(self, tag: str, facts: dict[str, str]) -> None:
        tag = local(tag)
        if tag == "c":
            self._facts, self._value, self._formula, self._phonetic = facts, [], None, False
            letters = facts.get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) if letters else self._column + 1
        elif tag == "v" or (tag == "t" and not self._phonetic):
            self._into = self._value
        elif tag == "f":
            self._into = self._formula = []
        elif tag == "rPh":
            self._phonetic = True
        elif tag == "row":
            self._number = max(int(float(facts.get("r", 0))), self._number + 1)
            self._cells, self._column = [], 0

    def text(self, piece: str) -> None:
        if self._into is not None:
            self._into.append(piece)

    def end(self, tag: str) -> None:
        self._into = None
        tag = local(tag)
        if tag == "c" and not self._value and self._formula is None:
            return
        if tag == "c" and self._column <= MAX_COLUMNS and (text := self._cell()):
            self._cells += [""] * (self._column - len(self._cells))
            self._cells[self._column - 1] = text
        elif tag == "row" and self._cells:
            if (size := sum(map(len, self._cells))) > _LONGEST_ROW:
                raise row_too_long(self._number, _LONGEST_ROW)
            self._room -= len(self._cells) + size * (1 if all(map(str.isascii, self._cells)) else 3)
            if self._room < 0:
                too_much("a long text that thousands of rows repeat")
            self.rows.append((self._number, self._cells))

    def check_row(self) -> None:
        """A row that is still open must not grow without end."""
        if sum(map(len, (*self._cells, *(self._formula or ())))) > _LONGEST_ROW:
            raise row_too_long(self._number, _LONGEST_ROW)
        _check_length(self._value)

    def _cell(self) -> str:
        value, kind, book = "".join(self._value), self._facts.get("t", "n"), self._book
        # Programs that cannot calculate save nothing, or a 0 with a request to calculate later.
        if self._formula is not None and (
            (not value and (kind == "n" or book.uncalculated))
            or (book.uncalculated and _ZERO.fullmatch(value))
        ):
            return Uncalculated("=" + "".join(self._formula))
        if not value:
            return ""
        if kind == "s":
            return book.strings[int(value)]
        if kind == "b":
            return str(value != "0")
        if kind != "n":
            return _unescaped(value)
        shown = book.formats.get(self._facts.get("s", "0"), 0)
        if shown == DATE:
            with suppress(ValueError, OverflowError):
                moment = from_excel(float(value), MAC_EPOCH if book.from_1904 else WINDOWS_EPOCH)
                if isinstance(moment, datetime):
                    return moment.isoformat().removesuffix("T00:00:00")
                return str(moment)
        elif value.lstrip("-").isdigit():
            return value.zfill(shown)
        return str(float(value))
