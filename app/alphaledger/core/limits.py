"""Limits on what users may store, the same for a request and for a file."""

import json
import re
from typing import Any

from alphaledger.core.errors import InvalidInput

STREAM_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
MAX_NAME = 200
MAX_PROSE = 2000
MAX_METADATA_BYTES = 8 * 1024
MAX_METADATA_DEPTH = 8
MAX_BODY_BYTES = 4 * 1024 * 1024
MAX_HISTORY_BYTES = 200 * 1024 * 1024
MAX_HISTORY_ROWS = 2_000_000
MAX_PAGE = 1000
MAX_BULK = 1000
MAX_UNITS = 10**15  # Every whole number up to here is exact in JSON.
MAX_LOOKS = 1000  # On one test or experiment, besides a final one.
MAX_CORRECTIONS = 20  # On one test.
MAX_VARIANTS = 30  # In one experiment, besides its control.
MAX_METRICS = 100

# PostgreSQL stores no NUL, and UTF-8 has no lone surrogate.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def check_stream_name(name: str, field: str = "name") -> str:
    if not re.fullmatch(STREAM_NAME, name):
        raise InvalidInput(
            "A stream's name is 1 to 64 of A-Z, a-z, 0-9, '.', '_' and '-', and starts with a "
            "letter or digit.",
            field=field,
        )
    return name


def check_text(value: str, field: str, limit: int = MAX_NAME) -> str:
    if len(value) > limit:
        raise InvalidInput(
            f"{field} has {len(value):,} characters. Shorten it to {limit:,}.", field=field
        )
    if _UNSTORABLE.search(value):
        raise InvalidInput(f"{field} holds a NUL or a lone surrogate. Remove it.", field=field)
    return value


def check_metadata(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _bad_metadata("must be a JSON object.")
    level: list[Any] = [value]
    for _ in range(MAX_METADATA_DEPTH):
        inner = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise _bad_metadata(f"is nested more than {MAX_METADATA_DEPTH} levels deep. Flatten it.")
    try:
        size = len(
            json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()
        )
    except (TypeError, ValueError):
        raise _bad_metadata("holds NaN, an infinity or a lone surrogate. Remove it.") from None
    if size > MAX_METADATA_BYTES:
        raise _bad_metadata(f"takes {size:,} bytes. Shorten it to {MAX_METADATA_BYTES:,}.")
    return value


def _bad_metadata(complaint: str) -> InvalidInput:
    return InvalidInput(f"metadata {complaint}", field="metadata")
