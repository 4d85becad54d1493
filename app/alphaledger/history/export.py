"""Writes a stream's tests as CSV or JSON Lines, in a form that reads back to the same levels."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from alphaledger.core.errors import InvalidInput
from alphaledger.core.settings import START_FIELDS
from alphaledger.history.headers import ARM_PARTS, ARMS, DESCRIPTION

MEDIA_TYPES = {"csv": "text/csv; charset=utf-8", "jsonl": "application/x-ndjson"}
_FIRST = (
    *("id", "index", "key", "name", "team", "status", "alpha_t", "p_value", "e_value", "rejected"),
    *("lag", "batch", "decision_time", "batch_closed_after", "started_at", "finished_at"),
    *("deadline", "reason", "metadata", "effect_size", "prior_weight", "penalty_weight"),
)
# A program may count on the places of columns, so a new one goes at the end.
_PLACED = (
    *_FIRST,
    *("experiment", "variant", "metric", "alternative", "better", "planned_n", "dataset"),
    *("own_batch", "estimate", "standard_error", "interval_low", "interval_high", "verdict"),
    *(f"{arm}_{part}" for arm in ARMS for part in ARM_PARTS),
    *("computed", "decision_level", "final", "calls", "weight", "window"),
    *("rule", "ignore_split", "alarm", "asserted_ends"),
)
COLUMNS = tuple(dict.fromkeys((*_PLACED, *DESCRIPTION, *START_FIELDS)))

_to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
# Some readers split lines at these, and a terminal obeys the rest.
_UNSAFE = re.compile("[\x7f-\x9f\u2028\u2029]")


def export_lines(tests: Iterable[Mapping[str, Any]], format: str) -> Iterator[str]:
    """Lines with their endings, for tests in index order. Write them with no newline translation.

    A test has each of `COLUMNS`, but holds its procedure's own fields together under `fields`,
    and each arm's totals under `control` and `treatment`.
    """
    if format not in MEDIA_TYPES:
        raise InvalidInput("An export's format is csv or jsonl.", field="format")
    rows = map(_flat, tests)
    if format == "csv":
        return csv_lines(COLUMNS, rows)
    return map(_json_line, rows)


def _flat(test: Mapping[str, Any]) -> list[Any]:
    flat = {**test, **(test.get("fields") or {}), "team": test.get("team") or None}
    for arm in ARMS:
        if totals := test.get(arm):
            flat |= {f"{arm}_{part}": value for part, value in totals.items()}
    for switch in ("own_batch", "computed", "ignore_split", "alarm", "asserted_ends"):
        flat[switch] = bool(test.get(switch)) or None
    return list(map(flat.get, COLUMNS))


def _json_line(row: list[Any]) -> str:
    """The later columns are left out where blank, or they would double the size of most files."""
    cells = enumerate(zip(COLUMNS, row, strict=True))
    line = _to_json({n: v for at, (n, v) in cells if v is not None or at < len(_FIRST)})
    if not line.isascii() or "\x7f" in line:
        line = _UNSAFE.sub(lambda char: f"\\u{ord(char[0]):04x}", line)
    return line + "\n"


def _json_cell(value: Any) -> str:
    """A semicolon can only be within a string, where a spreadsheet might split the cell."""
    return _to_json(value).replace(";", "\\u003b")


class _Echo:
    def write(self, line: str) -> str:
        return line


def csv_lines(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    """CSV with numbers at full precision, and text that stays text."""
    writer = csv.writer(_Echo())
    yield writer.writerow(header)
    for row in rows:
        yield writer.writerow([_CELLS[type(v)](v) if type(v) in _CELLS else v for v in row])


# A spreadsheet runs a cell that begins with one of these as a formula.
_MARKED = "=+-@＝＋－＠'"
# A spreadsheet that splits on semicolons or tabs sees no quotes, and begins a cell after each.
_WITHIN = re.compile(f'([;\t\r\n])(?=[ "]*[{re.escape(_MARKED)}])')
_ESCAPED = re.compile("([;\t\r\n])'")


def escape_formula(text: str) -> str:
    """The cell for this text. Marking apostrophes and empty text too makes it reversible.

    >>> list(map(escape_formula, ["=1+1", "a;=1+1;", "plain", ""]))
    ["'=1+1", "a;'=1+1;", 'plain', "'"]
    """
    if text.isalnum():
        return text
    if not text or text[0] in _MARKED or text[0].isspace() or not text[0].isprintable():
        text = "'" + text
    return _WITHIN.sub(r"\1'", text) if ";" in text or not text.isprintable() else text


def unescape_formula(cell: str) -> str | None:
    return unescape_start(_ESCAPED.sub(r"\1", cell) if "'" in cell else cell)


def unescape_start(cell: str) -> str | None:
    return cell.removeprefix("'") if cell else None


_CELLS: dict[type, Any] = {str: escape_formula, bool: ("false", "true").__getitem__}
_CELLS |= {dict: _json_cell, list: _json_cell}
