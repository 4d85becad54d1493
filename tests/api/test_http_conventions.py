import asyncio
import logging

import pytest

from alphaledger.ledger.access.rights import OWNER
from tests.api.calls import create, ok, problem, start


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.mark.slow
def test_head_answers_as_get_does(api):
    create(api)
    test = start(api)
    for path in (
        "/",
        "/healthz",
        "/readyz",
        "/docs",
        "/streams",
        f"/tests/{test['id']}",
        "/nowhere",
    ):
        head, get = (api.request(m, path, follow_redirects=False) for m in ("HEAD", "GET"))
        assert head.headers.pop("x-request-id") != get.headers.pop("x-request-id")
        assert (head.status_code, head.headers, head.content) == (get.status_code, get.headers, b"")
    assert api.head("/ui/streams/s").status_code == 200
    assert api.head("/streams/s/archive").status_code == 405


def test_allow_names_every_method_of_the_path(api):
    for path, allowed in (
        ("/streams", "GET, HEAD, POST"),
        ("/streams/s", "GET, HEAD"),
        ("/tests/start", "POST"),
        ("/streams/s/webhooks/1", "DELETE, GET, HEAD"),
        ("/ui/streams/s/archive", "GET, HEAD, POST"),
        ("/ui/static/charts.js", "GET, HEAD"),
    ):
        response = api.patch(path)
        assert (response.status_code, response.headers["Allow"]) == (405, allowed), path


@pytest.mark.slow
def test_logs_and_metrics_name_the_whole_route(api, caplog):
    create(api)
    routes = ["/ui", "/ui/streams/{name}", "/streams/{name}", "/ui/", "/ui/static"]
    assert set(routes) <= {route.path for route in api.app.routes}
    with caplog.at_level(logging.INFO, "alphaledger"):
        for route in routes:
            path = route.format(name="s").replace("static", "static/charts.js")
            api.head(path, follow_redirects=False)
    logged = [(r.facts["method"], r.facts["route"]) for r in caplog.records if r.msg == "request"]
    assert logged == [("HEAD", route) for route in routes]
    assert 'route="/ui/streams/{name}"' in api.get("/metrics").text


def test_brackets_count_as_containers_only_outside_strings(api):
    create(api)
    tests = [{"key": str(n), "metadata": {"a": '\\"[{' * 1000 + "\\"}} for n in range(60)]
    ok(api.post("/tests/bulk-start", json={"stream": "s", "tests": tests}), 201)
    crowded = {"name": "\\", "metadata": [[]] * 100_001}
    assert "objects and arrays" in problem(api.post("/tests/start", json=crowded), 422)["detail"]


@pytest.mark.slow
def test_a_download_ends_when_its_token_does(api, ledger):
    create(api)
    for _ in range(2):
        tests = [{"key": f"{_}-{number}"} for number in range(600)]
        ok(api.post("/tests/bulk-start", json={"stream": "s", "tests": tests}), 201)
    secret, token = ledger.tokens.create(OWNER, "reader")
    sent = []

    async def send(message):
        sent.append(message)
        if len(sent) == 2:
            ledger.tokens.revoke(OWNER, token.id)

    scope = {"type": "http", "method": "GET", "path": "/streams/s/ledger", "query_string": b""}
    scope["headers"] = [(b"authorization", f"Bearer {secret}".encode())]
    asyncio.run(api.app(scope, lambda: asyncio.Event().wait(), send))
    assert [message.get("more_body") for message in sent] == [None, True]
