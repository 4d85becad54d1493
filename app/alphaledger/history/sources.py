"""Turns what a Python caller has, such as a path or a data frame, into a file to read or send."""

import io
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, BinaryIO

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_HISTORY_BYTES

if TYPE_CHECKING:
    from narwhals import DataFrame


def as_file(data: Any) -> BinaryIO:
    """The data as a seekable binary file, which needs no closing.

    Args:
        data: A path, a file's bytes, a binary file, a pandas or Polars frame, an Arrow table, or
            a list of dicts. A string is always a path. The last three become JSON Lines, so
            messages count their rows from 1.

    Raises:
        InvalidInput: If the data is of none of these kinds.
        OSError: If the path cannot be read.
    """
    if isinstance(data, str | os.PathLike):
        with open(os.path.expanduser(data), "rb") as file:
            return io.BytesIO(file.read(MAX_HISTORY_BYTES + 1))  # One more shows it is too large.
    if isinstance(data, bytes):
        return io.BytesIO(data)
    if isinstance(data, io.TextIOBase):
        return io.BytesIO(data.read(MAX_HISTORY_BYTES + 1).encode())
    if callable(getattr(data, "seek", None)):
        return data  # type: ignore[no-any-return]
    return io.BytesIO("\n".join(map(_json_line, _rows(data))).encode())


def _json_line(row: Mapping[Any, Any]) -> str:
    """An empty row becomes an empty line, which is passed over as it would be in a spreadsheet."""
    cells = plain_value(row)
    empty = len(cells) > 1 and all(cell is None for cell in cells.values())
    return "" if empty else json.dumps(cells)


def as_frame(data: Any) -> "DataFrame[Any] | None":
    """The data behind Narwhals' common interface, if it is a data frame of any library."""
    import narwhals

    try:
        frame = narwhals.from_native(data, pass_through=True)
    except narwhals.exceptions.DuplicateError:
        raise InvalidInput("Two of the frame's columns have one name. Rename one.") from None
    if isinstance(frame, narwhals.LazyFrame):
        raise InvalidInput("The frame is lazy, so its rows have no fixed order. Collect it first.")
    return frame if isinstance(frame, narwhals.DataFrame) else None


def _rows(data: Any) -> Iterable[Mapping[Any, Any]]:
    if (frame := as_frame(data)) is not None:
        if frame.implementation.is_pandas_like():  # After a groupby, the labels are in the index.
            labels = [name for name in data.index.names if name and name not in frame.columns]
            frame = as_frame(data.reset_index(labels)) if labels else frame
        assert frame is not None
        return frame.iter_rows(named=True)
    if isinstance(data, Sequence) and all(isinstance(row, Mapping) for row in data):
        return data
    raise InvalidInput(
        f"Cannot read a table from this {type(data).__name__}. Give a path, a pandas or Polars "
        "frame, an Arrow table, or a list of dicts."
    )


def plain_value(value: Any) -> Any:
    """A cell of a frame or a Parquet file as JSON would hold it. Every kind of blank is None."""
    if type(value).__name__ in ("NAType", "NaTType"):  # pandas' blanks, without importing it.
        return None
    if type(value).__module__ == "numpy":
        value = str(value) if value.dtype.kind == "M" else value.tolist()
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, float):
        # pandas makes a column of whole numbers into floats once it has a blank.
        whole = value.is_integer() and abs(value) < 2**53
        return int(value) if whole else value if value == value else None
    if isinstance(value, Mapping):
        return {str(name): plain_value(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain_value(part) for part in value]
    if isinstance(value, date):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int) else str(value)
