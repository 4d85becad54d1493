"""What a user may say about a file, where its content does not settle it."""

import io
import reprlib
from dataclasses import dataclass, field, fields
from typing import Any
from zoneinfo import ZoneInfo

from alphaledger.core.errors import InvalidInput


def _option(text: str, *choices: str, **more: str) -> Any:
    return field(default=None, metadata={"help": text, "choices": choices, **more})


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a query parameter, and a flag: `date_order` is `--date-order`."""

    format: str | None = _option(
        "The file's format: csv, tsv, xlsx or jsonl. Found from its content by default.",
        *("csv", "tsv", "xlsx", "jsonl"),
        flag="--input-format",
    )
    encoding: str | None = _option("The text encoding, such as cp1251. Detected by default.")
    date_order: str | None = _option(
        "The order of day, month and year in 12/1/14: dmy, mdy or ymd.", "dmy", "mdy", "ymd"
    )
    timezone: str | None = _option(
        "The zone of times that name none, such as Europe/Paris. UTC by default."
    )
    decimal: str | None = _option(
        "The decimal mark in 1,234 or 1.234: point or comma.", "point", "comma", ".", ","
    )
    sheet: str | None = _option("The name of the workbook's sheet to read.")
    columns: tuple[str, ...] = field(
        default=(),
        metadata={
            "help": "A column's name in the file, as ours=theirs: p_value=Significance. With "
            "nothing after the sign, our column is not read. May be repeated.",
            "flag": "--column",
        },
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata.get("choices")
            if choices and value is not None and value not in choices:
                raise InvalidInput(
                    f"{option.name} must be one of {', '.join(map(repr, choices))}, not "
                    f"{reprlib.repr(value)}.",
                    field=option.name,
                )
        for name, look_up in (("encoding", _text_codec), ("timezone", ZoneInfo)):
            try:
                if (value := getattr(self, name)) is not None:
                    look_up(value)
            except (LookupError, ValueError, OSError):
                raise InvalidInput(
                    f"There is no {name} {reprlib.repr(value)}. Check its spelling.", field=name
                ) from None


def _text_codec(name: str) -> None:
    io.TextIOWrapper(io.BytesIO(), name).read()
