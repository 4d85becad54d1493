"""A file's values in compact columns, with what has been said about reading them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from itertools import chain, repeat
from operator import is_not
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from alphaledger.core.errors import InvalidInput
from alphaledger.core.steps import EndStep, LookStep, StartStep
from alphaledger.history.formats.table import row_numbers
from alphaledger.history.headers import ARM_PARTS, ARMS, DESCRIPTION
from alphaledger.history.remarks.terms import without
from alphaledger.history.values.time_reader import NO_TIME, as_text

Array = NDArray[Any]
StepT = TypeVar("StepT", StartStep, EndStep, LookStep)
CHUNK = 2048
TEXT = np.dtypes.StringDType(na_object=None)
_WHOLE = {"lag", "window", "n", "successes", "rule"}
_WHOLE |= {f"{arm}_{part}" for arm in ARMS for part in ("n", "successes")}
_WHOLE |= {name for name, field in DESCRIPTION.items() if field.kind == "integer"}


class Status(IntEnum):
    """What a status cell says. The first three are an export's own, and rule out a result."""

    UNKNOWN = 0
    RUNNING = 1
    ABANDONED = 2
    ABSTAINED = 3
    CANCELLED = 4
    ONGOING = 5
    DONE = 6
    UNUSABLE = 7  # The reader's own, for a test that ended with data that cannot be tested.


@dataclass
class Cells:
    """A file's values by our column names, with each test's row number under `row`.

    A missing value is NaN, `NO_TIME`, None or, among codes, 0. `titles` are the file's own names.
    `faults` holds errors in a procedure's own columns, which matter only to one that reads them.
    A warning is about something that could void the guarantee, and a note about anything else.
    """

    titles: dict[str, str]
    columns: dict[str, Array] = field(default_factory=dict)
    faults: dict[str, InvalidInput] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    percent: set[str] = field(default_factory=set)  # The numbers that were written with %.
    skipped: list[tuple[Array, str]] = field(default_factory=list)  # Rows, and why each time.
    # Given two rows of the file, the unread columns that differ: each title, with its two cells.
    telling_apart: Callable[[int, int], dict[str, list[str]]] = lambda first, second: {}

    def __len__(self) -> int:
        return len(self.columns["row"])

    def refuse(self, wrong: Array, name: str, complaint: str) -> None:
        """Raise for the first test that `wrong` marks, if any. `{number}` stands for its number."""
        if wrong.any():
            at = int(wrong.argmax())
            row, title = int(self.columns["row"][at]), self._title(name)
            if name.startswith("control_") and "control_row" in self.columns:  # A row for each arm.
                row = int(self.columns["control_row"][at])
                title = self._title(name.replace("control", "treatment"))
            complaint = complaint.replace("{number}", str(at + 1))
            raise InvalidInput(f"Row {row}, column {title!r}: {complaint}", row=row, column=name)

    def _title(self, name: str) -> str:
        """A variance may have been read from a column of standard deviations."""
        title = self.titles.get(name) or self.titles.get(name.replace("variance", "sd"), name)
        return title[:200]

    def rows(self, marked: Array) -> str:
        """The marked tests' rows, for a message."""
        return row_numbers(np.sort(self.columns["row"][marked]))

    def note_skipped(self, marked: Array, why: str) -> None:
        """Tell the user that the marked rows' results are not used. `why` follows "since"."""
        if marked.any():
            self.notes.append(f"Skipped, since {why}: {self.rows(marked)}.")
            self.skipped.append((self.columns["row"][marked], why))

    def without(self, name: str) -> str:
        return without(name, self.titles.get(name, name))

    def given(self, *names: str) -> Array:
        """Which tests have a value in any of these columns."""
        found = np.zeros(len(self), bool)
        for column in (self.columns[name] for name in names if name in self.columns):
            if column.dtype == np.float64:
                found |= ~np.isnan(column)
            elif column.dtype == TEXT:
                found |= np.fromiter(map(is_not, column, repeat(None)), bool, len(self))
            else:
                found |= column != missing(column)
        return found

    def numbers(self, name: str) -> Array:
        return self.columns.get(name, np.full(len(self), np.nan))

    def has_status(self, *statuses: int) -> Array:
        return np.isin(self.columns.get("status", np.zeros(len(self), np.int8)), statuses)

    def _arm(self, arm: str) -> Iterator[dict[str, Any] | None]:
        """The control's or the treatment's totals in each row, as steps carry them."""
        if f"{arm}_n" not in self.columns:
            return repeat(None, len(self))
        parts = [part for part in ARM_PARTS if f"{arm}_{part}" in self.columns]
        rows = zip(*(self.values(f"{arm}_{part}") for part in parts), strict=True)
        return (
            {part: v for part, v in zip(parts, values, strict=True) if v is not None} or None
            for values in rows
        )

    def blank(self, marked: Array, names: Iterable[str]) -> None:
        for name in self.columns.keys() & set(names):
            self.columns[name][marked] = missing(self.columns[name])

    def drop(self, *names: str) -> None:
        for name in names:
            self.columns.pop(name, None)
            self.titles.pop(name, None)

    def keep(self, tests: Array) -> None:
        """Keep only these tests, in this order."""
        for name, column in self.columns.items():
            self.columns[name] = column[tests]

    def values(self, name: str, tests: Array | None = None) -> Iterator[Any]:
        """A column in Python's own types, with None for what is missing."""
        if name not in self.columns:
            return repeat(None, len(self if tests is None else tests))
        column = self.columns[name]
        in_python = partial(_in_python, number=int if name in _WHOLE else float)
        convert = as_text if column.dtype == np.int64 else in_python
        return chain.from_iterable(map(convert, _chunks(column, tests)))

    def part(self, rows: Array | slice, names: Iterable[str]) -> "Cells":
        """These rows, with only these columns. A slice shares the values; an array copies."""
        return Cells(self.titles, {n: self.columns[n][rows] for n in names if n in self.columns})

    def as_steps(self, kind: type[StepT], **members: Iterable[Any]) -> Iterator[StepT]:
        """A step for each row. Members that are not given come from the columns of their names."""

        def member(name: str) -> Iterable[Any]:
            if name in self.columns:
                return self.values(name)
            if name in ARMS:
                return self._arm(name)
            return repeat(kind._field_defaults[name], len(self))

        return map(kind, *(members[n] if n in members else member(n) for n in kind._fields))

    def first_equal_row(self, names: Sequence[str]) -> Array:
        """For each row, the first that has the same values, where blanks are the same too."""
        if not (columns := [self.columns[name] for name in names if name in self.columns]):
            return np.zeros(len(self), np.int64)

        def keys(rows: Array | None = None) -> Iterator[tuple[Any, ...]]:
            each = (map(_in_python, _chunks(column, rows)) for column in columns)
            return zip(*map(chain.from_iterable, each), strict=True)

        firsts = np.arange(len(self))
        # Sorted hashes find the suspects in far less memory than a set of all the values would.
        hashes = np.fromiter(map(hash, keys()), np.int64)
        ordered = np.sort(hashes)
        suspects = np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]]))
        seen: dict[tuple[Any, ...], int] = {}
        firsts[suspects] = list(map(seen.setdefault, keys(suspects), suspects.tolist()))
        return firsts

    def first_of_same(self, names: Sequence[str]) -> Array:
        """As `first_equal_row`, but a row with nothing in them, or only a team, equals no other."""
        named = self.given(*(name for name in names if name != "team"))
        return np.where(named, self.first_equal_row(names), np.arange(len(self)))


def _chunks(column: Array, rows: Array | None) -> Iterator[Array]:
    """A column, or these rows of it, a few at a time, since Python's own values are large."""
    for at in range(0, len(column if rows is None else rows), CHUNK):
        yield column[at : at + CHUNK] if rows is None else column[rows[at : at + CHUNK]]


def _in_python(chunk: Array, number: type = float) -> list[Any]:
    values: list[Any] = chunk.tolist()
    if chunk.dtype == np.float64 and (number is int or np.isnan(chunk).any()):
        return [number(value) if value == value else None for value in values]
    return values


def missing(column: Array) -> Any:
    if column.dtype == TEXT:
        return None
    return {"float64": np.nan, "int64": NO_TIME}.get(column.dtype.name, 0)
