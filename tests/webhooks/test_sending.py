"""Attempts, back-off, and receivers that misbehave."""

import asyncio
import ssl
import time
from email.utils import formatdate

import pytest
from prometheus_client.parser import text_string_to_metric_families

from alphaledger.core.errors import InvalidInput
from alphaledger.ledger.access.rights import OWNER
from alphaledger.webhooks import dispatcher, outbox, sending
from alphaledger.webhooks.addresses import AddressGuard, parse_url
from tests.api.calls import create, end, ok, start
from tests.postgres import free_port
from tests.webhooks.conftest import Hook
from tests.webhooks.receiver import HANG, Receiver, self_signed

HOUR = 3600


@pytest.mark.slow
def test_a_retry_waits_and_is_the_same_message(api, subscribe, receiver, wait, monkeypatch):
    monkeypatch.setattr(outbox, "RETRY_AFTER", (HOUR, 4 * HOUR))
    hook = subscribe(events=["test.started"])
    receiver.answer = lambda number: 500
    test = start(api)
    attempts = []
    for hours in (0, 0.9, 0.3, 3.9, 0.6, 48):
        wait(hours * HOUR)
        hook.run()
        attempts.append(len(receiver.posts))
        end(api, test, 0.5)
    assert attempts == [1, 1, 2, 2, 3, 3]
    assert [hook.state[name] for name in ("status", "pending", "failed")] == ["failing", 0, 1]

    receiver.answer = lambda number: 204
    assert ok(api.post(f"{hook.path}/redeliver"), 202) == {"queued": 1}
    [message] = hook.run()
    ok(api.post(f"{hook.path}/redeliver", json={"delivery": message["id"]}), 202)
    assert hook.run() == [message]
    assert len({(post.headers["webhook-id"], post.body) for post in receiver.posts}) == 1
    assert (hook.state["status"], hook.deliveries[0]["attempts"]) == ("active", 5)


@pytest.mark.slow
def test_refused_messages_do_not_hold_up_the_others(api, subscribe, receiver, wait):
    hook = subscribe()
    receiver.answer = lambda number: 400
    for _ in range(15):
        start(api)
    for _ in range(3):
        hook.run()
        wait(40)
    start(api)
    refused = len(receiver.posts) + 10
    receiver.answer = lambda number: 400 if number <= refused else 204
    assert hook.news()[0] == ("started", 16)


@pytest.mark.slow
def test_a_dead_receiver_costs_little_and_loses_nothing(api, subscribe, receiver, wait):
    hook = subscribe()
    receiver.answer = lambda number: 503
    tests = [{"key": str(number)} for number in range(200)]
    ok(api.post("/tests/bulk-start", json={"stream": "s", "tests": tests}), 201)
    hook.run()
    assert hook.state["behind"] > 0
    wait(73 * HOUR)
    hook.run()
    assert "three days" in hook.state["disabled_reason"]
    receiver.answer = lambda number: 204
    ok(api.post(f"{hook.path}/enable"))
    assert sorted(hook.news()) == [("started", number) for number in range(1, 201)]


def test_messages_to_retry_are_bounded_and_none_is_lost(
    api, subscribe, receiver, wait, monkeypatch
):
    monkeypatch.setattr(outbox, "MOST_PENDING", 3)
    hook = subscribe()
    receiver.answer = lambda number: 500
    for _ in range(5):
        start(api)
    for _ in range(3):
        hook.run()
        wait(40)
    assert (hook.state["pending"], hook.state["behind"]) == (3, 2)
    receiver.answer = lambda number: 204
    assert sorted(hook.news()) == [("started", number) for number in range(1, 6)]


def test_a_receiver_may_ask_for_a_pause_or_an_end(api, subscribe, receiver, wait):
    hook = subscribe()
    receiver.answer = {1: (429, {"Retry-After": "600"}), 2: 410}.get
    start(api)
    start(api)
    for seconds, posts in ((0, 1), (500, 1), (200, 2), (HOUR, 2)):
        wait(seconds)
        hook.run()
        assert len(receiver.posts) == posts
    assert (hook.state["status"], hook.state["pending"]) == ("disabled", 2)


def test_one_process_has_a_webhook_until_its_lease_runs_out(api, ledger, subscribe, wait):
    hook = subscribe()
    start(api)
    [due] = outbox.find_due(ledger.database, 9)
    stalled = outbox.begin_round(ledger.database, due, HOUR)
    assert outbox.begin_round(ledger.database, due, HOUR) is None
    assert hook.news() == []
    wait(HOUR)
    assert hook.news() == [("started", 1)]
    late = (stalled.queues[-1][0], sending.Attempt("Late.", 410))
    outbox.end_round(ledger.database, stalled.webhook, [late])
    assert (hook.state["status"], hook.deliveries[0]["status"]) == ("active", "delivered")


def trial(hook):
    ok(hook.api.post(f"{hook.path}/test"), 202)
    hook.run()
    return hook.deliveries[0]


@pytest.mark.slow
def test_a_trial_is_tried_once_and_says_what_went_wrong(subscribe, receiver, monkeypatch):
    hook = subscribe()
    assert trial(hook)["response_status"] == 204
    receiver.answer = lambda number: (307, {"Location": f"{receiver.url}/elsewhere"})
    redirected = trial(hook)
    assert (redirected["status"], redirected["response_status"]) == ("failed", 307)
    assert {post.path for post in receiver.posts} == {"/hook"}
    monkeypatch.setattr(sending, "TIMEOUT_SECONDS", 0.2)
    receiver.answer = lambda number: HANG
    assert "did not answer within" in trial(hook)["error"]


@pytest.mark.slow
def test_the_status_decides_even_if_the_body_never_comes(subscribe, receiver, monkeypatch):
    hook = subscribe()
    receiver.answer = lambda number: (200, {"Content-Length": "999"})

    def status_within(seconds):
        monkeypatch.setattr(sending, "TIMEOUT_SECONDS", seconds)
        return trial(hook)["status"]

    # On a busy machine, a short time may run out before even the status has come.
    assert "delivered" in map(status_within, (0.2, 1, 10))


@pytest.mark.slow
def test_a_message_that_hangs_does_not_hold_up_the_next(api, subscribe, receiver, monkeypatch):
    hook, record_attempt = subscribe(), outbox.record_attempt

    def record_and_hang_up(delivery, attempt):
        record_attempt(delivery, attempt)
        receiver.hang_up.set()

    monkeypatch.setattr(outbox, "record_attempt", record_and_hang_up)
    monkeypatch.setattr(dispatcher, "TURN_SECONDS", 0.1)
    monkeypatch.setattr(outbox, "RETRY_AFTER", (HOUR,))
    receiver.answer = lambda number: HANG if number == 1 else 204
    end(api, start(api), 0.5)
    hook.run()
    by_time = sorted(hook.deliveries, key=lambda delivery: delivery["last_attempt_at"])
    assert [delivery["status"] for delivery in by_time] == ["delivered", "pending"]


def test_a_names_addresses_are_tried_in_turn(subscribe, receiver, names):
    names["hooks.test"] = ["::1", "127.0.0.1"]  # The receiver listens on the second alone.
    assert trial(subscribe(url=f"http://hooks.test:{receiver.port}"))["status"] == "delivered"


def test_a_name_is_checked_again_when_connecting(api, subscribe, receiver, names):
    webhooks = api.app.state.webhooks
    webhooks.guard = AddressGuard(False, webhooks.guard.resolve)
    names["hooks.test"] = ["93.184.215.14"]  # Only while registering, which connects to nothing.
    hook = subscribe(url=f"http://hooks.test:{receiver.port}/hook")
    names["hooks.test"] = ["127.0.0.1"]
    assert "not public" in trial(hook)["error"]
    del names["hooks.test"]
    assert "not found" in trial(hook)["error"]
    assert receiver.posts == []


def test_it_connects_to_the_checked_address_with_no_proxy(subscribe, receiver, monkeypatch):
    with Receiver() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        hook = subscribe(url=f"http://hooks.test:{receiver.port}/hook?a=%20b")
        assert trial(hook)["status"] == "delivered"
    [post] = receiver.posts
    assert (post.headers["host"], post.path) == (f"hooks.test:{receiver.port}", "/hook?a=%20b")


def test_a_closed_port_is_tried_with_one_message_and_not_with_each(api, subscribe):
    hook = subscribe(url=f"http://127.0.0.1:{free_port()}")
    for _ in range(3):
        start(api)
    [due] = outbox.find_due(database := api.app.state.ledger.database, 9)
    rounds = dispatcher.Dispatcher(database, api.app.state.webhooks.guard)
    asyncio.run(rounds.run_round(due))
    assert [delivery["attempts"] for delivery in hook.deliveries] == [0, 0, 1]
    assert "No connection" in hook.state["last_error"]


@pytest.mark.slow
def test_a_certificate_must_be_for_the_urls_name(api, names, tmp_path, monkeypatch):
    certificate, key = self_signed(tmp_path, "DNS:hooks.test")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setattr(sending, "authorities", sending.authorities.__wrapped__)
    names["other.test"] = ["127.0.0.1"]
    create(api)
    with Receiver(tls) as receiver:
        wrong, right = (
            Hook(api, receiver, "s", url=f"https://{name}:{receiver.port}")
            for name in ("other.test", "hooks.test")
        )
        assert "certificate" in trial(wrong)["error"]
        assert trial(right)["status"] == "delivered"


@pytest.mark.slow
def test_a_trial_that_failed_days_ago_does_not_disable_it(api, subscribe, receiver, wait):
    hook = subscribe()
    receiver.answer = lambda number: 502
    trial(hook)
    wait(73 * HOUR)
    start(api)
    hook.run()
    assert (len(receiver.posts), hook.state["status"]) == (2, "failing")


def test_retry_after_may_be_a_date(api, subscribe, receiver, wait):
    hook = subscribe()
    answers = {1: (503, {"Retry-After": formatdate(time.time() + 600, usegmt=True)})}
    receiver.answer = lambda number: answers.get(number, (503, {"Retry-After": "Sun, 99 Foo"}))
    start(api)
    for seconds, posts in ((0, 1), (500, 1), (200, 2), (10, 3)):
        wait(seconds)
        hook.run()
        assert len(receiver.posts) == posts


def test_pruning_keeps_what_is_pending_and_what_failed_lately(
    api, subscribe, receiver, wait, monkeypatch
):
    monkeypatch.setattr(outbox, "_DELIVERED_KEPT", 2)
    monkeypatch.setattr(outbox, "RETRY_AFTER", (10_000 * HOUR,))
    hook = subscribe()
    receiver.answer = lambda number: 500 if number <= 2 else 204
    trial(hook)
    start(api)
    hook.run()

    def after_more(days):
        wait(days * 24 * HOUR)
        for _ in range(3):
            start(api)
        hook.run()
        return [delivery["status"] for delivery in hook.deliveries]

    assert after_more(days=29) == ["delivered", "delivered", "pending", "failed"]
    assert after_more(days=2) == ["delivered", "delivered", "pending"]


def test_a_dead_webhook_shows_in_the_metrics_and_the_log(api, ledger, subscribe, receiver, caplog):
    def metrics():
        families = text_string_to_metric_families(api.get("/metrics").text)
        return {
            (sample.name.removeprefix("alphaledger_"), *sample.labels.values()): sample.value
            for family in families
            for sample in family.samples
        }

    hook, before = subscribe(), metrics()
    receiver.answer = lambda number: 410
    start(api)
    hook.run()
    start(api)
    after, its = metrics(), ("s", hook.state["id"])
    for name, was, now in (
        ("disabled", 0, 1),
        ("pending", 0, 1),
        ("behind", 0, 1),
        ("failed", 0, 0),
    ):
        assert (before[f"webhook_{name}", *its], after[f"webhook_{name}", *its]) == (was, now)
    failures = ("webhook_attempts_total", "failed")
    assert after[failures] == before.get(failures, 0) + 1
    assert (
        "disabled, and sends nothing until it is enabled. The receiver answered 410" in caplog.text
    )
    outsider, _ = ledger.tokens.create(OWNER, "reader", streams=["other"])
    api.headers["Authorization"] = f"Bearer {outsider}"
    assert list(metrics()) == [("webhooks_sending",)]


def test_a_proxy_carries_all_but_what_is_private(api, subscribe, receiver, names):
    """The proxy is a receiver that passes nothing on."""
    webhooks = api.app.state.webhooks
    names["public.test"] = ["93.184.215.14"]
    with Receiver() as proxy:
        through = f"http://user:secret@127.0.0.1:{proxy.port}"
        webhooks.guard = AddressGuard(False, webhooks.guard.resolve, ["hooks.test"], through)
        assert trial(subscribe(url=f"http://hooks.test:{receiver.port}"))["status"] == "delivered"
        unknown = Hook(api, proxy, "s", url="http://known-to-the-proxy.test/hook")
        assert trial(unknown)["status"] == "delivered"
    assert [post.path for post in proxy.posts] == ["http://known-to-the-proxy.test/hook"]
    assert proxy.posts[0].headers["Proxy-Authorization"] == "Basic dXNlcjpzZWNyZXQ="
    assert len(receiver.posts) == len(proxy.accepted(unknown.secret)) == 1
    assert webhooks.guard.direct_addresses(parse_url("https://public.test")) is None
    assert "to the proxy" in trial(unknown)["error"]


def test_a_private_authority_adds_to_the_public_ones(tmp_path, monkeypatch):
    load = sending.authorities.__wrapped__
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    public = load().cert_store_stats()["x509"]
    monkeypatch.setenv("SSL_CERT_FILE", str(self_signed(tmp_path, "DNS:hooks.test")[0]))
    assert load().cert_store_stats()["x509"] == public + 1 > 50
    for wrong, said in (("typo.pem", "No such file"), ("key.pem", "no certificate")):
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / wrong))
        with pytest.raises(InvalidInput, match=said):
            load()
