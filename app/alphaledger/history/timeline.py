"""Puts a file's tests in order, and works out when each ended and each batch closed."""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np

from alphaledger.core.errors import InvalidInput
from alphaledger.core.settings import START_FIELDS, procedure_named
from alphaledger.core.steps import CloseStep, EndStep, StartStep, Step
from alphaledger.history.cells import ABANDONED, ABSTAINED, CHUNK, Array, Cells
from alphaledger.history.times import NO_TIME, written

_OUTCOMES = ("p_value", "e_value")
_DAY = 86_400_000_000


class History:
    """The tests of a file, in start order. `notes` tell the user what was assumed or ignored."""

    def __init__(self, cells: Cells, notes: list[str]) -> None:
        self.notes = notes
        self._cells, self._columns = cells, cells.columns
        self._sort()
        self._ended, self._end_positions = self._ends()
        self._closes = self._batch_closes()

    def __len__(self) -> int:
        return len(self._columns["row"])

    def values(self, name: str) -> Iterator[Any]:
        """One of our columns in start order, with None for what is missing."""
        if name not in self._columns:
            return repeat(None, len(self))
        return self._values(name, np.arange(len(self)))

    def has(self, name: str) -> bool:
        """Whether any test has a value in this column."""
        return name in self._columns and any(v is not None for v in self.values(name))

    def steps(self, procedure: str | None = None) -> Iterator[Step]:
        """The calls that would have made this history, in order.

        Naming the procedure leaves out what only others read, so that a column which happens to
        be called `effect_size` does no harm.
        """
        fields, evidence = list(START_FIELDS), "p_value"
        if procedure is not None:
            kind = procedure_named(procedure)
            fields, evidence = [option.name for option in kind.start_fields], kind.evidence.name
        for name in fields:
            if name in self._cells.faults:
                raise self._cells.faults[name]
        # At each position: the start, then the ends, then the closes.
        close_positions = np.array([position for position, _ in self._closes], np.int64)
        positions = (np.arange(1, len(self) + 1), self._end_positions, close_positions)
        turns = np.sort(np.concatenate([3 * at + k for k, at in enumerate(positions)])) % 3
        sources: list[Iterator[Step]] = [
            self._start_steps([name for name in fields if self.has(name)]),
            self._end_steps(evidence),
            (step for _, step in self._closes),
        ]
        return map(next, map(sources.__getitem__, turns.astype(np.uint8).tobytes()))

    def _values(self, name: str, tests: Array) -> Iterator[Any]:
        if name not in self._columns:
            return repeat(None)
        column = self._columns[name]
        convert: Callable[[Array], Iterable[Any]] = np.ndarray.tolist
        if column.dtype == np.int64:
            convert = written
        elif column.dtype == np.float64:
            convert = _whole_numbers if name == "lag" else _numbers
        chunks = (column[tests[at : at + CHUNK]] for at in range(0, len(tests), CHUNK))
        return chain.from_iterable(map(convert, chunks))

    def _start_steps(self, fields: list[str]) -> Iterator[StartStep]:
        of = self.values
        own: Iterator[dict[str, float] | None] = repeat(None)
        if fields:
            own = (
                {name: v for name, v in zip(fields, values, strict=True) if v is not None} or None
                for values in zip(*map(of, fields), strict=True)
            )
        teams = (team or "" for team in of("team"))
        metadata = (text and json.loads(text) for text in of("metadata"))
        labels = (of("row"), of("id"), of("name"), teams, of("lag"), of("batch"))
        rest = (own, metadata, of("started_at"), of("deadline"))
        return map(StartStep, *labels, *rest)

    def _end_steps(self, evidence: str) -> Iterator[EndStep]:
        names = ("row", *_OUTCOMES, "reason", "finished_at")
        columns = (self._values(name, self._ended) for name in names)
        tests = map(int, self._ended)
        for test, row, p, e, reason, time in zip(tests, *columns, strict=False):
            if p is None and e is None:
                yield EndStep(row, test + 1, None, None, reason, time)
                continue
            if p is not None and e is not None:
                p, e = (p, None) if evidence == "p_value" else (None, e)
            yield EndStep(row, test + 1, p, e, None, time)

    def _sort(self) -> None:
        columns, refuse = self._columns, self._cells.refuse
        if "started_at" in columns and (columns["started_at"] == NO_TIME).all():
            del columns["started_at"]
        by = next((name for name in ("index", "started_at") if name in columns), None)
        if by is None:
            return
        if by == "started_at":
            refuse(
                columns[by] == NO_TIME,
                by,
                "the start time is blank, so the test has no place in the order. Fill it in, or "
                "keep the order of the rows with --column started_at=.",
            )
        if not (columns[by][1:] >= columns[by][:-1]).all():
            order = np.argsort(columns[by], kind="stable")
            for name in columns:
                columns[name] = columns[name][order]
            self.notes.append(f"The rows were put in order of {self._cells.titles[by][:40]!r}.")
        if by == "index":
            refuse(
                columns[by] != np.arange(1, len(self) + 1),
                by,
                "test {} should come here. Levels depend on every earlier test, so use the "
                "export with no row removed or repeated.",
            )

    def _ends(self) -> tuple[Array, Array]:
        """The tests that ended, from 0 and in order of ending, and how many had started by then."""
        columns, refuse = self._columns, self._cells.refuse
        judged = np.any([~np.isnan(columns[name]) for name in _OUTCOMES if name in columns], axis=0)
        ended = judged
        if "status" in columns:
            refuse(
                judged & (columns["status"] != 0),
                "status",
                "the status says that the test has no final result, but the row gives one. Clear "
                "either, or skip the column with --column status=.",
            )
            ended = judged | np.isin(columns["status"], (ABANDONED, ABSTAINED))
        if "p_value" in columns and (zeros := np.flatnonzero(columns["p_value"] == 0)).size:
            self.notes.append(
                f"P-values of exactly 0: {zeros.size:,}, the first in row "
                f"{columns['row'][zeros[0]]}. Each is a discovery at any level above 0, so blank "
                "any that stands for a missing value."
            )
        positions = self._positions(ended)
        tests = np.flatnonzero(ended)
        ties = [columns["finished_at"][tests]] if "finished_at" in columns else []
        tests = tests[np.lexsort([*ties, positions[tests]])]
        return tests, np.minimum(positions[tests], len(self)).astype(np.int64)

    def _positions(self, ended: Array) -> Array:
        columns, refuse = self._columns, self._cells.refuse
        numbers = np.arange(1, len(self) + 1)
        counted, finishes = columns.get("decision_time"), columns.get("finished_at")
        if counted is None and finishes is None:
            self.notes.append(
                "The file has no finished_at or decision_time, so each test with a result is "
                "taken to have ended before the next began."
            )
            return numbers
        positions = np.full(len(self), np.nan) if counted is None else counted
        if finishes is not None and "index" not in columns:
            timed = ended & (finishes != NO_TIME)
            if (starts := columns.get("started_at")) is not None:
                early = timed & (finishes < starts)
                refuse(early, "finished_at", "the test ends before it starts. Correct the times.")
                by_time = np.searchsorted(starts, finishes, side="right")
                positions = np.where(timed & np.isnan(positions), by_time, positions)
                if timed.any() and (starts % _DAY).any() and not (finishes[timed] % _DAY).any():
                    self.notes.append(
                        "The ends have no time of day, so each test is taken to have ended before "
                        "any start later on its last day."
                    )
                if differ := int((timed & (np.minimum(positions, len(self)) != by_time)).sum()):
                    self.notes.append(
                        f"decision_time was followed where it differs from finished_at ({differ:,} "
                        "of the tests). To follow the times, give --column decision_time=."
                    )
            elif counted is None:
                fix = "end times need start times. Name those with --column started_at=NAME."
                refuse(timed, "finished_at", fix)
        if "status" in columns:
            positions = np.where(columns["status"] == ABSTAINED, numbers, positions)
        name = "finished_at" if counted is None else "decision_time"
        refuse(
            ended & np.isnan(positions),
            name,
            "the test has ended, but this does not say when. Fill it in, or blank the result if "
            "the test is still running.",
        )
        refuse(
            ended & (positions < numbers),
            name,
            "a decision time is the number of tests started when the test ended, and this is "
            "test {0} in start order. Write {0} or more.",
        )
        return positions

    def _batch_closes(self) -> list[tuple[int, CloseStep]]:
        if "batch_closed_after" not in self._columns:
            return []
        closes: dict[tuple[str, str], tuple[int, CloseStep]] = {}
        names = ("row", "team", "batch", "batch_closed_after")
        tests = zip(*map(self.values, names), strict=True)
        for number, (row, team, batch, after) in enumerate(tests, 1):
            if batch is None or after is None:
                continue
            close = min(int(after), len(self)), CloseStep(row, batch, team or "")
            position, first = closes.setdefault((team or "", batch), close)
            if position != close[0] or position < number:
                raise InvalidInput(
                    f"Row {row}, column 'batch_closed_after': a batch closes once, after its last "
                    f"test has started. Give the same count, {number} or more, in all its rows "
                    f"from row {first.row} on.",
                    row=row,
                    column="batch_closed_after",
                )
        return sorted(closes.values())


def _numbers(values: Array) -> list[float | None]:
    return [value if value == value else None for value in values.tolist()]


def _whole_numbers(values: Array) -> list[int | None]:
    return [int(value) if value == value else None for value in values.tolist()]
