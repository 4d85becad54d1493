"""Bytes to text: by a byte-order mark, as UTF-8, or in the likeliest code page."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import BinaryIO, TextIO

from alphaledger.core.errors import InvalidInput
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
class DecodedFile:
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


def _encoding_by_mark(head: bytes) -> str | None:
    return next((name for mark, name in _MARKS if head.startswith(mark)), None)


def lenient_lines(file: io.BufferedReader) -> Iterator[str]:
    """Lines in the marked encoding, or else UTF-8, with damage left for the caller to find."""
    with io.TextIOWrapper(
        file, _encoding_by_mark(file.peek(4)) or "utf-8", errors="replace"
    ) as lines:
        for line in lines:
            yield line.lstrip("\ufeff")


def decode(file: BinaryIO, encoding: str | None) -> DecodedFile:
    """A byte-order mark decides; then the user; then UTF-8 if it fits; then a code page."""
    file.seek(0)
    head = file.read(400)
    known = _encoding_by_mark(head) or encoding
    if known is None:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if abs(even - odd) > len(head) // 8:
            known = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return _decoded_whole(file, known or "utf-8")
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


def _in_code_page(file: BinaryIO, line: int) -> DecodedFile:
    file.seek(0)
    sure, readings = _likely_code_pages(iter(lambda: file.readline(_BLOCK), b""))
    shown = "; ".join(f"{name} gives {sample!r}" for name, sample in readings.items())
    likely = f" Of the likely ones, {shown}." if readings else ""
    try:
        text = _decoded_whole(file, sure or "cp1252")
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


def _decoded_whole(file: BinaryIO, encoding: str) -> DecodedFile:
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
            return DecodedFile(file, encoding, 1 + max(feeds, returns))


_LATIN = ("cp1250", "cp1254", "cp1257", "mac_roman", "cp850")
_WIDE = ("gbk", "cp949", "cp932", "cp950")
_OTHERS = ("cp1251", "koi8_r", "cp1253", "cp1255", "cp1256", "cp874")
# A run of words with bytes above ASCII. The second byte of a wide character may be below.
_WORDS = re.compile(rb"(?:[\x80-\xff][\x40-\x7e]? ?)+")
_SAMPLE_BYTES, _ENOUGH_BYTES = 8192, 16


def _likely_code_pages(lines: Iterable[bytes]) -> tuple[str | None, dict[str, str]]:
    """The code page if it is sure, and how the likely ones beside Windows-1252 read some text."""
    words: dict[bytes, None] = {}
    size, first = 0, b""
    for count, line in enumerate(line for line in lines if not line.isascii()):
        first = first or line
        for word in _WORDS.findall(line[:_SAMPLE_BYTES]):
            size += len(word) * (word not in words)
            words[word] = None
        if size > _SAMPLE_BYTES or count > _SAMPLE_BYTES:
            break
    sample = b" ".join(words)
    high = len(re.findall(rb"[\x80-\xff]", sample))
    if high < 2.5 * len(words):  # Lone accents: a Latin script, which no detector can narrow.
        cell = next((c for c in re.split(rb"[,;\t\r\n]", first) if not c.isascii()), b"")
        wide = ("cp1251", *_WIDE) if high >= 2 * len(words) else ()
        return None, _readings(cell, (*wide, *_LATIN))

    from charset_normalizer import from_bytes

    found = list(from_bytes(sample, cp_isolation=[*_OTHERS, *_WIDE], preemptive_behaviour=False))
    # Any bytes decode in an alphabet, so one that forms no language yields to a wide script.
    if high >= _ENOUGH_BYTES and any(match.encoding in _WIDE for match in found):
        found = [match for match in found if match.encoding in _WIDE or match.coherence >= 0.25]
    sure = high >= _ENOUGH_BYTES and all(
        rival.chaos >= found[0].chaos + 0.05 or rival.coherence <= found[0].coherence - 0.3
        for rival in found[1:]
    )
    names = [match.encoding for match in found]
    readings = _readings(max(words, key=len), dict.fromkeys([*names, "cp1251", *_WIDE]))
    return names[0] if sure and names else None, readings


def _readings(text: bytes, names: Iterable[str]) -> dict[str, str]:
    """Each different reading, under the first code page that gives it."""
    readings = {text.decode("cp1252", "replace").strip()[:16]: ""}
    for name in names:
        with suppress(UnicodeError):
            readings.setdefault(text.decode(name).strip()[:16], name)
    return {name: reading for reading, name in list(readings.items())[1:7]}
