"""A workbook's XML, read as a stream in bounded time and memory.

openpyxl's own reader builds a tree for each row and each string, so a tiny file can exhaust it. Nor
does it give a formula together with its saved result.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any, NoReturn
from xml.parsers import expat
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from alphaledger.core.errors import TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES
from alphaledger.history.table import (
    MAX_COLUMNS,
    MAX_ROW_CHARACTERS,
    Row,
    Uncalculated,
    row_too_long,
)

_SMALL_PART = 8 << 20
# A part may have this many elements for each of its packed bytes, after a million that are free.
# Real sheets have fewer than one.
_ELEMENTS_A_BYTE, _FREE_ELEMENTS = 2, 1_000_000
_MOST_RUNS = 40_000  # A cell holds 32,767 characters.
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
DATE = -1


@dataclass
class Book:
    """`formats` gives each style `DATE`, or the digits that it pads a whole number to."""

    strings: list[str] = field(default_factory=list)
    formats: dict[str, int] = field(default_factory=dict)
    from_1904: bool = False
    uncalculated: bool = False


def _too_much(what: str) -> NoReturn:
    raise TooLarge(f"The workbook has {what}, too much to read safely. Save the sheet as CSV.")


def _parse(
    archive: ZipFile,
    part: str,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> Iterator[None]:
    """Call the handlers, pausing after each block. Tags keep any prefix that they have."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    parser.StartDoctypeDeclHandler = lambda *_: _too_much("a document type, which may expand")
    left = _FREE_ELEMENTS + _ELEMENTS_A_BYTE * archive.getinfo(part).compress_size
    with archive.open(part) as source:
        tagless = 0
        while block := source.read(1 << 16):
            tags = block.count(b"<")
            tagless = 0 if tags else tagless + len(block)
            if tagless > 8 * MAX_ROW_CHARACTERS:
                _too_much("a text of over a MiB")
            if (left := left - tags + block.count(b"</")) < 0:
                _too_much("millions of cells or pieces of text that are all alike")
            parser.Parse(block)
            yield
    parser.Parse(b"", True)
    yield


@lru_cache(maxsize=256)
def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def elements(archive: ZipFile, part: str) -> Iterator[tuple[str, dict[str, str]]]:
    """The tags and attributes of a small part, in order."""
    if archive.getinfo(part).file_size > _SMALL_PART:
        _too_much(f"a part that unpacks to over {_SMALL_PART >> 20} MiB")
    found: list[tuple[str, dict[str, str]]] = []
    for _ in _parse(archive, part, lambda *element: found.append(element)):
        for tag, facts in found:
            yield _local(tag), {_local(name): value for name, value in facts.items()}
        found.clear()


def number_formats(archive: ZipFile, part: str) -> dict[str, int]:
    codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    used: list[str] = []
    section = ""
    for tag, facts in elements(archive, part):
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


def shared_strings(archive: ZipFile, part: str) -> list[str]:
    if archive.getinfo(part).file_size > MAX_HISTORY_BYTES:
        _too_much(f"text that unpacks to over {MAX_HISTORY_BYTES >> 20} MiB")
    strings: list[str] = []
    pieces: list[str] = []
    wanted = phonetic = False
    runs = 0

    def start(tag: str, _: Any) -> None:
        nonlocal wanted, phonetic, runs
        tag = _local(tag)
        wanted, phonetic = tag == "t" and not phonetic, phonetic or tag == "rPh"
        if (runs := runs + 1) > 8 * _MOST_RUNS:
            _too_much("a text made of tens of thousands of pieces")

    def end(tag: str) -> None:
        nonlocal wanted, phonetic, runs
        wanted = False
        if _local(tag) == "si":
            strings.append(_unescaped("".join(pieces)))
            pieces.clear()
            phonetic, runs = False, 0

    for _ in _parse(archive, part, start, end, lambda t: pieces.append(t) if wanted else None):
        pass
    return strings


def sheet_rows(archive: ZipFile, part: str, book: Book) -> Iterator[Row]:
    """The rows that hold something, as text."""
    sheet = _Sheet(book, archive.getinfo(part).file_size)
    for _ in _parse(archive, part, sheet.start, sheet.end, sheet.text):
        yield from sheet.rows
        sheet.rows.clear()


class _Sheet:
    def __init__(self, book: Book, size: int) -> None:
        self.rows: list[Row] = []
        self._book = book
        # Cells may share a text, and so hold far more than the file does.
        self._room = min(MAX_HISTORY_BYTES, 4 * _SMALL_PART + 10 * size)
        self._number = self._column = 0
        self._cells: list[str] = []
        self._facts: dict[str, str] = {}
        self._value: list[str] = []
        self._formula: list[str] | None = None
        self._into: list[str] | None = None
        self._phonetic = False

    def start(self, tag: str, facts: dict[str, str]) -> None:
        tag = _local(tag)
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
        tag = _local(tag)
        if tag == "c" and self._column <= MAX_COLUMNS and (text := self._cell()):
            self._cells += [""] * (self._column - len(self._cells))
            self._cells[self._column - 1] = text
        elif tag == "row" and self._cells:
            size = sum(map(len, self._cells))
            if size > 8 * MAX_ROW_CHARACTERS:
                raise row_too_long(self._number, 8 * MAX_ROW_CHARACTERS)
            self._room -= len(self._cells) + size * (1 if all(map(str.isascii, self._cells)) else 3)
            if self._room < 0:
                _too_much("a long text that thousands of rows repeat")
            self.rows.append((self._number, self._cells))

    def _cell(self) -> str:
        value, kind, book = "".join(self._value), self._facts.get("t", "n"), self._book
        # Programs that cannot calculate save nothing, or a 0 with a request to calculate later.
        if self._formula is not None and (
            (not value and (kind == "n" or book.uncalculated))
            or (value == "0" and book.uncalculated)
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
