"""Cells to times, held as microseconds since 1970 in UTC."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from alphaledger.core.errors import InvalidInput
from alphaledger.history.remarks.terms import option
from alphaledger.history.values.numbers import MISSING, BadCell, normalised

NO_TIME, DAY = np.iinfo(np.int64).min, 86_400_000_000
_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_PLAIN_EPOCH = datetime(1970, 1, 1)
_FIRST, _LAST = ((moment - _PLAIN_EPOCH) // _TICK for moment in (datetime.min, datetime.max))
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_CLOCK = re.compile(
    r"(?:^|[ t,])(\d\d?):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)? ?(?:([ap])\.?m\b\.?)?"
    r" ?([a-z]{1,4}(?![a-z/]))? ?(?:([+-])(\d\d?):?(\d\d)?)?"
    r"(?: \(.*\)| [a-z]{3,4}| ?\[?([a-z_]+/[a-z_/-]+|utc)\]?)?$"
)
# Other programs' spellings, each with its rewriting as a date and then a clock.
_DIALECTS = (
    (re.compile(r"^(?:\{ts|\{d|timestamp|date) ?'(.*)'\}?$"), r"\1"),  # ODBC and SQL
    (re.compile(r'\{"\$numberlong":"(\d+)"\}'), r"\1"),
    (re.compile(r"^(\d\d?),(\d{3}),(\d{3}),(\d{3})(?:,(\d{3}))?$"), r"\1\2\3\4\5"),
    (re.compile(r'^/date\((\d+)(?:[+-]\d{4})?\)/$|^\{"\$date":"?([^"]*)"?\}$'), r"\1\2"),
    (re.compile(r"^(\d\d?/?[a-z]{3}/?\d{2}(?:\d\d)?):"), r"\1 "),  # SAS, and web servers
    (re.compile(r"^(\d{4}-\d\d-\d\d)[_t](\d\d)-(\d\d)-(\d\d)(?=z?$)"), r"\1 \2:\3:\4"),
    (re.compile(r"(?<=\d)[ -](\d\d)\.(\d\d)\.(\d\d)(?!\d)"), r" \1:\2:\3"),  # Oracle and Db2
    (re.compile(r"^(.*[a-z] \d\d?) (\d\d?:\d\d.*) (\d{4})$"), r"\1 \3 \2"),  # C's ctime
    (re.compile(r"^((?:19|20)\d{6})[ _]?(\d{6})$"), r"\1t\2"),
    (re.compile(r"^((?:19|20)\d{6})(\d{6})(?:\.(\d+)|(\d{3}))$"), r"\1t\2.\3\4"),
    (re.compile(r"^(\d{4})(\d\d)(\d\d)(?:\.0+$|(?= \d\d?:))"), r"\1-\2-\3"),
)
# Hours from UTC. CST, IST and BST are left out, since each stands for several zones.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"msk": 3, "sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}
# A warehouse's hour or minute, which only a whole column of them tells from a Unix time.
_STAMP = re.compile(r"(20\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-3])([0-5]\d)?")
_NOT_YET = {"ongoing", "running", "present", "tbd", "tbc", "0000-00-00", "0000-00-00 00:00:00"}
# Other counts, by their range: each with its name, its start, and its microseconds in a unit.
_COUNTS = (
    (128 * 10**8, 160 * 10**8, "SPSS's seconds", datetime(1582, 10, 14), Decimal(10**6)),
    (627 * 10**15, 660 * 10**15, ".NET's ticks", datetime.min, Decimal("0.1")),
)
_NUMBER = re.compile(r"(\d+)(?:[.,]\d*)?(?:e\+?\d\d?)?")
_EARLIEST_NUMBER = (datetime(1990, 1, 1) - _PLAIN_EPOCH) // _TICK
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)|\b(?:of|at)\b")


class DayComesFirst(Exception):
    """Earlier dates were taken as month first, and must be read again."""


class NotTimes(Exception):
    """A column holds bare numbers that would be dates before 1990, so probably something else."""


class TimeReader:
    """Reads all the times of one file, since any of them may settle the order of day and month."""

    def __init__(self, order: str | None, zone: str | None) -> None:
        self._order = order
        self._zone = ZoneInfo(zone) if zone else None
        self._day = lru_cache(maxsize=50_000)(self._new_day)
        self._place = (0, "")
        self._unsettled: InvalidInput | None = None
        # The first time of day with a zone (True) and without (False): row, column and cell.
        self._zoned: dict[bool, tuple[int, str, str]] = {}
        self.notes: dict[str, str] = {}

    def read(
        self, cells: Sequence[str], rows: Sequence[int], column: str, asked: bool
    ) -> NDArray[np.int64]:
        """`asked` says that the user named this column as one of times."""
        if all(_STAMP.fullmatch(cell) or cell.lower() in MISSING for cell in cells):
            cells = [c and _STAMP.sub(_stamp, c) for c in cells]
        values = self._iso(cells, rows, column)
        if values is None:
            values = []
            for offset, cell in enumerate(cells):
                self._place = rows[offset], column
                try:
                    values.append(self._time(cell))
                except BadCell as bad:
                    raise BadCell(str(bad), cell, offset) from None
                except (ValueError, OverflowError):
                    fix = "is not a date. Write it as 2026-01-31 or 2026-01-31T09:30:00Z."
                    raise BadCell(fix, cell, offset) from None
        times = np.array(values, np.int64)
        if (wrong := (times != NO_TIME) & ((times < _FIRST) | (times > _LAST))).any():
            offset = int(wrong.argmax())
            raise BadCell("is outside the years 1 to 9999. Correct it.", cells[offset], offset)
        early = (times != NO_TIME) & (times < _EARLIEST_NUMBER)
        bare = [at for at in np.flatnonzero(early).tolist() if _is_number(cells[at])]
        if bare and not asked:
            cell = cells[bare[0]]
            if all(_is_number(cells[at]) for at in np.flatnonzero(times != NO_TIME).tolist()):
                raise NotTimes(column, cell)
            raise BadCell("would be a date before 1990. Write it in full.", cell, bare[0])
        return times

    def finish(self) -> None:
        """Refuse what the whole file has left open."""
        if self._unsettled and not self._order:
            raise self._unsettled
        if len(self._zoned) == 2 and not self._zone:
            row, column, cell = self._zoned[False]
            raise BadCell(
                f"has no time zone, but a time in row {self._zoned[True][0]} has one. Give the "
                f"zone of such times, as with {option('timezone', 'UTC')}.",
                cell,
            ).located(row, column)

    def _iso(self, cells: Sequence[str], rows: Sequence[int], column: str) -> list[int] | None:
        """The usual case at speed: ISO 8601 throughout, all with a zone or all without."""
        if not {cell[4:5] for cell in cells} <= {"-", ""}:
            return None
        parse = datetime.fromisoformat
        for epoch in (_EPOCH,) if self._zone else (_EPOCH, _PLAIN_EPOCH):
            with suppress(ValueError, TypeError):
                values = [(parse(c) - epoch) // _TICK if c else NO_TIME for c in cells]
                if (at := next((i for i, c in enumerate(cells) if len(c) > 10), None)) is not None:
                    self._zoned.setdefault(epoch is _EPOCH, (rows[at], column, cells[at]))
                return values
        return None

    def _time(self, cell: str) -> int:
        text = " ".join(normalised(cell).split())
        if text in MISSING or text in _NOT_YET:
            return NO_TIME
        for pattern, rewriting in _DIALECTS:
            text = pattern.sub(rewriting, text)
        number = Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else Decimal()
        digits = number.adjusted() + 1
        for low, high, name, start, micros in _COUNTS:
            if low <= number < high:
                self.notes.setdefault(name, f"Times such as {text} were read as {name}.")
                return round(number * micros) + (start - _PLAIN_EPOCH) // _TICK
        if digits == 5:
            self.notes["serial"] = "Dates such as 41974 were read as Excel's count of days."
            moment = datetime(1899, 12, 30) + timedelta(seconds=round(number * 86400))
        elif digits in (9, 10, 12, 13, 15, 16, 18, 19):
            if "e" in text and len(number.as_tuple().digits) < 7:
                raise BadCell("has lost most of its digits. Export the times in full.", cell)
            unit = ("seconds", "milliseconds", "microseconds", "nanoseconds")[digits // 3 - 3]
            self.notes.setdefault(unit, f"Times such as {text} were read as Unix {unit}.")
            return round(number.scaleb(15 - digits // 3 * 3))
        elif clock := _CLOCK.search(text):
            moment = _at(self._day(text[: clock.start()]), clock, self._zone)
            self._zoned.setdefault(moment.tzinfo is not None, (*self._place, cell))
        elif re.match(r"\d{8}(t|$)", text):
            moment = datetime.fromisoformat(text.upper())
        else:
            moment = self._day(text)
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self._zone or UTC)
        return (moment - _EPOCH) // _TICK

    def _new_day(self, text: str) -> datetime:
        first, second, third = parts = re.findall(r"\d+|[^\W\d年月日]+", _FILLER.sub(" ", text))
        year_first = first.isdigit() and (len(first) == 4 or self._order == "ymd")
        if year_first and len(third) <= 2:
            return _date(first, second, third)
        if not all(map(str.isdigit, parts)):
            return _date(third, second, first) if first.isdigit() else _date(third, first, second)
        readings = {}
        for order, month, day in (("mdy", first, second), ("dmy", second, first)):
            with suppress(ValueError):
                readings[order] = _date(third, month, day)
        if not readings:
            raise ValueError(text)
        if self._order is None and len(readings) == 1:
            (self._order,) = readings
            if self._order == "dmy" and self._unsettled:
                raise DayComesFirst(self._settled(text))
            self.notes["order"] = self._settled(text)
        if self._order is None:
            if readings["mdy"] != readings["dmy"] and not self._unsettled:
                self._unsettled = BadCell(
                    "could be day first or month first, and no other date settles it. Say which "
                    f"with {option('date_order', 'dmy')} or {option('date_order', 'mdy')}.",
                    text,
                ).located(*self._place)
            return readings["mdy"]
        if self._order not in readings:
            raise BadCell(
                f"does not fit the order {self._order}, which was given or which another date "
                "set. Write all the dates in one order.",
                text,
            )
        return readings[self._order]

    def _settled(self, text: str) -> str:
        part = "day" if self._order == "dmy" else "month"
        return f"Dates were read {part} first, as {text.strip()!r} in row {self._place[0]} must be."


def _date(year: str, month: str, day: str) -> datetime:
    if len(year) not in (2, 4):
        raise ValueError(year)
    named = (n for n, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month))
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    return datetime(century + int(year), next(named, 0) or int(month), int(day))


def _stamp(parts: re.Match[str]) -> str:
    return "{}-{}-{}T{}:{}".format(*parts.groups("00"))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(normalised(cell)))


@cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def _at(day: datetime, clock: re.Match[str], given: tzinfo | None) -> datetime:
    hours, minutes, seconds, fraction, half, short, sign, *offset, region = clock.groups("")
    hour = int(hours) % 12 + 12 * (half == "p") if half and int(hours) <= 12 else int(hours)
    zone: tzinfo | None = None
    if sign:
        shift = timedelta(hours=int(offset[0]), minutes=int(offset[1] or 0))
        zone = timezone(shift if sign == "+" else -shift)
    elif region and region in _regions():
        zone = ZoneInfo(_regions()[region])
    elif short in _ZONES:
        zone = timezone(timedelta(hours=_ZONES[short]))
    elif (short or region) and not (zone := given):
        fix = f"Give it, as with {option('timezone', 'Europe/London')}."
        raise BadCell(f"has a time zone that is unknown or has several meanings. {fix}", "")
    micros = int(fraction[:6].ljust(6, "0"))
    return datetime(
        day.year, day.month, day.day, hour, int(minutes), int(seconds or 0), micros, zone
    )


def as_text(times: NDArray[np.int64]) -> list[str | None]:
    """Times as steps carry them."""
    texts = np.datetime_as_string(times.astype("datetime64[us]"), timezone="UTC").tolist()
    return [None if text == "NaT" else text for text in texts]
