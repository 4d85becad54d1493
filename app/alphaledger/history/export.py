"""Writes a stream's tests as CSV or JSON Lines, in a form that reads back to the same levels."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.settings import START_FIELDS
from alphaledger.history.formulas import guard

MEDIA_TYPES = {"csv": "text/csv; charset=utf-8", "jsonl": "application/x-ndjson"}
COLUMNS = (
    *("id", "index", "key", "name", "team", "status", "alpha_t", "p_value", "e_value", "rejected"),
    *("lag", "batch", "decision_time", "batch_closed_after", "started_at", "finished_at"),
    *("deadline", "reason", "metadata", *START_FIELDS),
)

_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def export_lines(tests: Iterable[Mapping[str, Any]], format: str) -> Iterator[str]:
    """Lines with their endings, for tests in index order. Write them with no newline translation.

    A test has each of `COLUMNS`, but holds its procedure's own fields together under `fields`.
    """
    if format not in MEDIA_TYPES:
        raise InvalidInput("An export's format is csv or jsonl.", field="format")
    rows = map(_flat, tests)
    if format == "csv":
        return csv_lines(COLUMNS, rows)
    return (_json_line(dict(zip(COLUMNS, row, strict=True))) for row in rows)


def _flat(test: Mapping[str, Any]) -> list[Any]:
    flat = {**test, **(test.get("fields") or {}), "team": test.get("team") or None}
    return list(map(flat.get, COLUMNS))


def _json_line(row: dict[str, Any]) -> str:
    line = _to_json(row)
    if not line.isascii():  # Some readers split lines at these too.
        for char in "\x85\u2028\u2029":
            line = line.replace(char, f"\\u{ord(char):04x}")
    return line + "\n"


class _Echo:
    def write(self, line: str) -> str:
        return line


def csv_lines(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    """CSV with numbers at full precision, and text that stays text."""
    writer = csv.writer(_Echo())
    yield writer.writerow(header)
    for row in rows:
        yield writer.writerow([_CELLS[type(v)](v) if type(v) in _CELLS else v for v in row])


_CELLS: dict[type, Any] = {str: guard, bool: ("false", "true").__getitem__, dict: _to_json}
