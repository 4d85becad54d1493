"""Where the tests are in a sheet or a text file. No row is passed over without a word."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from alphaledger.core.errors import InvalidInput, TooLarge
from alphaledger.core.options import E_VALUE, P_VALUE
from alphaledger.core.results import ESTIMATE
from alphaledger.history import headers
from alphaledger.history.columns import Header, HeaderMatcher, like_p_values
from alphaledger.history.formats.table import MAX_COLUMNS, Row, Table, filled_rows, row_numbers
from alphaledger.history.remarks.terms import quoted
from alphaledger.history.values.numbers import MISSING, BadCell, normalised, read_numbers

_RESULTS = (*headers.EVIDENCE, "standard_error", "control_n", "n")
_SETTING = re.compile(r"^#[ #]|[:=]\s*$|alpha|α|signific|threshold|level|fdr|power|version", re.I)
# A first cell that is only such words. _SETTING also fits a test called "Power users".
_SURELY_SETTING = re.compile(
    r"#[ #].*|.*[:=]\s*"
    r"|(\W|alpha|α|significance|confidence|threshold|level|target|fdr|power|version)+",
    re.I,
)
_LABEL = re.compile("id$|name|gene|snp|marker|feature|probe|test|experiment")
# Titles of columns that would never hold 1, 2, 3 and so on, as R's row names do.
_NEVER_COUNTED = {
    title
    for name in (*headers.EVIDENCE, *headers.SUMMARIES)
    for tier in headers.TIERS[name]
    for title in tier
}
_SAMPLE_ROWS = 200


class _ResultColumn(NamedTuple):
    """The column that shows best whether a row is a test."""

    name: str
    place: int


def table_under(
    records: Callable[[], Iterator[Row]], top: Header, columns: HeaderMatcher, delimiter: str | None
) -> Table:
    """The table under the header `top`. `records` gives every row afresh, as it stands."""
    header_row, header = top.row, top.cells
    named = columns.named(header)
    result = _result_of(named)
    table = Table(header, records, header_row, delimiter)
    if not result or set(named.values()) == {0}:
        _refuse_sideways(list(islice(filled_rows(records(), 0), _SAMPLE_ROWS)), header, columns)
    if result:
        above = list(filled_rows(takewhile(lambda row: row[0] < header_row, records()), 0))
        _check_rows_above(above, table, columns, result)
    sample = (cells for _, cells in filled_rows(records(), header_row) if cells[0][:1] != "#")
    shifted = _has_row_names(list(islice(sample, _SAMPLE_ROWS)), table, result)
    if shifted:
        table.header = ["", *header[: None if delimiter is None else _length(header)]]
        table.notes.append("The header is one cell short, so each row's first cell is its name.")
    width, at = len(table.header), result.place + shifted if result else 0
    if width > MAX_COLUMNS and delimiter:
        raise TooLarge(f"The header has {width:,} columns. Remove all but {MAX_COLUMNS:,}.")
    exact = delimiter == " " or (shifted and delimiter is not None)

    def rows() -> Iterator[Row]:
        table.comments.clear()
        table.beside.clear()
        for row in filled_rows(records(), header_row):
            number, cells = row
            if len(cells) != width or not cells[at][:1].isdigit():  # Most rows need no more care.
                if _is_comment(cells, at, width, delimiter):
                    table.comments.append(number)
                    continue
                if result and _is_header(cells, at, columns):
                    raise _two_headers((header_row, header), row)
                if len(cells) != width:
                    if delimiter and len(cells) == 1:  # It may be the title of another table.
                        for later in islice(filled_rows(records(), number), 3):
                            if _is_header(later[1], at, columns):
                                raise _two_headers((header_row, header), later)
                    row = _fitted_to_header(row, width, delimiter, exact)
                    if "".join(cells[width:]).strip():
                        table.beside.append(number)
                    if not "".join(row[1]).strip():
                        continue
            yield row

    table.rows = rows
    return table


def _refuse_sideways(rows: list[Row], header: Sequence[str], columns: HeaderMatcher) -> None:
    """A summary made for people often has the names down its first column, and the arms across."""
    names = columns.named([cells[0] for _, cells in rows])
    across = [cell for _, cells in rows[:5] for cell in cells[1:MAX_COLUMNS]]
    if len(names) < 2 or not headers.has_results({*names, "variant"}) or not across:
        return
    if columns.names_outcome(header):
        sideways = any(re.search(r"\d", cell) for cell in header[1:])
    else:
        sideways = any(map(headers.names_an_arm, across)) and not like_p_values(header)
    if sideways:
        titles = (rows[at][1][0] for at in sorted(names.values()))
        raise InvalidInput(
            f"The table seems to be on its side, with {quoted(titles, 4)} down its first column. "
            "Transpose it, so that those head the columns and each test or arm has a row."
        )


def _result_of(named: dict[str, int]) -> _ResultColumn | None:
    if not headers.has_results(named):
        return None
    return next(_ResultColumn(name, named[name]) for name in _RESULTS if name in named)


def _value(cells: Sequence[str], result: _ResultColumn, shift: int = 0) -> float | None:
    """The row's result, NaN if it has none, or None if the cell could not be a result."""
    name, at = result
    option = {"p_value": P_VALUE, "e_value": E_VALUE}.get(name, ESTIMATE)
    try:
        return float(read_numbers([*cells[at + shift :], ""][:1], option, ".", None)[0])
    except BadCell:
        return None


def _has_result(cells: Sequence[str], result: _ResultColumn) -> bool:
    value = _value(cells, result)
    return value is not None and value == value


def _check_rows_above(
    above: list[Row], table: Table, columns: HeaderMatcher, result: _ResultColumn
) -> None:
    """Refuse tests above the header, and say which rows were taken for titles."""
    # A table with another delimiter has come whole into the first cells.
    split = [(n, re.split("[,;\t|]", c[0]) if _length(c) == 1 else c) for n, c in above]
    for place, (_, cells) in enumerate(split):
        other = _result_of(columns.named(cells))
        if other and any(_has_result(below, other) for _, below in split[place + 1 :]):
            raise _two_headers(split[place], (table.header_row, table.header))
    doubtful = []
    for (number, cells), (_, pieces) in zip(above, split, strict=True):
        if _SURELY_SETTING.fullmatch(cells[0][:200]):
            continue
        fits = _has_result(cells, result) and _length(cells) <= len(table.header) + 1
        if fits and not _SETTING.search(cells[0]):
            raise InvalidInput(
                f"Row {number} ({quoted(cells, 4)}) looks like a test, but is above the header "
                f"in row {table.header_row}. Move the header to the top, or delete the row.",
                row=number,
            )
        if _length(cells) > 1 or (len(pieces) > 1 and 0 <= (_value(pieces, result) or -1) <= 1):
            doubtful.append(number)
    if above:
        table.notes.append(
            f"Skipped as titles above the header: {row_numbers([number for number, _ in above])}, "
            f"beginning {quoted(filter(None, above[0][1]), 3)}."
        )
    if doubtful:
        table.warnings.append(
            f"Above the header, {row_numbers(doubtful)} held several cells and went unread. If any "
            "is a test, move it below the header."
        )


def _length(cells: Sequence[str]) -> int:
    """How many cells there are, up to the last that holds something."""
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)


def _has_row_names(sample: list[Sequence[str]], table: Table, result: _ResultColumn | None) -> bool:
    """Whether each row begins with a name that has no cell in the header, as R's tables do."""
    header, delimiter, width = table.header, table.delimiter, _length(table.header)
    if not sample or not header[0].strip() or any(_length(cells) > width + 1 for cells in sample):
        return False
    if delimiter and any(len(cells) <= width for cells in sample):
        return False
    longer = any(_length(cells) > width for cells in sample)
    counted = all(cells[0] == str(n) for n, cells in enumerate(sample, 1))
    lacks_a_cell = delimiter is not None and len(header) == width  # It has no blank at its end.
    if longer and counted:
        as_named = result and all(_value(cells, result) is not None for cells in sample)
        if lacks_a_cell and not (as_named and _splits_numbers(sample, result)):
            return True
    names = {cells[0].strip() for cells in sample} - {""}
    if result is None or len(names) < len(sample):
        return False
    if delimiter == "," and _splits_numbers(sample, result):
        return False
    plain, shifted = ([_value(cells, result, by) for cells in sample] for by in (0, 1))
    if None in shifted or all(value != value for value in shifted):
        return False
    if None in plain:
        return longer or lacks_a_cell
    taken = lacks_a_cell
    if _LABEL.search(headers.plain(header[0])) or not (longer or taken):
        return False
    if not longer:  # The last column may be blank throughout, or each row may end in a delimiter.
        taken = counted and headers.plain(header[0]) in _NEVER_COUNTED
    table.warnings.append(
        f"The rows have one cell more than the header, and the {'first' if taken else 'last'} was "
        f"taken to be the one with no name. If that is wrong, {quoted([header[result.place]])} was "
        "read from the wrong column. Give every column a name."
    )
    return taken


def _splits_numbers(sample: list[Sequence[str]], result: _ResultColumn | None) -> bool:
    """Whether the extra cell may be the rest of a number with a decimal comma."""
    pairs = (",".join(cells[result.place : result.place + 2]) for cells in sample) if result else ()
    return any(re.fullmatch(r"\d,\d\d+(e-\d+)?|0,\d", pair, re.IGNORECASE) for pair in pairs)


def _is_comment(cells: Sequence[str], at: int, width: int, delimiter: str | None) -> bool:
    """Whether a row that begins with # is a remark, and not a test with an id such as #123."""
    first = cells[0].lstrip()
    if (
        not first.startswith("#")
        or normalised(first) in MISSING
        or re.match("#[A-Z/0]+[!?]", first)
    ):
        return False
    if delimiter and len(cells) != width and not first[1:2].isdigit():
        return True
    return not first[1:2].isalnum() and not (at < len(cells) and re.match(r"\s*[.,]?\d", cells[at]))


def _is_header(cells: Sequence[str], at: int, columns: HeaderMatcher) -> bool:
    """Whether a row is a second header. One cell such as "p" is not enough: it may be an id."""
    named = columns.named(cells)
    result = _result_of(named)
    if result is None:
        return False
    if result.place == at:
        return True
    others = len(named) > 1 or len(headers.plain(cells[result.place])) > 1
    return others and not any(cell.lstrip(" -")[:1].isdigit() for cell in cells[:MAX_COLUMNS])


def _two_headers(first: Row, second: Row) -> InvalidInput:
    one, other = (
        f"{number} ({quoted(filter(None, cells), 6)})" for number, cells in (first, second)
    )
    return InvalidInput(
        f"The file has two headers, in rows {one} and {other}. Put every test under one header, "
        "in the order that they started, or give each table its own file.",
        row=second[0],
    )


def _fitted_to_header(row: Row, width: int, delimiter: str | None, exact: bool) -> Row:
    number, cells = row
    if delimiter and len(cells) == 1:
        raise InvalidInput(
            f"Row {number} has one cell, where the header has {width}. If it is a remark, delete "
            f"it or begin it with #. If it is a test, separate its cells with {delimiter!r}.",
            row=number,
        )
    if delimiter and ("".join(cells[width:]).strip() or (exact and len(cells) < width)):
        fix = "Write NA for a missing value"
        if len(cells) > width:
            fix = f"Give every column a name, and put quotes around any value with {delimiter!r}"
        raise InvalidInput(
            f"Row {number} has {len(cells)} cells, where the header has {width}. {fix}.", row=number
        )
    return number, [*cells[:width], *[""] * (width - len(cells))]
