"""JSON Lines, a list of objects, or one object as pandas writes. A missing key is a blank cell."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from alphaledger.core.errors import InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_ROWS
from alphaledger.history.columns import HeaderMatcher
from alphaledger.history.formats.decoding import DecodedFile
from alphaledger.history.formats.table import (
    MAX_COLUMNS,
    MAX_EXPORT_ROW_CHARACTERS,
    MAX_ROW_CHARACTERS,
    Row,
    Table,
    filled_rows,
    row_too_long,
    too_many_rows,
)
from alphaledger.history.headers import ARMS
from alphaledger.history.remarks.terms import quoted

# One object must be parsed whole, which can take 25 times its size.
MAX_DOCUMENT_CHARACTERS = 16 << 20


def read_json(text: DecodedFile, columns: HeaderMatcher) -> Table:
    with text.open() as file:
        content = file.read(MAX_DOCUMENT_CHARACTERS + 1).lstrip()
    if content.startswith("["):
        return _table_of(partial(_items, text))
    if re.search(r"\}[ \t]*[\r\n]\s*\{", content):
        return _read_lines(text)  # Within one object, a comma would come between.
    if len(content) > MAX_DOCUMENT_CHARACTERS:
        raise TooLarge(
            f"A file that is one JSON object may take {MAX_DOCUMENT_CHARACTERS >> 20} MiB. Write a "
            'list of objects instead: in pandas, to_json(orient="records").'
        )
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        document = None
    tests = _tests_in(document, columns) if isinstance(document, dict) else None
    if tests is None:
        if not isinstance(document, dict) or "\n" not in content.strip():
            return _read_lines(text)
        tests = [document]
    return _table_of(lambda: enumerate(tests, 1))


def _tests_in(document: dict[str, Any], columns: HeaderMatcher) -> list[dict[str, Any]] | None:
    """None if the object is itself one test."""

    def is_test(candidate: dict[str, Any]) -> bool:
        return columns.names_outcome(list(_with_flat_arms(candidate)))

    flat = _with_flat_arms(document)
    if columns.names_outcome([key for key in flat if not isinstance(flat[key], dict | list)]):
        return None
    values = list(document.values())
    names, data = document.get("columns"), document.get("data")
    if _is_list_of(list, data) and _is_list_of(str, names):
        return _by_row(names, data)
    lists = {key: value for key, value in document.items() if value and _is_list_of(dict, value)}
    for key, inner in document.items():  # An API's answer often wraps its list once more.
        for name, value in inner.items() if isinstance(inner, dict) else ():
            if value and _is_list_of(dict, value) and is_test(value[0]):
                lists[f"{key}.{name}"] = value
    if len(lists) > 1:
        raise InvalidInput(f"The lists {quoted(lists)} could each hold the tests. Keep only one.")
    if lists:
        return list(lists.popitem()[1])
    if values and _is_list_of(dict, values):
        if is_test(values[0]):
            return values
        labels = dict.fromkeys(label for column in values for label in column)
        if len(labels) * len(values) <= MAX_DOCUMENT_CHARACTERS:
            return _by_row(list(document), [[c.get(label) for c in values] for label in labels])
    if _is_list_of(list, values) and len(set(map(len, values))) == 1:
        return _by_row(list(document), list(zip(*values, strict=True)))
    return None


def _is_list_of(kind: type, items: Any) -> bool:
    return isinstance(items, list) and all(isinstance(item, kind) for item in items)


def _by_row(names: Any, rows: Any) -> list[dict[str, Any]]:
    if len(set(names)) < len(names) or len(names) > MAX_COLUMNS:
        raise InvalidInput(f"The file needs up to {MAX_COLUMNS:,} columns, each with its own name.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(names):
            raise InvalidInput(
                f"Row {number} has {len(row)} values for {len(names)} columns.", row=number
            )
    return [dict(zip(names, row, strict=True)) for row in rows]


Objects = Iterator[tuple[int, dict[str, Any]]]
_SPACE = re.compile(r"[\s\x1a]*")


def _read_lines(text: DecodedFile) -> Table:
    if text.line_count > MAX_HISTORY_ROWS:  # Counting alone is much quicker than reading.
        for _ in filled_rows(_lines(text), 0):
            pass
    return _table_of(partial(_objects, text))


def _table_of(objects: Callable[[], Objects]) -> Table:
    keys: dict[str, Any] = {}
    for number, test in objects():
        keys |= _with_flat_arms(test)
        if len(keys) > MAX_COLUMNS:
            raise TooLarge(
                f"By row {number} the file has more than {MAX_COLUMNS:,} different keys. Move "
                "your own into metadata.",
                row=number,
            )
    header = list(keys)

    def rows() -> Iterator[Row]:
        return (
            (number, list(map(_with_flat_arms(test).get, header))) for number, test in objects()
        )

    return Table(header, rows, json=True)


def _with_flat_arms(test: dict[str, Any]) -> dict[str, Any]:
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


def _lines(text: DecodedFile) -> Iterator[Row]:
    with text.open() as file:
        lines = iter(lambda: file.readline(MAX_EXPORT_ROW_CHARACTERS + 1), "")
        for number, line in enumerate(lines, 1):
            if len(line) > MAX_ROW_CHARACTERS:
                limit = MAX_EXPORT_ROW_CHARACTERS if '"calls":' in line else MAX_ROW_CHARACTERS
                if len(line) > limit:
                    raise row_too_long(number, limit)
            yield number, (line.lstrip("\ufeff").rstrip("\x1a"),)


def _objects(text: DecodedFile) -> Objects:
    for number, (line,) in filled_rows(_lines(text), 0):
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


def _items(text: DecodedFile) -> Objects:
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
