"""Reads a table's cells into compact columns, some thousands of rows at a time."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_NAME, MAX_PROSE, check_metadata, check_text
from alphaledger.core.options import E_VALUE, LAG, MAX_TESTS, P_VALUE, Option
from alphaledger.core.settings import START_FIELDS
from alphaledger.history.formulas import unguard
from alphaledger.history.json_lines import cell_text
from alphaledger.history.numbers import MISSING, BadCell, bare, decimal_mark, read_numbers
from alphaledger.history.options import ReadOptions
from alphaledger.history.table import Table
from alphaledger.history.times import Times

Array = NDArray[Any]
CHUNK = 2048
TEXT = np.dtypes.StringDType(na_object=None)
# Statuses that rule out a result. Any other is 0.
RUNNING, ABANDONED, ABSTAINED = 1, 2, 3

_COUNTS = ("index", "decision_time", "batch_closed_after")
_NUMBERS = {option.name: option for option in (P_VALUE, E_VALUE, LAG, *START_FIELDS.values())} | {
    name: Option(name, "A count of tests.", "integer", ge=1, le=MAX_TESTS) for name in _COUNTS
}
_TIMES = ("started_at", "finished_at", "deadline")
_STATUSES = {"running": RUNNING, "abandoned": ABANDONED, "abstained": ABSTAINED}


@dataclass
class Cells:
    """A file's values by our column names, with each test's row number under `row`.

    A missing value is NaN, `NO_TIME` or None. `titles` are the file's own names. `faults` holds
    errors in a procedure's own columns, which matter only to a procedure that reads them.
    """

    titles: dict[str, str]
    columns: dict[str, Array] = field(default_factory=dict)
    faults: dict[str, InvalidInput] = field(default_factory=dict)

    def refuse(self, wrong: Array, name: str, complaint: str) -> None:
        """Raise for the first test that `wrong` marks, if any. `{}` stands for its number."""
        if wrong.any():
            at = int(wrong.argmax())
            row, title = int(self.columns["row"][at]), self.titles[name][:200]
            raise InvalidInput(
                f"Row {row}, column {title!r}: {complaint.format(at + 1)}", row=row, column=name
            )


class CellReader:
    def __init__(
        self, table: Table, places: dict[str, int], options: ReadOptions, times: Times
    ) -> None:
        self._table, self._places, self._times = table, places, times
        self._mark = options.decimal and ("." if options.decimal in ("point", ".") else ",")
        self._export = "index" in places

    def read(self, advanced: Callable[[], None]) -> Cells:
        cells = Cells({name: self._table.header[at] for name, at in self._places.items()})
        parts: dict[str, list[Array]] = {name: [] for name in ("row", *self._places)}
        for rows, chunk in self._chunks():
            if not parts["row"] and not self._mark:
                sample = (c for name in chunk if name in _NUMBERS for c in chunk[name])
                self._mark = decimal_mark(map(cell_text, sample), self._table.delimiter)
            parts["row"].append(np.array(rows, np.int32))
            for name, raw in chunk.items():
                try:
                    parts[name].append(self._column(name, raw, rows, cells.titles[name]))
                except BadCell as bad:
                    fault = bad.located(rows[bad.offset], cells.titles[name])
                    if name not in START_FIELDS:
                        raise fault from None
                    cells.faults.setdefault(name, fault)
                    parts[name].append(np.zeros(len(rows)))
            advanced()
        self._times.finish()
        if not parts["row"]:
            raise InvalidInput("The file has a header but no tests. Add a row for each test.")
        cells.columns = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
        return cells

    def _chunks(self) -> Iterator[tuple[Sequence[int], dict[str, Sequence[Any]]]]:
        pick = itemgetter(*self._places.values(), 0)  # The extra place makes it always a tuple.
        rows = self._table.rows()
        while chunk := [(number, *pick(cells)) for number, cells in islice(rows, CHUNK)]:
            numbers, *columns = zip(*chunk, strict=True)
            yield numbers, dict(zip(self._places, columns, strict=False))

    def _column(self, name: str, raw: Sequence[Any], rows: Sequence[int], title: str) -> Array:
        table = self._table
        cells = list(map(cell_text, raw)) if table.json else raw
        if name in _NUMBERS:
            return read_numbers(cells, _NUMBERS[name], self._mark, table.delimiter)
        if name in _TIMES:
            return self._times.read(cells, rows, title)
        if name == "status":
            return np.array([_STATUSES.get(cell.strip().lower(), 0) for cell in cells], np.int8)
        texts: list[str | None]
        if name == "metadata":
            texts = [_metadata(cell, offset) for offset, cell in enumerate(cells)]
            return np.array(texts, TEXT)
        if not self._export:
            # R writes NA for a missing id. Other words for nothing may well be real labels.
            texts = [None if text in ("", "NA") else text for text in map(bare, cells)]
        elif table.json:
            texts = [None if v is None else cell for v, cell in zip(raw, cells, strict=True)]
        else:
            texts = list(map(unguard, cells))
        _check(texts, name)
        return np.array(texts, TEXT)


def _check(texts: list[str | None], name: str) -> None:
    limit = MAX_PROSE if name == "reason" else MAX_NAME
    given = list(filter(None, texts))
    if max(map(len, given), default=0) <= limit and "".join(given).isprintable():
        return
    for offset, text in enumerate(texts):
        try:
            check_text(text or "", name, limit)
        except InvalidInput as error:
            raise BadCell(f"is refused: {error.detail}", text or "", offset) from None


def _metadata(cell: str, offset: int) -> str | None:
    if not cell or cell.strip().lower() in MISSING:
        return None
    try:
        check_metadata(json.loads(cell))
    except InvalidInput as error:
        raise BadCell(f"is refused: {error.detail}", cell, offset) from None
    except (ValueError, RecursionError):
        fix = "is not a JSON object. Correct it, or skip the column with --column metadata=."
        raise BadCell(fix, cell, offset) from None
    return cell
