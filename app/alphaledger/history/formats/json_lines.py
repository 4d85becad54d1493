"""JSON with an object for each test: one to a line, or in a list. A missing key is a blank cell."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from alphaledger.core.errors import InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_ROWS
from alphaledger.history.formats.decoding import Text
from alphaledger.history.formats.table import (
    MAX_COLUMNS,
    MAX_EXPORT_ROW_CHARACTERS,
    MAX_ROW_CHARACTERS,
    Row,
    Table,
    filled,
    row_too_long,
    too_many_rows,
)
from alphaledger.history.headers import ARMS

Objects = Iterator[tuple[int, dict[str, Any]]]
_SPACE = re.compile(r"[\s\x1a]*")


def read_json_lines(text: Text) -> Table:
    if text.line_count > MAX_HISTORY_ROWS:  # Counting alone is much quicker than reading.
        for _ in filled(_lines(text), 0):
            pass
    return table_of(partial(_objects, text))


def read_json_list(text: Text) -> Table:
    return table_of(partial(_items, text))


def table_of(objects: Callable[[], Objects]) -> Table:
    keys: dict[str, Any] = {}
    for number, test in objects():
        keys |= flat(test)
        if len(keys) > MAX_COLUMNS:
            raise TooLarge(
                f"By row {number} the file has more than {MAX_COLUMNS:,} different keys. Move "
                "your own into metadata.",
                row=number,
            )
    header = list(keys)

    def rows() -> Iterator[Row]:
        return ((number, list(map(flat(test).get, header))) for number, test in objects())

    return Table(header, rows, json=True)


def flat(test: dict[str, Any]) -> dict[str, Any]:
    """The test, with arms in the form that the API takes spread over columns."""
    for arm in ARMS:
        if type(totals := test.get(arm)) is dict:
            test = {key: value for key, value in test.items() if key != arm}
            test |= {f"{arm}_{name}": value for name, value in totals.items()}
    return test


def cell_text(value: Any) -> str:
    """A JSON value as a CSV file would hold it."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | dict | list):
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return "" if value is None else repr(value)


def _lines(text: Text) -> Iterator[Row]:
    with text.open() as file:
        lines = iter(lambda: file.readline(MAX_EXPORT_ROW_CHARACTERS + 1), "")
        for number, line in enumerate(lines, 1):
            if len(line) > MAX_ROW_CHARACTERS:
                limit = MAX_EXPORT_ROW_CHARACTERS if '"calls":' in line else MAX_ROW_CHARACTERS
                if len(line) > limit:
                    raise row_too_long(number, limit)
            yield number, (line.lstrip("\ufeff").rstrip("\x1a"),)


def _objects(text: Text) -> Objects:
    for number, (line,) in filled(_lines(text), 0):
        try:
            test = json.loads(line)
        except (ValueError, RecursionError):
            test = None
        if not isinstance(test, dict):
            raise InvalidInput(
                f"Row {number} is not a JSON object. JSON Lines has one whole object on each "
                'line, such as {"id": "a", "p_value": 0.03}.',
                row=number,
            )
        yield number, test


def _items(text: Text) -> Objects:
    """The objects of a list, numbered from 1, with only a part of the file in memory."""
    decode, held, at = json.JSONDecoder().raw_decode, "", 0

    def peek() -> str:
        """Pass over spaces, and hold enough of what follows for the longest object."""
        nonlocal held, at
        while True:
            at = _SPACE.match(held, at).end()  # type: ignore[union-attr]
            if len(held) - at > MAX_EXPORT_ROW_CHARACTERS or not (more := file.read(1 << 21)):
                return held[at : at + 1]
            held, at = held[at:] + more, 0

    number = 0
    with text.open() as file:
        while peek() == ("," if number else "["):
            at += 1
            if peek() == "]":
                break
            if (number := number + 1) > MAX_HISTORY_ROWS:
                raise too_many_rows()
            try:
                test, at = decode(held, at)
            except (ValueError, RecursionError):
                test = None
            if not isinstance(test, dict):
                raise InvalidInput(
                    f"Row {number} of the list is not a whole JSON object, such as "
                    '{"id": "a", "p_value": 0.03}.',
                    row=number,
                )
            yield number, test
        closed = peek() == "]"
        at += 1
        if not closed or peek():
            raise InvalidInput(
                f"After row {number}, the JSON list is cut off or followed by something else. The "
                "file must hold one whole list.",
                row=number,
            )
