"""Warnings that go with an answer: the call was taken, but its user should know something."""

from typing import NamedTuple


class Notice(NamedTuple):
    """One item of an answer's `warnings`. Programs read `code`, so a code never changes."""

    code: str
    message: str
