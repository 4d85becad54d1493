"""`alphaledger.replay`: a data frame in, and the same frame out with each test's verdict."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from alphaledger.core.settings import resolve_settings
from alphaledger.history import replay as replaying
from alphaledger.history.options import OPTIONS, ReadOptions
from alphaledger.history.reading import open_table, read_table
from alphaledger.history.remarks.terms import speaking
from alphaledger.history.sources import as_file, as_frame

_NO_TEST = "The row is no test of its own, but a control, a further look or a part of another row."
_UNFINISHED = {
    "running": "It has no final result, so it is still running.",
    "abandoned": "It ended with no result.",
    "abstained": "The stream had no budget for it.",
    "untested": "The stream had stopped before it started.",
}


class HistoryWarning(UserWarning):
    """Something about a table of past tests that could void the guarantee, or a skipped row."""


def replay(data: Any, *, quiet: bool = False, **settings: Any) -> Any:
    """Give each test in a table its level and verdict, as the command `alphaledger replay` does.

    >>> tests = [{"id": "a", "p": 0.0001, "lift": 0.04}, {"id": "b", "p": 0.03, "lift": 0.02}]
    >>> [row["verdict"] for row in replay(tests, procedure="saffron-steady", quiet=True)]
    ['win', 'inconclusive']

    Args:
        data: A pandas or Polars frame, an Arrow table, a list of dicts, or a file's path.
        quiet: Do not print, on standard error, what was understood of the columns and the order.
        settings: The stream's settings, such as `procedure`, `alpha` or `wins_only`, and the
            reading options, such as `columns={"p_value": "raw_p"}` or `skip_blank=True`.

    Returns:
        A new frame of the same kind, with the same rows in the same order; for a list or a path, a
        list of dicts. It gains the columns `alpha_t` (the level), `p_value` or `e_value` (unless
        it has that already), `rejected` (whether the test is a discovery), `verdict` and `reason`;
        with `wins_only`, also `alarm`. A name that is taken gets the prefix `replay_`.
        A test of several rows is shown on one.

    Raises:
        InvalidInput: If a setting is wrong, or the table cannot be read. The message names the
            row, counted from 1, with the column and the fix.

    Warns:
        HistoryWarning: For each doubt about the table, and for rows that were skipped.
    """
    options = ReadOptions(**{name: settings.pop(name) for name in OPTIONS if name in settings})
    resolved = resolve_settings(settings)
    with speaking("python"):
        table = open_table(as_file(data), options)
        run = replaying.replay(history := read_table(table, options), resolved)
    notes = [*history.understood, *history.notes, *run.notes]
    skips = [note for note in notes if note.startswith("Skipped")]
    for note in () if quiet else notes:
        if note not in skips:
            print(f"Note: {note}", file=sys.stderr)
    if not quiet and (hint := replaying.wins_only_hint(history, settings, "wins_only=True")):
        print(f"Hint: {hint}", file=sys.stderr)
    for doubt in (*history.warnings(resolved["procedure"]), *run.doubts, *skips):
        warnings.warn(doubt, HistoryWarning, stacklevel=2)

    if (frame := as_frame(data)) is not None:
        return _with_columns(frame, _added(run, range(1, len(frame) + 1), frame.columns))
    if isinstance(data, Sequence) and not isinstance(data, str | bytes):
        rows = dict(enumerate(data, 1))
    else:
        rows = {
            number: dict(zip(table.header, cells, strict=True)) for number, cells in table.rows()
        }
    added = _added(run, list(rows), table.header)
    return [
        {**row, **{name: values[at] for name, values in added.items()}}
        for at, row in enumerate(rows.values())
    ]


def _added(
    run: replaying.Replay, rows: Sequence[int], taken: Sequence[str]
) -> dict[str, list[Any]]:
    """The new columns, with a value for each of these rows of the file."""
    by_row = {test.row: test for test in run.results()}
    tests, evidence = [by_row.get(row) for row in rows], run.stream.procedure.evidence.name
    names = ["alpha_t", evidence, "decision_level", "rejected", "verdict"]
    if not run.stream.procedure.decides_later:
        names.remove("decision_level")
    if run.wins_only:
        names.append("alarm")
    if evidence in taken:
        names.remove(evidence)
    added = {name: [test and getattr(test, name) for test in tests] for name in names}
    for name in added.keys() & {"rejected", "alarm"}:  # With no blanks, these can pick out rows.
        added[name] = list(map(bool, added[name]))
    skipped = {row: why for marked, why in run.history.skipped for row in marked.tolist()}
    added["reason"] = [
        _reason(test, run, skipped.get(row)) for row, test in zip(rows, tests, strict=True)
    ]
    return {_unused_name(name, taken): values for name, values in added.items()}


def _unused_name(name: str, taken: Sequence[str]) -> str:
    return _unused_name(f"replay_{name}", taken) if name in taken else name


def _reason(test: replaying.ReplayedTest | None, run: replaying.Replay, skipped: str | None) -> str:
    if skipped and (test is None or test.status == "abandoned"):
        return f"Skipped, since {skipped}."
    if test is None:
        return _NO_TEST
    if test.status != "finished":
        return _UNFINISHED[test.status]
    if test.rejected is None:
        return "It is undecided until its batch has closed and ended."
    level = test.alpha_t if test.decision_level is None else test.decision_level
    if not level:
        return "Its level is 0, so no result could pass."
    if run.stream.procedure.evidence.name == "e_value":
        how = "reaches" if test.rejected else "is below"
        return (
            f"Its e-value, {test.e_value:.3g}, {how} the {1 / level:.3g} that its level asks for."
        )
    how = "is within" if test.rejected else "is above"
    what = "p-value for a win" if run.wins_only else "p-value"
    alarm = " An alarm says that it looks worse." if test.alarm else ""
    return f"Its {what}, {test.p_value:.3g}, {how} its level, {level:.3g}.{alarm}"


def _with_columns(frame: Any, added: dict[str, list[Any]]) -> Any:
    import narwhals as nw

    def series(name: str, values: list[Any]) -> Any:
        kind: Any = nw.Float64
        if name.endswith(("rejected", "alarm")):
            kind = nw.Boolean
        elif name.endswith(("verdict", "reason")):  # Older pandas would turn None into "None".
            kind = None if frame.implementation.is_pandas_like() else nw.String
        return nw.new_series(name, values, kind, backend=frame.implementation)

    return frame.with_columns(series(*column) for column in added.items()).to_native()
