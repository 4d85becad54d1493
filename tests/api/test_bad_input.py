import json

import pytest

from alphaledger.api.routes import webhooks
from alphaledger.service import bodies
from tests.api.calls import create, ok, problem, start, summary

JSON = {"Content-Type": "application/json"}


def refusal(api, path, body, status=422):
    content = body if isinstance(body, str | bytes) else json.dumps(body)
    return problem(api.post(path, content=content, headers=JSON), status)["detail"]


def nested(depth):
    return {"a": nested(depth - 1)} if depth else 1


def test_p_values(api):
    create(api)
    path = f"/tests/{start(api)['id']}/finish"
    before = summary(api)
    bad = (
        "true",
        "null",
        "NaN",
        "Infinity",
        "1e999",
        "-1e-9",
        "1.0000001",
        '"0.01"',
        "[0.1]",
        "9" * 400,
    )
    for text in bad:
        assert "p_value must be a number" in refusal(api, path, f'{{"p_value": {text}}}')
    assert "twice" in refusal(api, path, '{"p_value": 0.9, "p_value": 0.001}')
    assert "'p_value'" in refusal(api, path, {"pvalue": 0.5})
    for body in ("", "{}", "null", "[]", "{", b"\xff", '{"p_value": ' + "9" * 5000 + "}"):
        refusal(api, path, body)
    assert summary(api) == before


def test_stream_settings(api):
    for settings, said in (
        ({"name": "-x"}, "name"),
        ({"name": "x\n"}, "name"),
        ({"name": "x" * 65}, "name"),
        ({"alhpa": 0.1}, "'alpha'"),
        ({"alpha": 1}, "below 1"),
        ({"w0": 0.06}, "at most alpha"),
        ({"procedure": "safron"}, "'saffron'"),
        ({"procedure": "lord", "lambda": 0.5}, "does not use the setting lambda"),
        ({"procedure": "lord-3", "lag": 2}, "one test at a time"),
        ({"gamma": {"horizen": 5}}, "'gamma.horizon'"),
        ({"gamma": {"values": [0.6, 0.6]}}, "sum to 1.2"),
        ({"description": "\ud800"}, "surrogate"),
    ):
        assert said in refusal(api, "/streams", {"name": "s", **settings})
    assert ok(api.get("/streams"))["items"] == []


def test_start_fields(api):
    create(api)
    for fields, said in (
        ({"key": ""}, "not empty"),
        ({"key": "k" * 201}, "200"),
        ({"name": "a\x00b"}, "NUL"),
        ({"\ud800": 1}, "Unknown field"),
        ({"lag": True}, "whole number"),
        ({"lag": 1.5}, "whole number"),
        ({"batch": True}, "text"),
        ({"prior_weight": 2}, "does not use"),
        ({"deadline": "2030-01-01T00:00:00"}, "zone"),
        ({"deadline": "0001-01-01T00:00:00+01:00"}, "zone"),
        ({"metadata": nested(9)}, "8 levels"),
        ({"metadata": {"a": "x" * 8185}}, "8,192"),
        ({"metadata": {"a": float("nan")}}, "NaN"),
    ):
        assert said in refusal(api, "/tests/start", {"stream": "s", **fields})
    start(api, key="k" * 200, metadata=nested(8))
    assert start(api, metadata={"a": "x" * 8184})["index"] == 2


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_requests(api):
    create(api)
    assert "deeply" in refusal(api, "/streams", "[" * 50_000)
    assert "4 MiB" in refusal(api, "/streams", " " * (4 * 2**20 + 1), 413)
    xml = {"Content-Type": "application/xml"}
    problem(api.post("/streams", content="<name/>", headers=xml), 415)
    problem(api.delete("/streams/s"), 405)
    problem(api.get("/nowhere"), 404)
    problem(api.get("/streams/%00"), 404)
    for query in ("limit=1001", "cursor=x", "status=done", "key=%00", "rejcted=true"):
        problem(api.get(f"/streams/s/tests?{query}"), 422)
    csv = {"content": "p_value\n0.5\n", "headers": {"Content-Type": "text/csv"}}
    assert "'dry_run'" in problem(api.post("/streams/s/import?dryrun=true", **csv), 422)["detail"]
    assert summary(api)["counts"]["started"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_nesting_just_short_of_what_the_parser_refuses(api):
    fields = {"/streams": ("procedure", "alpha", "gamma"), "/tests/start": ("metadata", "batch")}
    for depth in range(900, 1000, 3):
        for path, names in fields.items():
            for name in names:
                refusal(api, path, f'{{"{name}": {"[" * depth}{"]" * depth}}}')


def test_a_bad_item_of_a_bulk_call_is_named_by_its_position(api):
    create(api)
    good = {"id": start(api)["id"], "p_value": 0.5}
    for bad in ({"p_value": 0.5}, good | {"id": 7}, good | {"p_value": 2}, good | {"id": "x"}, 5):
        refused = api.post("/tests/bulk-finish", json={"tests": [good, bad]}).json()
        assert (refused["item"], refused["detail"].startswith("tests[1]")) == (1, True)
    assert summary(api)["counts"]["running"] == 1


def test_every_optional_field_of_every_body_takes_null():
    """Java's serialisers send null for whatever is unset."""
    needed = {
        bodies.NewStream: {"name": "s"},
        bodies.Start: {"stream": "s"},
        bodies.BulkStart: {"stream": "s", "tests": [{}]},
        bodies.Finish: {"p_value": 0.5},
        bodies.FinishById: {"id": "x", "e_value": 2},
        bodies.Look: {"estimate": 1, "standard_error": 1, "n": 500},
        bodies.Correct: {"reason": "r", "withdraw": True},
        bodies.CloseBatch: {"batch": "b"},
        bodies.TokenRequest: {"role": "reader"},
        webhooks.WebhookRequest: {"url": "https://example.com"},
    } | {body: {} for body in (bodies.Abandon, bodies.Caps, bodies.NewTest, webhooks.Redelivery)}
    for body, given in needed.items():
        nulls = dict.fromkeys(body.model_fields)
        assert dict(body.model_validate(nulls | given)) == dict(body.model_validate(given))


def test_likely_first_mistakes_are_told_in_plain_words(api):
    for path, body, said in (
        ("/streams", {"name": "my shop"}, "name must be 1 to 64 of"),
        ("/tests/bulk-start", {"stream": "s", "tests": []}, "tests must not be empty"),
        ("/tests/bulk-start", {"stream": "s", "tests": [{}] * 1001}, "at most 1,000 items"),
        ("/tests/bulk-start", {"tests": [{"stream": "s"}]}, "Give stream once"),
    ):
        assert said in refusal(api, path, body)
    assert "next_cursor" in problem(api.get("/streams/s/tests?cursor=x"), 422)["detail"]
