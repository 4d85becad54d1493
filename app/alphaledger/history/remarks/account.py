"""What a reading understood, in words: which column meant what, and the order of the tests."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from alphaledger.history.columns import SHOWN_BY_EXPORTS
from alphaledger.history.headers import plain
from alphaledger.history.remarks.terms import listed, using_any
from alphaledger.history.values.cells import Cells
from alphaledger.history.values.times import written

# A column that is wrongly taken for one of these changes the levels.
_WEIGHTY = ("lag", "window", "weight", "batch", "decision_time", "started_at", "status", "team")


def unread(cells: Cells, header: Sequence[str]) -> Iterator[str]:
    read = {*cells.titles.values(), *(SHOWN_BY_EXPORTS if "index" in cells.titles else ())}
    if len(cells) and (others := [title for title in header if plain(title) and title not in read]):
        yield f"Columns not read: {listed(others, 30)}. Any can be read with {using_any()}."


def columns_read(cells: Cells) -> str:
    if "index" in cells.titles:
        return "The file is an export, and its columns were read under their own names."
    meanings = defaultdict(list)
    for name, title in cells.titles.items():
        meanings[title].append(name)
    said = ", ".join(f"{listed([t])} as {' and '.join(names)}" for t, names in meanings.items())
    example = next(
        name for name in (*_WEIGHTY, "id", "name", *cells.titles) if name in cells.titles
    )
    if len(meanings) == 1:
        return f"Columns read: {said}."
    return f"Columns read: {said}. Any can be left out, as with {cells.without(example)}."


def order_used(cells: Cells, by: str | None) -> str:
    if by != "started_at":
        return f"Order: {'by index' if by else 'that of the rows'}."
    starts, title = cells.columns[by], cells.titles[by]
    first, last = (str(time)[:10] for time in written(starts[[0, -1]]))
    said = f"Order: by {listed([title])}, from {first} to {last}, and then by row."
    if plain(title) == "date" and "p_value" in cells.titles:
        tied = np.diff(starts) == 0
        if sharing := int((np.append(tied, False) | np.append(False, tied)).sum()):
            said += (
                f" {sharing:,} tests share a date with another. onlineFDR shuffles those by "
                "default, so its levels match ours only with random = FALSE."
            )
        elif plain(cells.titles["p_value"]) == "pval":
            said += " No tests share a date, so onlineFDR's shuffle would change nothing."
    return said
