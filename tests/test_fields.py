"""Each field that describes a test goes everywhere. These fail if a new one misses a place."""

from dataclasses import fields
from datetime import datetime

import pytest

from alphaledger import contract
from alphaledger.core.fields import DESCRIPTION, DESIGN, Design
from alphaledger.core.lifecycle.state import TestState
from alphaledger.core.steps import StartStep
from tests.api.calls import create, every, ok, problem, start
from tests.ledger.programmes import audit


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


def two_values(option):
    return {
        "label": ("one", "two"),
        "text": ("one", "two"),
        "choice": option.choices[::-1][:2],
        "integer": (700, 800),
        "number": (0.25, 0.75),
        "boolean": (True, False),
        "time": ("2090-01-01T00:00:00.000000Z", "2091-01-01T00:00:00.000000Z"),
    }[option.kind]


def test_every_holder_of_the_fields_has_them_all():
    assert Design._fields == tuple(option.name for option in DESIGN)
    names = {option.name for option in DESCRIPTION}
    assert names <= set(StartStep._fields)
    assert names <= {field.name for field in fields(TestState)}
    assert names <= set(contract.TestInfo.model_fields)


@pytest.mark.parametrize("option", DESCRIPTION, ids=lambda option: option.name)
def test_a_field_is_shown_checked_on_a_retry_and_exported(api, ledger, option):
    create(api)
    name, (value, other) = option.name, two_values(option)
    test = start(api, key="k", **{name: value})
    read = getattr(contract.TestInfo.model_validate(test), name)
    assert test[name] == value
    assert read == (datetime.fromisoformat(value) if option.kind == "time" else value)
    assert every(api, "/streams/s/events")[-1]["data"][name] == value
    again = {"stream": "s", "key": "k"}
    assert ok(api.post("/tests/start", json=again | {name: value})) == test
    for changed in (other, None):
        refusal = problem(api.post("/tests/start", json=again | {name: changed}), 409, "key-reused")
        assert f"another {name}" in refusal["detail"]
    audit(ledger)
    for format in ("csv", "jsonl"):
        create(api, format)
        exported = api.get("/streams/s/export", params={"format": format}).content
        headers = {"Content-Type": "application/octet-stream"}
        ok(api.post(f"/streams/{format}/import", content=exported, headers=headers))
        assert every(api, f"/streams/{format}/tests")[0][name] == value
