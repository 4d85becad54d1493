"""The client's methods against the real service."""

import inspect
import json
import subprocess
import sys
from datetime import UTC, datetime

import httpx
import numpy as np
import pytest

from alphaledger import AsyncClient, Client
from alphaledger.client import Question, routes
from alphaledger.core import errors
from alphaledger.ledger.audit.ledger_files import audit_lines


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.mark.slow
def test_the_core_is_imported_without_httpx():
    code = "import sys, alphaledger; assert 'httpx' not in sys.modules; alphaledger.Client"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_both_clients_have_one_method_for_each_route(server):
    paths = httpx.get(f"{server.url}/openapi.json", timeout=120).json()["paths"]
    built = {name for name in dir(routes.Routes) if not name.startswith("_")}
    assert len(built) == sum(map(len, paths.values()))
    for kind, closer in ((Client, "close"), (AsyncClient, "aclose")):
        assert {name for name in vars(kind) if not name.startswith("_")} == built | {closer}
        assert all(getattr(kind, name).__name__ == name for name in built)
    assert list(inspect.signature(Client.abandon).parameters) == ["self", "test_id", "reason"]


def test_a_stream_from_creation_to_archive(client, name):
    created = client.create_stream(name, lambda_=0.25, gamma={"kind": "uniform", "horizon": 10})
    assert getattr(created, "lambda") == 0.25
    assert name in [stream.name for stream in client.streams(page_size=1)]
    past = datetime(2020, 1, 1, tzinfo=UTC)
    late = client.start(name, key="a/b?c é", batch=7, team="x", deadline=past)
    other = client.start(name, metadata={"arms": np.arange(2)})
    assert (late.deadline, other.metadata) == (past, {"arms": [0, 1]})
    assert list(client.tests(name, key="a/b?c é")) == [late]
    assert [c.reasons for c in client.conflicts(name, page_size=1)][1] == ["running"]
    assert [batch.batch for batch in client.open_batches(name)] == ["7"]
    assert client.close_batch(name, 7, team="x").status == "closed"
    assert [test.id for test in client.abandon_overdue(name)] == [late.id]
    assert client.finish(other.id, np.float32(0.5)).rejected is False
    assert client.cap(name, "x", max_running=0).max_running == 0
    with pytest.raises(errors.QuotaExceeded) as capped:
        client.start(name, team="x")
    assert capped.value.extra["retry_after"] > 0
    assert [team.team for team in client.teams(name, page_size=1)] == [None, "x"]
    last = client.archive(name).ledger_seq
    assert [e.seq for e in client.events(name, after=2, page_size=2)] == list(range(3, last + 1))
    assert name in client.metrics()
    assert "saffron" in [procedure.name for procedure in client.procedures()]
    assert client.health().status == client.readiness().status == "ok"


def test_a_refused_bulk_call_names_its_item_and_changes_nothing(client, name):
    client.create_stream(name, procedure="e-lond")
    with pytest.raises(errors.InvalidInput) as refused:
        client.start_many(name, [{}, {"lag": -1}])
    assert refused.value.extra["item"] == 1
    tests = client.start_many(name, [{"key": "own"}, {}], key="k")
    assert [(test.index, test.key) for test in tests] == [(1, "own"), (2, "k#1")]
    assert client.finish_many({tests[0].id: 1e9}, evidence="e_value")[0].rejected


def test_tokens(api):
    def forward(request):
        sent = api.request(
            request.method, str(request.url), content=request.content, headers=request.headers
        )
        return httpx.Response(sent.status_code, content=sent.content)

    def holding(token):
        return Client("http://localhost", token, transport=httpx.MockTransport(forward))

    admin = holding(holding(None).create_token("admin").token + "\n")
    reader = admin.create_token("reader", streams=["s"], expires_at="2999-01-01T00:00:00Z")
    assert admin.set_token_expiry(reader.id, None).expires_at is None
    assert len(list(admin.tokens(page_size=1))) == 2
    with pytest.raises(errors.Forbidden):
        holding(reader.token).start("s")
    assert admin.revoke_token(reader.id).status == "revoked"
    with pytest.raises(errors.Unauthenticated):
        list(holding(reader.token).streams())


def test_ledger_lines_survive_line_separators_in_names(client, name):
    client.create_stream(name)
    client.start(name, name="a\u2028b\x85c\nd")
    lines = list(client.ledger_lines(name))
    assert json.loads(lines[1])["data"]["name"] == "a\u2028b\x85c\nd"
    assert audit_lines(lines, [], lambda *_: None).hash == client.stream(name).ledger_hash


@pytest.mark.parametrize("odd", ["{}/tests", "{}?", "{}#x", "{}%2Ftests", "{}\ud800", "..", ""])
def test_a_name_cannot_reach_another_route(client, name, odd):
    client.create_stream(name)
    with pytest.raises((errors.InvalidInput, errors.NotFound)):
        client.stream(odd.format(name))


@pytest.mark.parametrize("value", [None, float("nan"), True, "0.1", object(), 2])
def test_a_bad_p_value_leaves_the_test_running(client, name, value):
    client.create_stream(name)
    test = client.start(name)
    with pytest.raises(errors.InvalidInput):
        client.finish(test.id, value)
    assert client.test(test.id).status == "running"


@pytest.mark.parametrize("place", [["localhost:8000"], [""], ["http://localhost", "a\nb"]])
def test_a_bad_url_or_token_is_refused(place):
    with pytest.raises(errors.InvalidInput):
        Client(*place)


def test_planning_needs_a_level(client, name):
    client.create_stream(name)
    test = client.abandon(client.start(name).id)
    client.archive(name)
    with pytest.raises(errors.AlreadyEnded):
        client.plan_test(test.id, Question())
    with pytest.raises(errors.Refused, match="no next level"):
        client.plan(name, Question())
