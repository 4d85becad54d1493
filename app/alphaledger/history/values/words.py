"""The words that people write in columns of a few fixed values."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from alphaledger.history.headers import plain
from alphaledger.history.values.numbers import MISSING, BadCell, folded

# The first three are our own, and rule out a result. Any other word is 0.
RUNNING, ABANDONED, ABSTAINED, CANCELLED, ONGOING, DONE = range(1, 7)
_STATUSES = {
    "running": RUNNING,
    "abandoned": ABANDONED,
    "abstained": ABSTAINED,
    **dict.fromkeys(("cancelled", "canceled", "aborted", "killed", "scrapped"), CANCELLED),
    **dict.fromkeys(("withdrawn", "discarded", "invalid", "invalidated", "void"), CANCELLED),
    **dict.fromkeys(("inprogress", "ongoing", "live", "active", "paused"), ONGOING),
    **dict.fromkeys(("finished", "done", "complete", "completed", "ended", "stopped"), DONE),
    **dict.fromkeys(("concluded", "closed", "shipped", "rolledback", "final"), DONE),
}
_CHOICES = {
    "alternative": {
        "two-sided": "twosided twotailed 2sided 2tailed both",
        "greater": "greater larger",
        "less": "less smaller",
    },
    "better": {
        "higher": "higher higherisbetter up increase more maximize maximise",
        "lower": "lower lowerisbetter down decrease less minimize minimise",
    },
}
_SWITCH = {"true": "true t yes y 1 10", "false": "false f no n 0 00"}
CHOICES, SWITCHES = tuple(_CHOICES), ("own_batch", "computed", "final")


def read_statuses(cells: Sequence[str]) -> NDArray[np.int8]:
    return np.array([_STATUSES.get(plain(cell), 0) for cell in cells], np.int8)


def read_choices(cells: Sequence[str], name: str) -> list[str | None]:
    choices = _CHOICES.get(name, _SWITCH)
    meanings = {word: choice for choice, words in choices.items() for word in words.split()}
    found = [meanings.get(plain(cell)) for cell in cells]
    for offset, (cell, choice) in enumerate(zip(cells, found, strict=True)):
        if choice is None and cell and folded(cell) not in MISSING:
            raise BadCell(f"must be one of {', '.join(choices)}. Correct it.", cell, offset)
    return found
