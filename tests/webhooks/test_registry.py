import pytest
from sqlalchemy import update

from alphaledger.webhooks import tables
from alphaledger.webhooks.addresses import AddressGuard
from alphaledger.webhooks.records import broken_seals
from tests.api.calls import create, every, ok, problem, start, summary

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


def test_a_stream_has_a_limited_number(api, names, receiver):
    create(api)
    made = [ok(api.post(PATH, json={"url": receiver.url}), 201)["id"] for _ in range(20)]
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


@pytest.mark.parametrize("column", ["url", "events", "secret", "description", "created_at"])
def test_an_edited_registration_breaks_its_seal(api, ledger, subscribe, column):
    hook = subscribe()
    start(api)
    hook.run()
    with ledger.database.write() as connection:
        assert broken_seals(connection) == []
        connection.execute(update(tables.webhooks).values({column: "edited"}))
        assert broken_seals(connection) == [hook.path.rpartition("/")[2]]
