"""Reads a table's cells into columns, some thousands of rows at a time."""

import json
import unicodedata
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from alphaledger.core import results
from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_NAME, MAX_PROSE, check_metadata, check_text
from alphaledger.core.options import E_VALUE, LAG, P_VALUE, Option
from alphaledger.core.settings import START_FIELDS
from alphaledger.history import headers
from alphaledger.history.columns import ColumnMatch
from alphaledger.history.export import unescape_formula, unescape_start
from alphaledger.history.formats.json_tables import cell_text
from alphaledger.history.formats.table import Table, Uncalculated
from alphaledger.history.headers import DESCRIPTION, plain
from alphaledger.history.options import ReadOptions
from alphaledger.history.values.cells import CHUNK, TEXT, Array, Cells, Status
from alphaledger.history.values.numbers import (
    MISSING,
    UNCALCULATED,
    BadCell,
    decimal_mark,
    normalised,
    read_numbers,
    stripped,
)
from alphaledger.history.values.time_reader import TimeReader

_TOTALS = (
    # An arm with no units, or an estimate with no error, is set aside as unusable later.
    replace(results.N, ge=0),
    *(results.SUCCESSES, results.MEAN, results.VARIANCE),
    Option("sd", "The sample standard deviation of one unit.", ge=0, le=1e50),
)
_OTHER_NUMBERS = (
    *(P_VALUE, E_VALUE, LAG, results.ESTIMATE, replace(results.STANDARD_ERROR, gt=None, ge=0)),
    *START_FIELDS.values(),
    *(field for field in DESCRIPTION.values() if field.kind in ("number", "integer")),
    *(replace(LAG, name=name, ge=1) for name in ("index", "decision_time", "batch_closed_after")),
    Option("rule", "Which rule judged it.", "integer", ge=1, le=results.RULE),
    Option("elapsed", "The time since the test started, in any one unit.", ge=0),
    Option("confidence", "1 − p, or that as a percentage.", ge=0, le=100),
)
_NUMBERS = {option.name: option for option in _OTHER_NUMBERS} | {"unread_p_value": P_VALUE}
_NUMBERS |= {arm + total.name: total for arm in ("", "control_", "treatment_") for total in _TOTALS}
TIMES: tuple[str, ...] = ("started_at", "finished_at", "deadline", "looked_at")
TIMES += tuple(name for name, field in DESCRIPTION.items() if field.kind == "time")

# The words that people write in columns of a few fixed values, by what they mean.
_STATUSES = {
    Status.RUNNING: "running",
    Status.ABANDONED: "abandoned",
    Status.ABSTAINED: "abstained",
    Status.CANCELLED: "cancelled canceled aborted killed scrapped withdrawn discarded invalid "
    "invalidated void",
    Status.ONGOING: "inprogress ongoing live active paused",
    Status.DONE: "finished done complete completed ended stopped concluded closed shipped "
    "rolledback final",
}
_YES_NO = {"true": "true t yes y 1 10", "false": "false f no n 0 00"}
_SHIPPED = {
    "true": "shipped ship shipit rolledout rollout implemented adopted",
    "false": "notshipped noship dontship donotship rolledback rollback reverted notlaunched",
}
_CHOICES = {
    **{
        n: {c: plain(c) for c in field.choices} for n, field in DESCRIPTION.items() if field.choices
    },
    "alternative": {
        "two-sided": "twosided twotailed 2sided 2tailed both",
        "greater": "greater larger",
        "less": "less smaller",
    },
    "better": {
        "higher": "higher higherisbetter up increase more maximize maximise",
        "lower": "lower lowerisbetter down decrease less minimize minimise",
    },
    "is_control": {
        "true": f"{_YES_NO['true']} x control ctrl baseline",
        "false": f"{_YES_NO['false']} treatment treated variant variation test challenger",
    },
}
_SWITCHES = {"own_batch", "computed", "final", "is_control", "ignore_split", "asserted_ends"}
_SWITCHES |= {name for name, field in DESCRIPTION.items() if field.kind == "boolean"}


class CellReader:
    """`asked` holds the columns that the user named."""

    def __init__(
        self,
        table: Table,
        match: ColumnMatch,
        asked: Container[str],
        options: ReadOptions,
        times: TimeReader,
    ) -> None:
        self._table, self._match, self._asked, self._times = table, match, asked, times
        self._places = match.places
        # An accent may be part of its letter or follow it, and a file's rows may differ in that.
        # A table of totals has no rows to match up, and its names must stay as they were written.
        self._compose = not match.totals
        self._mark = options.decimal and ("." if options.decimal in ("point", ".") else ",")
        # Exports that have no `calls` date from before text was escaped within a cell too.
        self._unescape = unescape_formula if "calls" in self._places else unescape_start

    def read(self, advanced: Callable[[], None] = lambda: None) -> Cells:
        cells = Cells({name: self._table.header[at] for name, at in self._places.items()})
        parts: dict[str, list[Array]] = {name: [] for name in ("row", *self._places)}
        for rows, chunk in self._chunks():
            if not parts["row"] and not self._mark:
                self._mark = self._shown_mark(chunk)
            for name in chunk.keys() & {"estimate", "standard_error", "p_value"}:
                if not parts["row"] and "%" in "".join(map(cell_text, chunk[name])):
                    cells.percent.add(name)
            parts["row"].append(np.array(rows, np.int32))
            for name in [name for name in chunk if name in parts]:
                try:
                    parts[name].append(self._column(name, chunk[name], rows, cells.titles[name]))
                except BadCell as bad:
                    self._fault(cells, name, bad, rows[bad.offset])
                    parts[name].append(np.ones(len(rows)))
                    if name not in cells.titles:
                        del parts[name]
            advanced()
        self._times.finish()
        if not parts["row"]:
            if not self._match.export:
                raise InvalidInput("The file has a header but no tests. Add a row for each test.")
            return Cells({}, {"row": np.zeros(0, np.int32)})
        cells.columns = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
        if "shipped" not in self._asked and not cells.given("shipped").any():
            cells.drop("shipped")
        return cells

    def _shown_mark(self, chunk: dict[str, Sequence[Any]]) -> str | None:
        """The columns that set levels have the first say."""
        for descriptive in (False, True):
            names = [
                n for n in chunk if n in _NUMBERS and (n in headers.DESCRIPTIVE) == descriptive
            ]
            sample = {cell_text(cell) for name in names for cell in chunk[name]}
            if mark := decimal_mark(sample, self._table.delimiter):
                return mark
        return None

    def _fault(self, cells: Cells, name: str, bad: BadCell, row: int) -> None:
        """Refuse the file, unless it can do without the column."""
        title, places = cells.titles[name], self._places
        spare = name in headers.DESCRIPTIVE and headers.has_evidence(places)
        if name in ("estimate", "standard_error") and not headers.has_estimates(places):
            spare |= headers.has_arms(places)
        if name == "unread_p_value":
            cells.drop(name)
            return
        spare |= name == "elapsed" or (name == "is_control" and not title.lower().startswith("is"))
        if spare and name not in self._asked and not self._match.export:
            cells.notes.append(f"{bad.located(row, title).detail} So that column was not read.")
            cells.drop(name)
            return
        offer = f" Or leave the column out, with {cells.without(name)}."
        needed = not headers.has_results(places.keys() - {name}) or self._match.export
        fault = bad.located(row, title, "" if needed else offer)
        if name not in START_FIELDS:
            raise fault from None
        cells.faults.setdefault(name, fault)

    def _chunks(self) -> Iterator[tuple[Sequence[int], dict[str, Sequence[Any]]]]:
        pick = itemgetter(*self._places.values(), 0)  # The extra place makes it always a tuple.
        rows = self._table.rows()
        while chunk := [(number, *pick(cells)) for number, cells in islice(rows, CHUNK)]:
            numbers, *columns = zip(*chunk, strict=True)
            yield numbers, dict(zip(self._places, columns, strict=False))

    def _column(self, name: str, raw: Sequence[Any], rows: Sequence[int], title: str) -> Array:
        table = self._table
        cells = list(map(cell_text, raw)) if table.json else raw
        if table.delimiter is None and name != "name" and Uncalculated in map(type, cells):
            offset = list(map(type, cells)).index(Uncalculated)
            raise BadCell(UNCALCULATED, cells[offset], offset)
        if name in _NUMBERS:
            return read_numbers(cells, _NUMBERS[name], self._mark, table.delimiter)
        if name in TIMES:
            return self._times.read(cells, rows, title, name in self._asked)
        if name == "status":
            return np.array(
                [found or Status.UNKNOWN for found in _meanings(cells, _STATUSES)], np.int8
            )
        if name == "shipped":
            return _read_shipped(cells, title)
        if name in _SWITCHES:
            return np.array([word == "true" for word in _read_choices(cells, name)])
        return np.array(self._texts(name, raw, cells), TEXT)

    def _texts(self, name: str, raw: Sequence[Any], cells: Sequence[str]) -> list[str | None]:
        texts: list[str | None]
        if name in _CHOICES:
            return _read_choices(cells, name)
        if name == "metadata":
            firsts = {cell: offset for offset, cell in reversed(list(enumerate(cells)))}
            checked = {cell: _metadata(cell, firsts[cell]) for cell in dict.fromkeys(cells)}
            return [checked[cell] for cell in cells]  # A workbook's rows may share one text.
        if name == "calls":  # Lone surrogates become \u escapes, which JSON reads back unchanged.
            return [cell.encode("utf-8", "backslashreplace").decode() or None for cell in cells]
        if not self._match.export:
            joined = "".join(cells)
            trimmed = map(str.strip if joined.isascii() and '="' not in joined else stripped, cells)
            # R writes NA for a missing id. Other words for nothing may well be real labels.
            texts = [None if text in ("", "NA") else text for text in trimmed]
            if self._compose and not joined.isascii():
                texts = [text and unicodedata.normalize("NFC", text) for text in texts]
        elif self._table.json:
            texts = [None if v is None else cell for v, cell in zip(raw, cells, strict=True)]
        else:
            texts = list(map(self._unescape, cells))
        _check(texts, name)
        return texts


def _meanings(cells: Sequence[str], *vocabularies: Mapping[Any, str]) -> list[Any]:
    """What each cell means, or None if it is none of these words."""
    known = {w: key for each in vocabularies for key, words in each.items() for w in words.split()}
    found = {cell: known.get(plain(cell)) for cell in set(cells)}
    return [found[cell] for cell in cells]


def _read_shipped(cells: Sequence[str], title: str) -> Array:
    """1 if shipped, 0 if not, and NaN if the cell does not say.

    A bare yes or no counts only under a title that asks the question, and not under "status".
    """
    asks = plain(title) not in ("status", "decision", "outcome")
    answers = _meanings(cells, _SHIPPED, _YES_NO if asks else {})
    return np.array([answer == "true" if answer else np.nan for answer in answers], float)


def _read_choices(cells: Sequence[str], name: str) -> list[str | None]:
    found = _meanings(cells, choices := _CHOICES.get(name, _YES_NO))
    for offset, (cell, choice) in enumerate(zip(cells, found, strict=True)):
        if choice is None and cell and normalised(cell) not in MISSING:
            raise BadCell(f"must be one of {', '.join(choices)}. Correct it.", cell, offset)
    return found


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
        raise BadCell("is not a JSON object. Correct it.", cell, offset) from None
    return cell
