"""Spreading a test's cases over the databases, where the cases differ only above the storage."""

from itertools import cycle

import pytest


def on_alternate_engines(name, cases, label=str):
    """Parametrize by `name`, giving each case one kind of `database_url` and not both."""
    pairs = zip(cases, cycle(["sqlite", "postgresql"]))
    return pytest.mark.parametrize(
        (name, "database_url"),
        [pytest.param(case, engine, id=f"{label(case)}-{engine}") for case, engine in pairs],
        indirect=["database_url"],
    )
