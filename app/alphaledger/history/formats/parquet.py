"""Parquet, which is read if the optional library pyarrow is installed."""

from collections.abc import Iterator
from itertools import count
from typing import Any, BinaryIO

from alphaledger.core.errors import InvalidInput, TooLarge
from alphaledger.core.limits import MAX_HISTORY_ROWS
from alphaledger.history.formats.table import (
    MAX_COLUMNS,
    MAX_ROW_CHARACTERS,
    MAX_UNPACKED_BYTES,
    Row,
    Table,
    refused_as,
    too_many_rows,
)
from alphaledger.history.sources import plain_value

_BATCH_ROWS = 2048
_DAMAGED = "The file is not Parquet, or is damaged. Write it again, or save it as CSV."


def read_parquet(file: BinaryIO) -> Table:
    """The file's table. Its rows are numbered from 1."""
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InvalidInput(
            "The file is Parquet, which needs a library that is not installed. Install it where "
            "the file is read, with pip install 'alphaledger[parquet]', or save the file as CSV."
        ) from None
    with refused_as(_DAMAGED):
        opened = ParquetFile(file)
        header, about = opened.schema_arrow.names, opened.metadata
        groups = map(about.row_group, range(about.num_row_groups))
        unpacked = sum(group.total_byte_size for group in groups)
    if about.num_rows > MAX_HISTORY_ROWS:
        raise too_many_rows()
    if len(header) > MAX_COLUMNS or unpacked > MAX_UNPACKED_BYTES:
        raise TooLarge(
            f"A Parquet file may have {MAX_COLUMNS:,} columns, and take "
            f"{MAX_UNPACKED_BYTES >> 20:,} MiB unpacked. Remove the columns that are not read."
        )

    def rows() -> Iterator[Row]:
        numbers = count(1)
        with refused_as(_DAMAGED):
            # As a dictionary, a text that many rows share is held only once.
            for batch in ParquetFile(file, read_dictionary=header).iter_batches(_BATCH_ROWS):
                for cells in zip(*map(_cells, batch.columns), strict=True):
                    yield next(numbers), cells

    return Table(header, rows, json=True)


def _cells(column: Any) -> list[Any]:
    from pyarrow import timestamp, types

    if types.is_dictionary(column.type):
        used = column.indices.drop_null().unique()
        values = dict(zip(used.to_pylist(), _cells(column.dictionary.take(used)), strict=True))
        if any(
            isinstance(text, str) and len(text) > MAX_ROW_CHARACTERS for text in values.values()
        ):
            raise TooLarge(f"A cell is over {MAX_ROW_CHARACTERS:,} characters. Remove its column.")
        return list(map(values.get, column.indices.to_pylist()))
    if types.is_timestamp(column.type):  # Python's times have no nanoseconds.
        column = column.cast(timestamp("us", column.type.tz), safe=False)
    return list(map(plain_value, column.to_pylist()))
