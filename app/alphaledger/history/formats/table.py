"""What the formats have in common: a header, and numbered rows beneath it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from alphaledger.core.errors import AlphaledgerError, InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_BYTES, MAX_HISTORY_ROWS

MAX_ROW_CHARACTERS = 128 * 1024
MAX_EXPORT_ROW_CHARACTERS = 16 << 20  # It may hold every look of a large experiment.
MAX_COLUMNS = 1000
MAX_UNPACKED_BYTES = 5 * MAX_HISTORY_BYTES  # XML spends about five bytes where CSV spends one.
TITLE_ROWS = 100

# A row's number, as a spreadsheet shows it, and its cells.
Row = tuple[int, Sequence[Any]]


@dataclass
class Table:
    """`rows` begins afresh at each call. It leaves out empty rows, and pads short ones.

    Cells are text, except in JSON. `delimiter` is None in a format that has true numbers.
    `comments` holds the numbers of the comment rows that `rows` last passed, and `beside` those of
    a sheet's rows that had cells to the right of the header.
    """

    header: Sequence[str]
    rows: Callable[[], Iterator[Row]]
    header_row: int = 0
    delimiter: str | None = None
    json: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    comments: list[int] = field(default_factory=list)
    beside: list[int] = field(default_factory=list)


class Uncalculated(str):
    """A workbook's formula that has no saved result."""


@contextmanager
def refused_as(message: str) -> Iterator[None]:
    """Turn any error of a zip, XML or Parquet parser into InvalidInput, with this message."""
    try:
        yield
    except AlphaledgerError:
        raise
    except Exception as error:
        raise InvalidInput(message) from error


def too_many_rows() -> TooLarge:
    return TooLarge(
        f"The file has more than {MAX_HISTORY_ROWS:,} rows, the most that a history may have. "
        "Remove empty rows, or split the tests between streams."
    )


def row_too_long(number: int, limit: int = MAX_ROW_CHARACTERS) -> TooLarge:
    return TooLarge(
        f"Row {number} is longer than {limit:,} characters. Look for a quote that is "
        "never closed, or remove the columns that hold long text.",
        row=number,
    )


def filled_rows(rows: Iterable[Row], after: int) -> Iterator[Row]:
    """The rows below row `after` that hold something, up to the limit."""
    count, last = 0, 2 * MAX_HISTORY_ROWS + TITLE_ROWS  # Room for a double-spaced file.
    for row in rows:
        if row[0] > last:
            raise too_many_rows()
        if row[0] > after and "".join(row[1]).strip():
            count += 1
            if count > MAX_HISTORY_ROWS:
                raise too_many_rows()
            yield row


def row_numbers(rows: Sequence[int] | Any, most: int = 5) -> str:
    """Row numbers, for a message.

    >>> row_numbers([4]), row_numbers(range(2, 10))
    ('row 4', 'rows 2, 3, 4, 5, 6 and 3 more')
    """
    more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:most]))}{more}"
