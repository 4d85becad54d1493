from contextlib import suppress

import pytest
from sqlalchemy import select, text, update
from standardwebhooks import Webhook, WebhookVerificationError

from alphaledger.core.errors import Unauthenticated
from alphaledger.ledger.access.rights import OWNER
from alphaledger.webhooks import records
from alphaledger.webhooks.addresses import AddressGuard
from tests.api.calls import create, every, ok, problem, start, summary
from tests.ledger.test_restoring import command
from tests.webhooks.conftest import Hook

pytestmark = pytest.mark.usefixtures("brief_token_cache")
PATH = "/streams/s/webhooks"


def test_the_secret_is_shown_once_and_the_ledger_is_untouched(api, subscribe):
    hook = subscribe(events=["test.discovery"], description="Chat")
    [listed] = every(api, PATH)
    assert listed == hook.state
    assert (listed["events"], listed["status"]) == (["test.discovery"], "active")
    assert hook.secret.startswith("whsec_")
    assert hook.secret not in str(listed)
    assert summary(api)["ledger_seq"] == 1


def test_bad_registrations_leave_nothing(api, names, receiver):
    create(api)
    for fields, said in (
        ({"events": ["test.discovered"]}, "'test.discovery'"),
        ({"events": []}, "one or more"),
        ({"events": "test.started"}, "list"),
        ({"url": 5}, "url"),
        ({"url": "mailto:a@b.test"}, "https://"),
        ({"description": "a\x00"}, "NUL"),
        ({"secret": "mine"}, "Unknown field"),
    ):
        assert said in problem(api.post(PATH, json={"url": receiver.url, **fields}), 422)["detail"]
    webhooks = api.app.state.webhooks
    webhooks.guard = AddressGuard(False, webhooks.guard.resolve)
    for url in (receiver.url, f"http://hooks.test:{receiver.port}"):
        assert problem(api.post(PATH, json={"url": url}), 422)["field"] == "url"
    assert every(api, PATH) == []


@pytest.mark.slow
def test_a_stream_has_a_limited_number(api, names, receiver):
    create(api)
    made = [ok(api.post(PATH, json={"url": f"{receiver.url}/{n}"}), 201)["id"] for n in range(20)]
    problem(api.post(PATH, json={"url": receiver.url}), 409)
    assert [found["id"] for found in every(api, PATH, limit=7)] == made


def test_an_id_works_on_its_own_stream_alone(api, subscribe):
    hook = subscribe()
    create(api, "other")
    problem(api.post(hook.path.replace("/s/", "/other/") + "/disable"), 404)
    problem(api.post(f"{hook.path}/redeliver", json={"delivery": "msg_none"}), 404)
    problem(api.get(f"{PATH}/%00"), 422)


def test_disabling_holds_messages_back_and_deleting_drops_them(api, subscribe):
    hook = subscribe()
    assert ok(api.post(f"{hook.path}/disable"))["status"] == "disabled"
    start(api)
    assert (hook.news(), hook.state["behind"]) == ([], 1)
    problem(api.post(f"{hook.path}/test"), 409)
    ok(api.post(f"{hook.path}/enable"))
    assert hook.news() == [("started", 1)]
    start(api)
    ok(api.delete(hook.path))
    assert hook.news() == []
    problem(api.get(hook.path), 404)


@pytest.mark.slow
def test_any_edited_column_breaks_a_seal(api, ledger, subscribe, receiver, monkeypatch):
    monkeypatch.setattr(records, "_PAGE", 2)
    hook = subscribe()
    receiver.answer = lambda number: 500 if number % 2 else 204
    for _ in range(5):
        start(api)
    hook.run()
    for action in ("disable", "enable", "redeliver", "test"):
        assert api.post(f"{hook.path}/{action}").is_success
    with ledger.database.write() as connection:
        assert records.broken_seals(connection) == []
        for table, last in [(records.webhooks, ""), (records.deliveries, "number >= 6")]:
            for column in table.c:
                edit = update(table).where(text(last or "1 = 1"))
                kept = connection.scalar(select(column).where(edit.whereclause))
                connection.execute(
                    edit.values({column: "x" if column.type.python_type is str else 77})
                )
                assert len(records.broken_seals(connection)) == 1, column
                connection.execute(edit.values({column: kept}))
        assert records.broken_seals(connection) == []


@pytest.mark.parametrize("table", [records.webhooks, records.deliveries], ids=str)
def test_a_broken_seal_stays_broken(api, ledger, subscribe, table):
    hook = subscribe()
    ok(api.post(f"{hook.path}/test"), 202)
    with ledger.database.write() as connection:
        connection.execute(update(table).values(created_at="2020-01-01T00:00:00.000000Z"))
    [message] = hook.run()
    ok(api.post(f"{hook.path}/redeliver", json={"delivery": message["id"]}), 202)
    with ledger.database.read() as connection:
        assert records.broken_seals(connection) == [hook.state["id"]]


def test_a_retried_registration_makes_no_second_webhook(api, ledger, names, receiver, wait):
    create(api)
    body = {"url": receiver.url}
    first = ok(api.post(PATH, json=body), 201)
    assert ok(api.post(PATH, json=body), 200) == first
    ok(api.post(PATH, json=body | {"events": ["test.overdue"]}), 201)
    api.headers["Authorization"] = f"Bearer {ledger.tokens.create(OWNER, 'admin')[0]}"
    ok(api.post(PATH, json=body), 201)  # Another caller is never shown the secret.
    ok(api.post(PATH, json=body), 200)
    wait(3700)
    ok(api.post(PATH, json=body), 201)


def test_a_rotated_secret_overlaps_even_if_the_call_is_repeated(api, subscribe, receiver, wait):
    hook = subscribe()
    secrets = [hook.secret]

    def rotate(**body):
        secrets.append(ok(api.post(f"{hook.path}/rotate", json=body))["secret"])
        hook.secret = secrets[-1]

    def accepted_by():
        receiver.posts.clear()
        start(api)
        hook.run()
        [sent], found = receiver.posts, []
        for number, secret in enumerate(secrets):
            with suppress(WebhookVerificationError):
                Webhook(secret).verify(sent.body, sent.headers)
                found.append(number)
        return found

    rotate()
    rotate()
    wait(86_000)
    assert (accepted_by(), bool(hook.state["old_secrets_until"])) == ([0, 1, 2], True)
    wait(500)
    assert (accepted_by(), hook.state["old_secrets_until"]) == ([2], None)
    rotate()
    rotate(overlap_seconds=0)
    assert accepted_by() == [4]
    for _ in range(10):
        rotate()
    problem(api.post(f"{hook.path}/rotate"), 409)
    assert "whsec_" not in str([hook.state, every(api, "/access-log")])


def test_the_access_log_says_who_did_what(api, ledger, names, receiver):
    secret, admin = ledger.tokens.create(OWNER, "admin", name="Ada")
    api.headers["Authorization"] = f"Bearer {secret}"
    create(api)
    hook = Hook(api, receiver, "s")
    token = ok(api.post("/tokens", json={"role": "reader"}), 201)
    for action in ("disable", "disable", "enable", "rotate"):
        ok(api.post(f"{hook.path}/{action}"))
    webhook = ok(api.delete(hook.path))["id"]
    ok(api.post(f"/tokens/{token['id']}/revoke"))
    first, *entries = every(api, "/access-log", limit=3)[::-1]
    assert (first["action"], first["subject"], first["by"]) == ("token.created", admin.id, None)
    assert {(entry["by"], entry["by_name"]) for entry in entries} == {(admin.id, "Ada")}
    assert [(entry["action"], entry["subject"]) for entry in entries] == [
        ("webhook.created", webhook),
        ("token.created", token["id"]),
        *((f"webhook.{done}", webhook) for done in ("disabled", "enabled", "rotated", "deleted")),
        ("token.revoked", token["id"]),
    ]
    assert "/hook" not in str(entries)


def test_a_restore_disables_webhooks_and_ends_sessions(
    api, ledger, subscribe, database_url, tmp_path
):
    hook = subscribe()
    start(api)
    (file := tmp_path / "s.jsonl").write_bytes(api.get("/streams/s/ledger").content)
    secret, _ = ledger.tokens.create(OWNER, "admin")
    api.headers["Authorization"] = f"Bearer {secret}"
    session = ledger.tokens.begin_session(ledger.tokens.identify(secret), 3600)
    said = command("restore", file, "--database-url", database_url)
    assert f"webhook enable s {hook.state['id']}" in said
    assert (hook.news(), hook.state["status"]) == ([], "disabled")
    with pytest.raises(Unauthenticated):
        ledger.tokens.identify(session, is_session=True)
    ok(api.post(f"{hook.path}/enable"))
    assert hook.news() == [("started", 1)]
