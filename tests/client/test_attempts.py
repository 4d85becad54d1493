"""Which failures the client tries again, and how long it waits."""

import json
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import httpx
import pytest

from alphaledger import Client
from alphaledger.client import NoAnswer, blocking
from alphaledger.core.errors import Forbidden, Refused, Unavailable, kinds
from alphaledger.service.web.problems import respond

HEALTHY = httpx.Response(200, json={"status": "ok", "version": "1"})


@pytest.fixture
def waits(monkeypatch):
    slept = []
    monkeypatch.setattr(blocking, "time", SimpleNamespace(sleep=slept.append))
    return slept


def scripted(*outcomes, **options):
    rest = iter(outcomes)

    def answer(_):
        if isinstance(outcome := next(rest), Exception):
            raise outcome
        return outcome

    return Client("http://user:secret@127.0.0.1", transport=httpx.MockTransport(answer), **options)


def test_waits_double_up_to_a_limit_and_are_jittered(waits):
    failures = [httpx.ReadError(""), httpx.ReadTimeout(""), *map(httpx.Response, (502, 503, 504))]
    assert scripted(*failures, *failures[:3], HEALTHY).health().status == "ok"
    shares = [w / most for w, most in zip(waits, (0.25, 0.5, 1, 2, 4, 8, 8, 8), strict=True)]
    assert all(0.5 <= share <= 1 for share in shares)
    assert len(set(shares)) == 8


def test_retry_after_is_obeyed_unless_it_is_long(waits):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=50), usegmt=True)
    busy = [httpx.Response(503, headers={"Retry-After": w}) for w in ("7", date, "soon", "3600")]
    with pytest.raises(NoAnswer):
        scripted(*busy, HEALTHY, backoff=0).health()
    assert waits == [7, pytest.approx(35, abs=15), 0]


@pytest.mark.parametrize("kind", [k for k in kinds().values() if k is not Unavailable])
def test_each_other_problem_is_raised_at_once_as_its_class(kind, waits):
    sent = respond(kind("Why.", field="lag", retry_after=1))
    with pytest.raises(kind) as raised:
        scripted(httpx.Response(sent.status_code, content=sent.body), HEALTHY).health()
    assert type(raised.value) is kind
    assert (raised.value.detail, raised.value.extra) == ("Why.", {"field": "lag", "retry_after": 1})
    assert not waits


def test_answers_from_something_else_are_plain_errors():
    newer = {"type": "urn:alphaledger:problem:new", "title": "", "status": 409, "detail": "New."}
    for response, kind in (
        (httpx.Response(409, json=newer), Refused),
        (httpx.Response(403, text="<html>"), Forbidden),
        (httpx.Response(200, text="<html>"), NoAnswer),
    ):
        with pytest.raises(kind):
            scripted(response).health()


@pytest.mark.parametrize("failure", [httpx.ReadError(""), httpx.Response(503)])
def test_making_a_token_is_repeated_only_if_nothing_was_sent(failure, waits):
    with pytest.raises(NoAnswer, match="A token may have been made"):
        scripted(httpx.ConnectError(""), failure).create_token("admin")
    assert len(waits) == 1


def test_an_absent_server_is_named_without_its_password(waits):
    with pytest.raises(NoAnswer, match=r"from http://127\.0\.0\.1 .* Nothing was sent"):
        scripted(*[httpx.ConnectError("refused")] * 9).start("s")


def problem(error):
    sent = respond(error)
    return httpx.Response(sent.status_code, content=sent.body)


CUT_SHORT = httpx.Response(500, text="Internal Server Error")


def test_a_bare_500_is_no_answer_and_every_try_has_one_key(waits):
    keys = []

    def stopping(request):
        keys.append(json.loads(request.content)["key"])
        return CUT_SHORT

    with pytest.raises(NoAnswer, match="may have started") as lost:
        Client(transport=httpx.MockTransport(stopping), retries=2).start("s")
    assert keys == [lost.value.key] * 3
    assert "Check the URL" not in lost.value.detail


@pytest.mark.parametrize(
    "then", [httpx.ConnectError(""), httpx.Response(404), problem(Forbidden("Revoked."))]
)
def test_a_later_failure_does_not_hide_that_a_start_may_have_arrived(then, waits):
    with pytest.raises(NoAnswer, match="may have started") as lost:
        scripted(CUT_SHORT, then, retries=1).start("s", key="k")
    assert lost.value.key == "k"
