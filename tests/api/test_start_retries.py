"""A key stands for one start: the same again is a retry, and any other field is refused."""

import pytest

from tests.api.calls import create, ok, problem, start, summary

# Two values for each field of a start. The first is not its default.
VALUES = {
    "name": ("a", "b"),
    "metadata": ({"a": 1}, {"a": 2}),
    "experiment": ("a", "b"),
    "variant": ("a", "b"),
    "metric": ("a", "b"),
    "alternative": ("greater", "less"),
    "better": ("lower", "higher"),
    "planned_n": (1000, 1001),
    "planned_end_n": (1000, 1001),
    "planned_end_at": ("2099-01-01T00:00:00Z", "2099-01-01T00:00:01Z"),
    "split": (0.3, 0.4),
    "lag": (1, 2),
    "batch": ("a", "b"),
    "dataset": ("a", "b"),
    "deadline": ("2099-01-01T00:00:00Z", "2099-01-01T00:00:01Z"),
    "weight": (2, 3),
    "window": (2, 3),
    "prior_weight": (0.5, 0.7),
    "penalty_weight": (0.5, 0.7),
    "effect_size": (2, 3),
}
PROCEDURE_OF = {
    "window": "toad",
    "prior_weight": "mem-lord",
    "penalty_weight": "mem-lord",
    "effect_size": "ero",
}


@pytest.fixture
def fields(api):
    """Those that the API takes, so that a new field fails here until it has its `VALUES`."""
    document = ok(api.get("/openapi.json"))
    body = document["paths"]["/tests/start"]["post"]["requestBody"]["content"]["application/json"]
    schema = document["components"]["schemas"][body["schema"]["$ref"].rpartition("/")[2]]
    return sorted(schema["properties"].keys() - {"stream", "key", "team"})  # These find the test.


def test_each_field_counts_in_a_single_start_and_in_a_bulk_one(api, fields):
    def single(stream, given):
        return api.post("/tests/start", json={"stream": stream, "key": "k", **given})

    def bulk(stream, given):
        return api.post(
            "/tests/bulk-start", json={"stream": stream, "tests": [{"key": "k", **given}]}
        )

    for field in fields:
        first, other = ({field: value} for value in VALUES[field])
        create(api, field, procedure=PROCEDURE_OF.get(field, "saffron-steady"))
        test = start(api, field, key="k", **first)
        assert ok(single(field, first)) == ok(bulk(field, first))["items"][0] == test
        for send in (single, bulk):
            assert field in problem(send(field, other), 409, "key-reused")["detail"]
            if field != "effect_size":  # No start may leave that out.
                problem(send(field, {}), 409, "key-reused")
        assert summary(api, field)["counts"]["started"] == 1


def test_a_default_that_is_spelt_out_is_the_same_start(api):
    create(api, procedure="saffron-steady")
    test = start(api, key="k")
    defaults = {"alternative": "two-sided", "better": "higher", "lag": 0, "weight": 1}
    assert ok(api.post("/tests/start", json={"stream": "s", "key": "k", **defaults})) == test
