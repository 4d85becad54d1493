"""A workbook's zip of XML parts and its cells, read as a stream in bounded time and memory.

openpyxl's own reader builds a tree for each row and each string, so a tiny file can exhaust it. Nor
does it give a formula together with its saved result.
"""

import posixpath
import re
import sys
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import Any, BinaryIO, NoReturn
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from alphaledger.core.errors import TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES, MAX_HISTORY_ROWS
from alphaledger.history.formats.table import (
    MAX_COLUMNS,
    MAX_ROW_CHARACTERS,
    MAX_UNPACKED_BYTES,
    TITLE_ROWS,
    Row,
    Uncalculated,
    row_too_long,
    too_many_rows,
)

SMALL_PART = 8 << 20
MAX_PARTS = 2000
_MAX_RATIO = 100  # Real sheets pack to between a fifth and a thirtieth of their size.
# A workbook may have this many elements for each of its bytes, after a million that are free.
# Real ones have fewer than one.
_ELEMENTS_A_BYTE, _FREE_ELEMENTS = 1.5, 1_000_000
_BLOCK, _LONGEST_TOKEN = 1 << 16, 1 << 20


def refuse_workbook(what: str) -> NoReturn:
    raise TooLarge(f"The workbook has {what}, too much to read safely. Save the sheet as CSV.")


@lru_cache(maxsize=256)
def local_name(tag: str) -> str:
    return tag.rpartition(":")[2]


class Package:
    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        # zipfile would hold a record of each part before they could be counted.
        if sum(b.count(b"PK\x01\x02") for b in iter(lambda: file.read(1 << 20), b"")) > MAX_PARTS:
            refuse_workbook(f"over {MAX_PARTS:,} parts")
        self.size, self._archive = file.tell(), zipfile.ZipFile(file)
        self.names = set(self._archive.namelist())
        self._elements_left = _FREE_ELEMENTS + _ELEMENTS_A_BYTE * self.size
        self._blocks_counted: Counter[str] = Counter()
        self._refuse_bombs()

    def size_of(self, part: str) -> int:
        return self._archive.getinfo(part).file_size

    def parse(
        self,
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
        parser.StartDoctypeDeclHandler = lambda *_: refuse_workbook(
            "a document type, which may expand"
        )
        with self._archive.open(part) as source:
            tagless = 0
            for number, block in enumerate(iter(lambda: source.read(_BLOCK), b"")):
                tags = block.count(b"<")
                tagless = 0 if tags else tagless + len(block)
                # expat scans an unfinished tag or comment afresh with every block.
                if max(tagless, number * _BLOCK - parser.CurrentByteIndex) > _LONGEST_TOKEN:
                    refuse_workbook("a text of over a MiB")
                if number == self._blocks_counted[part]:  # A part may be parsed again.
                    self._blocks_counted[part] += 1
                    extras = block.count(b"=") // 4 + block.count(b"_x") + block.count(b"&") // 4
                    self._elements_left -= max(tags - block.count(b"</"), extras)
                    if self._elements_left < 0:
                        refuse_workbook("millions of cells or pieces of text that are all alike")
                parser.Parse(block)
                yield
        parser.Parse(b"", True)
        yield

    def elements(self, part: str) -> Iterator[tuple[str, dict[str, str]]]:
        """The tags and attributes of a small part, in order."""
        if self.size_of(part) > SMALL_PART:
            refuse_workbook(f"a part that unpacks to over {SMALL_PART >> 20} MiB")
        found: list[tuple[str, dict[str, str]]] = []
        for _ in self.parse(part, lambda *element: found.append(element)):
            for tag, facts in found:
                yield local_name(tag), {local_name(name): value for name, value in facts.items()}
            found.clear()

    def links(self, source: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by the link's id."""
        folder, name = posixpath.split(source)
        return {
            link["Id"]: (
                link["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/"),
            )
            for tag, link in self.elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship"
        }

    def _refuse_bombs(self) -> None:
        """zipfile never inflates more than a part's declared size, so the sizes can be trusted.
        It has no such bound for bzip2 or LZMA, which no spreadsheet program writes."""
        parts = self._archive.infolist()
        if {part.compress_type for part in parts} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise zipfile.BadZipFile("A workbook's parts are stored or deflated.")
        unpacked = sum(part.file_size for part in parts)
        if unpacked > min(MAX_UNPACKED_BYTES, SMALL_PART + _MAX_RATIO * self.size):
            raise TooLarge(
                f"The workbook unpacks to {unpacked:,} bytes in {len(parts):,} parts, which is too "
                "much to read safely. Save the sheet as CSV."
            )
        for part in parts:
            if posixpath.basename(posixpath.dirname(part.filename)) == "worksheets":
                self._refuse_huge_sheet(part)

    def _refuse_huge_sheet(self, part: zipfile.ZipInfo) -> None:
        """Counting is much quicker than parsing, which would take minutes to reach the limit."""
        with self._archive.open(part) as sheet:
            rows = 0
            while len(block := sheet.read(SMALL_PART // 2)) == SMALL_PART // 2:
                ends = block.count(b"</row>") + block.count(b":row>")
                if not ends and block.count(b"<row ") < block.count(b"<") // 2:
                    raise TooLarge("A sheet has a row of several MiB. Save the tests as CSV.")
                if (rows := rows + ends) > MAX_HISTORY_ROWS + TITLE_ROWS:
                    raise too_many_rows()


_MOST_RUNS = 40_000  # A cell holds 32,767 characters.
_LONGEST_ROW = 8 * MAX_ROW_CHARACTERS
_EMPTY = sys.getsizeof("")
_ZERO = re.compile(r"0(\.0*)?")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
DATE = -1


@dataclass
class SharedParts:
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


def _text_allowed(package: Package) -> int:
    """How much text the cells may hold. They can share a text, and so hold more than the file."""
    return min(MAX_HISTORY_BYTES, 4 * SMALL_PART + 50 * package.size)


def _check_length(pieces: list[str]) -> None:
    if sum(map(len, pieces)) > _LONGEST_ROW:
        refuse_workbook("a text of over a MiB")


def shared_strings(package: Package, part: str) -> list[str]:
    if package.size_of(part) > MAX_HISTORY_BYTES:
        refuse_workbook(f"text that unpacks to over {MAX_HISTORY_BYTES >> 20} MiB")
    strings: list[str] = []
    pieces: list[str] = []
    wanted = phonetic = False
    runs, room = 0, _text_allowed(package)

    def start(tag: str, _: Any) -> None:
        nonlocal wanted, phonetic, runs
        tag = local_name(tag)
        wanted, phonetic = tag == "t" and not phonetic, phonetic or tag == "rPh"
        if (runs := runs + 1) > 8 * _MOST_RUNS:
            refuse_workbook("a text made of tens of thousands of pieces")

    def end(tag: str) -> None:
        nonlocal wanted, phonetic, runs, room
        wanted = False
        if local_name(tag) == "si":
            strings.append(_unescaped("".join(pieces)))
            room -= sys.getsizeof(strings[-1]) - _EMPTY  # One emoji makes a text four times as big.
            if room < 0:
                refuse_workbook("far more text than its size would suggest")
            pieces.clear()
            phonetic, runs = False, 0

    for _ in package.parse(part, start, end, lambda t: pieces.append(t) if wanted else None):
        _check_length(pieces)
    return strings


def sheet_rows(package: Package, part: str, book: SharedParts) -> Iterator[Row]:
    """The rows that hold something, as text."""
    sheet = _Sheet(book, _text_allowed(package))
    for _ in package.parse(part, sheet.start, sheet.end, sheet.text):
        yield from sheet.rows
        sheet.rows.clear()
        sheet.check_row()


class _Sheet:
    def __init__(self, book: SharedParts, room: int) -> None:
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
        tag = local_name(tag)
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
        tag = local_name(tag)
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
                refuse_workbook("a long text that thousands of rows repeat")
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
