"""A workbook's zip of XML parts, parsed at a cost in proportion to the file's own size."""

import posixpath
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import BinaryIO, NoReturn
from xml.parsers import expat

from alphaledger.core.errors import TooLarge
from alphaledger.core.limits import MAX_HISTORY_ROWS
from alphaledger.history.formats.table import MAX_UNPACKED_BYTES, TITLE_ROWS, too_many_rows

SMALL_PART = 8 << 20
MAX_PARTS = 2000
_MAX_RATIO = 100  # Real sheets pack to between a fifth and a thirtieth of their size.
# A workbook may have this many elements for each of its bytes, after a million that are free.
# Real ones have fewer than one.
_ELEMENTS_A_BYTE, _FREE_ELEMENTS = 1.5, 1_000_000
_BLOCK, _LONGEST_TOKEN = 1 << 16, 1 << 20


def too_much(what: str) -> NoReturn:
    raise TooLarge(f"The workbook has {what}, too much to read safely. Save the sheet as CSV.")


@lru_cache(maxsize=256)
def local(tag: str) -> str:
    return tag.rpartition(":")[2]


class Package:
    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        # zipfile would hold a record of each part before they could be counted.
        if sum(b.count(b"PK\x01\x02") for b in iter(lambda: file.read(1 << 20), b"")) > MAX_PARTS:
            too_much(f"over {MAX_PARTS:,} parts")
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
        parser.StartDoctypeDeclHandler = lambda *_: too_much("a document type, which may expand")
        with self._archive.open(part) as source:
            tagless = 0
            for number, block in enumerate(iter(lambda: source.read(_BLOCK), b"")):
                tags = block.count(b"<")
                tagless = 0 if tags else tagless + len(block)
                # expat scans an unfinished tag or comment afresh with every block.
                if max(tagless, number * _BLOCK - parser.CurrentByteIndex) > _LONGEST_TOKEN:
                    too_much("a text of over a MiB")
                if number == self._blocks_counted[part]:  # A part may be parsed again.
                    self._blocks_counted[part] += 1
                    extras = block.count(b"=") // 4 + block.count(b"_x") + block.count(b"&") // 4
                    self._elements_left -= max(tags - block.count(b"</"), extras)
                    if self._elements_left < 0:
                        too_much("millions of cells or pieces of text that are all alike")
                parser.Parse(block)
                yield
        parser.Parse(b"", True)
        yield

    def elements(self, part: str) -> Iterator[tuple[str, dict[str, str]]]:
        """The tags and attributes of a small part, in order."""
        if self.size_of(part) > SMALL_PART:
            too_much(f"a part that unpacks to over {SMALL_PART >> 20} MiB")
        found: list[tuple[str, dict[str, str]]] = []
        for _ in self.parse(part, lambda *element: found.append(element)):
            for tag, facts in found:
                yield local(tag), {local(name): value for name, value in facts.items()}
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
