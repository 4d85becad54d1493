"""Which code page a file is in, when it is not Unicode."""

import re
from collections.abc import Iterable
from contextlib import suppress

_LATIN = ("cp1250", "cp1254", "cp1257", "mac_roman", "cp850")
_WIDE = ("gbk", "cp949", "cp932", "cp950")
_OTHERS = ("cp1251", "koi8_r", "cp1253", "cp1255", "cp1256", "cp874")
# A run of words with bytes above ASCII. The second byte of a wide character may be below.
_WORDS = re.compile(rb"(?:[\x80-\xff][\x40-\x7e]? ?)+")
_SAMPLE_BYTES, _ENOUGH_BYTES = 8192, 16


def likely_code_pages(lines: Iterable[bytes]) -> tuple[str | None, dict[str, str]]:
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
