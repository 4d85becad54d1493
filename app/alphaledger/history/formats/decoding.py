"""Bytes to text."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import BinaryIO, TextIO

from alphaledger.core.errors import InvalidInput
from alphaledger.history.formats.code_pages import likely_code_pages
from alphaledger.history.remarks.terms import option

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass
class Text:
    """A file that is known to decode."""

    file: BinaryIO
    encoding: str
    line_count: int
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def open(self) -> Iterator[TextIO]:
        self.file.seek(0)
        text = io.TextIOWrapper(io.BufferedReader(_Borrowed(self.file)), self.encoding, newline="")
        with text:
            marks = len(start := text.read(4)) - len(start.lstrip("\ufeff"))
            text.seek(0)
            text.read(marks)
            yield text


class _Borrowed(io.RawIOBase):
    """The caller's file, safe from being closed with the wrappers around it."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _marked(head: bytes) -> str | None:
    return next((name for mark, name in _MARKS if head.startswith(mark)), None)


def lenient_lines(file: io.BufferedReader) -> Iterator[str]:
    """Lines in the marked encoding, or else UTF-8, with damage left for the caller to find."""
    with io.TextIOWrapper(file, _marked(file.peek(4)) or "utf-8", errors="replace") as lines:
        for line in lines:
            yield line.lstrip("\ufeff")


def decode(file: BinaryIO, encoding: str | None) -> Text:
    """A byte-order mark decides; then the user; then UTF-8 if it fits; then a code page."""
    file.seek(0)
    head = file.read(400)
    known = _marked(head) or encoding
    if known is None:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if abs(even - odd) > len(head) // 8:
            known = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return _checked(file, known or "utf-8")
    except InvalidInput as fault:
        if known or fault.extra.get("field") != "encoding":
            raise
        if _mostly_utf8(file):
            raise InvalidInput(
                f"Line {fault.extra['row']} is not UTF-8, though the rest of the file is. Retype "
                f"its special characters, or give the file's encoding with {option('encoding')}.",
                **fault.extra,
            ) from None
        return _in_code_page(file, fault.extra["row"])


def _in_code_page(file: BinaryIO, line: int) -> Text:
    file.seek(0)
    sure, readings = likely_code_pages(iter(lambda: file.readline(_BLOCK), b""))
    shown = "; ".join(f"{name} gives {sample!r}" for name, sample in readings.items())
    likely = f" Of the likely ones, {shown}." if readings else ""
    try:
        text = _checked(file, sure or "cp1252")
    except InvalidInput as fault:
        raise InvalidInput(fault.detail + likely, **fault.extra) from None
    text.notes.append(
        f"Line {line} is not UTF-8, so the file was read as {sure or 'Windows-1252'}. If ids or "
        f"names look wrong, give its code page with {option('encoding')}.{likely}"
    )
    return text


def _mostly_utf8(file: BinaryIO) -> bool:
    """Text in a code page seldom forms UTF-8 sequences by chance."""
    file.seek(0)
    sound = broken = 0
    for text in codecs.iterdecode(iter(lambda: file.read(_BLOCK), b""), "utf-8", "replace"):
        broken += text.count("\ufffd")
        sound += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    return sound >= broken


def _checked(file: BinaryIO, encoding: str) -> Text:
    file.seek(0)
    decoder, feeds, returns = codecs.getincrementaldecoder(encoding)(), 0, 0
    while True:
        block = file.read(_BLOCK)
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError as error:
            line = 1 + feeds + block.count(b"\n", 0, getattr(error, "start", 0))
            raise InvalidInput(
                f"Line {line} is not {encoding} text. Give the file's encoding with "
                f"{option('encoding')}, or save it as UTF-8.",
                field="encoding",
                row=line,
            ) from None
        if (at := text.find("\0")) >= 0:
            line = 1 + feeds + text.count("\n", 0, at)
            raise InvalidInput(
                f"Line {line} holds a NUL character, so the file is damaged or is not text. Save "
                "it as CSV, TSV, xlsx or JSON Lines.",
                row=line,
            )
        feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
        if not block:
            return Text(file, encoding, 1 + max(feeds, returns))
