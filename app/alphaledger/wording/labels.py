"""The names that tests and experiments go by."""

import re
from collections.abc import Sequence
from typing import Protocol

# Keys that the dashboard's forms make up. They mean nothing to a reader.
FORM_KEY = "form-"


class Labelled(Protocol):
    number: int
    key: str | None
    name: str | None
    experiment: str | None
    variant: str | None
    metric: str | None


def label(test: Labelled) -> str:
    """The test's name, with its variant and metric unless the name has them."""
    key = None if (test.key or "").startswith(FORM_KEY) else test.key
    names = ((name or "").strip() for name in (test.name, test.experiment, key))
    name = next(filter(None, names), f"Test {test.number}")
    return " · ".join([name, *_unsaid(name, test)])


def _unsaid(name: str, test: Labelled) -> list[str]:
    """The test's variant and metric, if the name lacks them. Variant A is not the word "a"."""
    parts = filter(None, ((part or "").strip() for part in (test.variant, test.metric)))
    return [
        part
        for part in parts
        if not re.search(rf"(?<!\w){re.escape(part)}(?!\w)", name, re.I if part[1:] else 0)
    ]


def experiment_name(tests: Sequence[Labelled]) -> str:
    """An experiment goes by the name that its tests share, or else by its label."""
    first = tests[0]
    name, label = (first.name or "").strip(), first.experiment or ""
    is_of_one_test = label in name and (first.variant or first.metric) and not _unsaid(name, first)
    is_shared = name and all(test.name == first.name for test in tests)
    return name if is_shared and not is_of_one_test else label
