"""Cells to numbers."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from string import ascii_lowercase

import numpy as np
from numpy.typing import NDArray

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_UNITS
from alphaledger.core.options import P_VALUE, Option
from alphaledger.history.remarks import terms

MISSING = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n", "-", "–", "—")
) | {".", "._", "#null!", "missing", "(null)", "--", *(f".{a}" for a in ascii_lowercase)}
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b\u200e\u200f\u2060")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:(?:e|[x×*]10\^?)([+-]?\d{1,4}))?(%?)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
UNCALCULATED = (
    "is a formula with no saved result. Open the workbook in a spreadsheet program, let it "
    "recalculate, and save it first."
)


class BadCell(Exception):
    """A cell that cannot be read. The message follows its value: "is not a number. ..."."""

    def __init__(self, complaint: str, cell: str, offset: int = 0) -> None:
        super().__init__(complaint)
        self.cell, self.offset = cell, offset

    def located(self, row: int, column: str, more: str = "") -> InvalidInput:
        return InvalidInput(
            f"Row {row}, column {reprlib.repr(column)}: {self.cell[:60]!r} {self}{more}",
            row=row,
            column=column[:200].encode(errors="replace").decode(),
        )


def stripped(cell: str) -> str:
    """A value without unseen characters, or the `="..."` that makes a spreadsheet keep text."""
    if not cell.isascii():
        cell = cell.translate(_INVISIBLE)
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def normalised(cell: str) -> str:
    """A number or a time in one spelling."""
    cell = stripped(cell[:200]).removeprefix("'").lower()
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")


def decimal_mark(cells: Iterable[str], delimiter: str | None) -> str | None:
    """The mark that a sample of a file's numbers shows, if it settles one."""
    shown: set[str] = set()
    for text in (normalised(cell) for cell in cells if not cell.isdecimal()):
        marks = re.findall("[.,]", text)
        if marks and marks.count(marks[-1]) == 1 and not _EITHER.fullmatch(text):
            shown.add(marks[-1])
    if len(shown) == 1:
        return shown.pop()
    return "." if delimiter is None else None


def read_numbers(
    cells: Sequence[str], option: Option, mark: str | None, delimiter: str | None
) -> NDArray[np.float64]:
    """Numbers within the option's bounds, and NaN where one is missing."""
    # With no evidence, a point is a decimal mark wherever semicolons do not hint otherwise.
    point = option is P_VALUE or mark == "." or (mark is None and delimiter != ";")
    values = None
    joined = "".join(cells)
    if "_" not in joined and (point or "." not in joined):
        with suppress(ValueError):
            commas = option is P_VALUE and "," in joined
            plain = [cell.replace(",", ".") for cell in cells] if commas else cells
            values = np.array([float(c) if c and c != "NA" else math.nan for c in plain])
    if values is None:
        values = np.empty(len(cells))
        for offset, cell in enumerate(cells):
            try:
                values[offset] = _number(cell, option, mark, point)
            except BadCell as bad:
                bad.offset = offset
                raise
    if option.name == "successes" and (rate := _first_rate(cells, values, joined)) is not None:
        fix = "is a rate or a fraction. Give the count of units that converted."
        raise BadCell(fix, cells[rate], rate)
    wrong = np.isinf(values)
    bounds = (option.gt, option.ge, option.lt, option.le)
    breaks = (np.less_equal, np.less, np.greater_equal, np.greater)
    for bound, broken in zip(bounds, breaks, strict=True):
        if bound is not None:
            wrong |= broken(values, bound)
    if option.kind == "integer":
        wrong |= np.floor(values) < values
    if wrong.any():
        offset = int(wrong.argmax())
        raise BadCell(f"must be {option.allowed}. Correct it.", cells[offset], offset)
    return values + 0.0


def _first_rate(cells: Sequence[str], values: NDArray[np.float64], joined: str) -> int | None:
    rates = np.floor(values) < values
    if "%" in joined:  # Even 100% is no count.
        rates |= ["%" in cell for cell in cells]
    return int(rates.argmax()) if rates.any() else None


def _number(cell: str, option: Option, mark: str | None, point: bool) -> float:
    text = normalised(cell)
    if text in MISSING:
        return math.nan
    if option is not P_VALUE:
        text = re.sub(" ?[$€£¥] ?", "", text)
        if option.name.endswith(("estimate", "mean")):  # Accountants write -3 as (3) or 3-.
            text = re.sub(r"^\((\d.*)\)$|^(\d.*)-$", r"-\1\2", text)
    if either := _EITHER.fullmatch(text):
        if option is P_VALUE or either[1] == mark or (either[1] == "." and point):
            return float(text.replace(",", "."))
        if mark is None and option.le != MAX_UNITS:  # A count of units has no fraction.
            raise BadCell(
                "could hold a decimal mark or a thousands separator. Say which mark is the "
                f"decimal one with {terms.option('decimal', 'point')} or "
                f"{terms.option('decimal', 'comma')}.",
                cell,
            )
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if plain := _PLAIN.fullmatch(re.sub(r" *([x×*%]) *", r"\1", text)):
        digits, power, percent = plain.groups()
        return float(f"{digits.replace(',', '.')}e{int(power or 0) - 2 * len(percent)}")
    if re.match("p? *[<>≤≥]", text):
        fix = "is a bound, not a value. Write the exact value"
        safe = option is P_VALUE and re.search("[<≤]", text)
        raise BadCell(fix + (", or the bound itself, which is valid too." if safe else "."), cell)
    if text.startswith("="):
        raise BadCell(UNCALCULATED, cell)
    blank = "is still running" if option is P_VALUE else "has none"
    raise BadCell(f"is not a number. Write one, or leave it blank if the test {blank}.", cell)
