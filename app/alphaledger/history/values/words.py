"""The words that people write in columns of a few fixed values."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from alphaledger.history.headers import DESCRIPTION, plain
from alphaledger.history.values.numbers import MISSING, BadCell, normalised


class Status(IntEnum):
    """What a status cell says. The first three are an export's own, and rule out a result."""

    UNKNOWN = 0
    RUNNING = 1
    ABANDONED = 2
    ABSTAINED = 3
    CANCELLED = 4
    ONGOING = 5
    DONE = 6
    UNUSABLE = 7  # The reader's own, for a test that ended with data that cannot be tested.


_STATUS_WORDS = {
    Status.RUNNING: "running",
    Status.ABANDONED: "abandoned",
    Status.ABSTAINED: "abstained",
    Status.CANCELLED: "cancelled canceled aborted killed scrapped withdrawn discarded invalid "
    "invalidated void",
    Status.ONGOING: "inprogress ongoing live active paused",
    Status.DONE: "finished done complete completed ended stopped concluded closed shipped "
    "rolledback final",
}
_STATUSES = {word: status for status, words in _STATUS_WORDS.items() for word in words.split()}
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
    "is_control": {
        "true": "true t yes y 1 10 x control ctrl baseline",
        "false": "false f no n 0 00 treatment treated variant variation test challenger",
    },
}
_SWITCH = {"true": "true t yes y 1 10", "false": "false f no n 0 00"}
_SHIPPED = {
    "true": "shipped ship shipit rolledout rollout implemented adopted",
    "false": "notshipped noship dontship donotship rolledback rollback reverted notlaunched",
}
_CHOICES = {
    name: {choice: plain(choice) for choice in field.choices}
    for name, field in DESCRIPTION.items()
    if field.kind == "choice"
} | _CHOICES
CHOICES = tuple(_CHOICES)
SWITCHES: tuple[str, ...] = (
    "own_batch",
    "computed",
    "final",
    "is_control",
    "ignore_split",
    "asserted_ends",
)
SWITCHES += tuple(name for name, field in DESCRIPTION.items() if field.kind == "boolean")


def read_statuses(cells: Sequence[str]) -> NDArray[np.int8]:
    return np.array([_STATUSES.get(plain(cell), Status.UNKNOWN) for cell in cells], np.int8)


def read_shipped(cells: Sequence[str], title: str) -> NDArray[np.float64]:
    """1 if shipped, 0 if not, and NaN if the cell does not say.

    A bare yes or no counts only under a title that asks the question, and not under "status".
    """
    asks = plain(title) not in ("status", "decision", "outcome")
    meanings = {
        word: float(answer == "true")
        for choices in ((_SHIPPED, _SWITCH) if asks else (_SHIPPED,))
        for answer, words in choices.items()
        for word in words.split()
    }
    return np.array([meanings.get(plain(cell), np.nan) for cell in cells])


def read_choices(cells: Sequence[str], name: str) -> list[str | None]:
    choices = _CHOICES.get(name, _SWITCH)
    meanings = {word: choice for choice, words in choices.items() for word in words.split()}
    found = [meanings.get(plain(cell)) for cell in cells]
    for offset, (cell, choice) in enumerate(zip(cells, found, strict=True)):
        if choice is None and cell and normalised(cell) not in MISSING:
            raise BadCell(f"must be one of {', '.join(choices)}. Correct it.", cell, offset)
    return found
