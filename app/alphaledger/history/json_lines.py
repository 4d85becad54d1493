"""JSON Lines: one object to a line. A key that a line lacks is a blank cell."""

import json
from collections.abc import Iterator
from typing import Any

from alphaledger.core.errors import InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_ROWS
from alphaledger.history.decoding import Text
from alphaledger.history.table import (
    MAX_COLUMNS,
    MAX_ROW_CHARACTERS,
    Row,
    Table,
    filled,
    row_too_long,
)


def read_json_lines(text: Text) -> Table:
    if text.line_count > MAX_HISTORY_ROWS:  # Counting alone is much quicker than reading.
        for _ in filled(_lines(text), 0):
            pass
    keys: dict[str, Any] = {}
    for number, test in _objects(text):
        keys |= test
        if len(keys) > MAX_COLUMNS:
            raise TooLarge(
                f"By row {number} the file has more than {MAX_COLUMNS:,} different keys. Move "
                "your own into metadata.",
                row=number,
            )
    header = list(keys)

    def rows() -> Iterator[Row]:
        return ((number, list(map(test.get, header))) for number, test in _objects(text))

    return Table(header, rows, json=True, notes=text.notes)


def cell_text(value: Any) -> str:
    """A JSON value as a CSV file would hold it."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | dict | list):
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return "" if value is None else repr(value)


def _lines(text: Text) -> Iterator[Row]:
    with text.open() as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_ROW_CHARACTERS + 1), ""), 1):
            if len(line) > MAX_ROW_CHARACTERS:
                raise row_too_long(number)
            yield number, (line.lstrip("\ufeff").rstrip("\x1a"),)


def _objects(text: Text) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, (line,) in filled(_lines(text), 0):
        try:
            test = json.loads(line)
        except (ValueError, RecursionError):
            test = None
        if not isinstance(test, dict):
            raise InvalidInput(
                f"Row {number} is not a JSON object. JSON Lines has one whole object on each "
                'line, such as {"id": "a", "p_value": 0.03}, with no list around them.',
                row=number,
            )
        yield number, test
