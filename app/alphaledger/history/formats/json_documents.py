"""Tells the kinds of JSON file apart, and reads those that are one object, as pandas writes."""

import json
import re
from typing import Any

from alphaledger.core.errors import InvalidInput, TooLarge
from alphaledger.history.columns import Columns
from alphaledger.history.formats.decoding import Text
from alphaledger.history.formats.json_lines import flat, read_json_lines, read_json_list, table_of
from alphaledger.history.formats.table import MAX_COLUMNS, Table
from alphaledger.history.remarks.terms import listed

# One object must be parsed whole, which can take 25 times its size.
MAX_DOCUMENT_CHARACTERS = 16 << 20


def read_json(text: Text, columns: Columns) -> Table:
    with text.open() as file:
        content = file.read(MAX_DOCUMENT_CHARACTERS + 1).lstrip()
    if content.startswith("["):
        return read_json_list(text)
    if re.search(r"\}[ \t]*[\r\n]\s*\{", content):
        return read_json_lines(text)  # Within one object, a comma would come between.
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
            return read_json_lines(text)
        tests = [document]
    return table_of(lambda: enumerate(tests, 1))


def _tests_in(document: dict[str, Any], columns: Columns) -> list[dict[str, Any]] | None:
    """None if the object is itself one test."""
    if columns.names_outcome(
        [k for k, v in flat(document).items() if not isinstance(v, dict | list)]
    ):
        return None
    values = list(document.values())
    names, data = document.get("columns"), document.get("data")
    if _all(list, data) and _all(str, names):
        return _by_row(names, data)
    lists = {key: value for key, value in document.items() if value and _all(dict, value)}
    for key, inner in document.items():  # An API's answer often wraps its list once more.
        for name, value in inner.items() if isinstance(inner, dict) else ():
            if value and _all(dict, value) and columns.names_outcome(list(flat(value[0]))):
                lists[f"{key}.{name}"] = value
    if len(lists) > 1:
        raise InvalidInput(f"The lists {listed(lists)} could each hold the tests. Keep only one.")
    if lists:
        return list(lists.popitem()[1])
    if _all(dict, values) and values and columns.names_outcome(list(flat(values[0]))):
        return values
    if _all(dict, values) and values:
        labels = dict.fromkeys(label for column in values for label in column)
        if len(labels) * len(values) <= MAX_DOCUMENT_CHARACTERS:
            return _by_row(list(document), [[c.get(label) for c in values] for label in labels])
    if _all(list, values) and len(set(map(len, values))) == 1:
        return _by_row(list(document), list(zip(*values, strict=True)))
    return None


def _all(kind: type, items: Any) -> bool:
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
