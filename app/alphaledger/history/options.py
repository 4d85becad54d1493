"""What a user may say about a file, where its content does not settle it."""

import io
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any
from zoneinfo import ZoneInfo

from alphaledger.core.errors import InvalidInput
from alphaledger.core.fields import PLANNED_N


def _option(label: str, text: str, *choices: str, default: Any = None, **more: str) -> Any:
    metadata = {"label": label, "help": text, "choices": choices, **more}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a query parameter, and a flag: `date_order` is `--date-order`."""

    format: str | None = _option(
        "Format",
        "The file's format: csv, tsv, xlsx, jsonl, json or parquet. By default, its content tells.",
        *("csv", "tsv", "xlsx", "jsonl", "json", "parquet"),
        flag="--input-format",
    )
    encoding: str | None = _option(
        "Encoding", "The text encoding, such as cp1251. Detected by default."
    )
    date_order: str | None = _option(
        "Date order",
        "The order of day, month and year in 12/1/14: dmy, mdy or ymd.",
        *("dmy", "mdy", "ymd"),
    )
    timezone: str | None = _option(
        "Time zone", "The zone of times that name none, such as Europe/Paris. UTC by default."
    )
    decimal: str | None = _option(
        "Decimal mark",
        "The decimal mark in 1,234 or 1.234: point or comma.",
        *("point", "comma", ".", ","),
    )
    sheet: str | None = _option("Sheet", "The name of the workbook's sheet to read.")
    columns: tuple[str, ...] = _option(
        "Columns",
        "A column's name in the file, as ours=theirs: p_value=raw_p. With nothing on one side of "
        "the sign, the column on the other is not read. May be repeated.",
        default=(),
        flag="--column",
    )
    skip_blank: bool = _option(
        "Skip rows with no result",
        "Leave out rows with no result and no status, such as those of control groups. Otherwise "
        "they are tests that are still running.",
        default=False,
    )
    control: str | None = _option(
        "Control's name", "In a file with a row for each arm, the variant that is the control."
    )
    looks: bool = _option(
        "Repeated rows are looks",
        "Read the rows of one test as its looks: its totals so far, at one time after another.",
        default=False,
    )
    planned_n: int | None = _option(
        "Planned sample size",
        "Read repeated rows as looks, of tests planned for this many units in both arms together. "
        "A column planned_n gives each test its own.",
    )
    accept_sorted: bool = _option(
        "Accept a sorted order",
        "Import tests whose order follows their results, though that voids the guarantee.",
        default=False,
    )
    ran_to_end: bool = _option(
        "Each test ran to its planned end",
        "Read repeated rows as looks, and assert that each test's last row is where it was planned "
        "to end, whatever its results. The stream's guarantee records that you said so.",
        default=False,
    )
    add_up: bool = _option(
        "Add up repeated rows",
        "Add up the rows of one test, where each holds the figures of one day or one segment.",
        default=False,
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", _pairs(self.columns))
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata.get("choices")
            if choices and value is not None and value not in choices:
                raise InvalidInput(
                    f"{option.name} must be one of {', '.join(map(repr, choices))}, not "
                    f"{reprlib.repr(value)}.",
                    field=option.name,
                )
        if self.planned_n is not None:
            PLANNED_N.check(self.planned_n)
        for name, look_up in (("encoding", _text_codec), ("timezone", ZoneInfo)):
            try:
                if (value := getattr(self, name)) is not None:
                    look_up(value)
            except (LookupError, ValueError, OSError):
                raise InvalidInput(
                    f"There is no {name} {reprlib.repr(value)}. Check its spelling.", field=name
                ) from None


OPTIONS = {option.name: option for option in fields(ReadOptions)}


def flag_of(name: str) -> str:
    return str(OPTIONS[name].metadata.get("flag", "--" + name.replace("_", "-")))


def _pairs(columns: Any) -> tuple[str, ...]:
    """Python callers may give one pair, a list of them, or a dict from our names to theirs."""
    if isinstance(columns, Mapping):
        return tuple(
            f"{ours}={'' if theirs is None else theirs}" for ours, theirs in columns.items()
        )
    return (columns,) if isinstance(columns, str) else tuple(columns or ())


def _text_codec(name: str) -> None:
    io.TextIOWrapper(io.BytesIO(), name).read()
