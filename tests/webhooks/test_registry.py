import pytest
from sqlalchemy import select, text, update

from alphaledger.webhooks import records, tables
from alphaledger.webhooks.addresses import AddressGuard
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
        for table, last in [(tables.webhooks, ""), (tables.deliveries, "number >= 6")]:
            for column in table.c:
                edit = update(table).where(text(last or "1 = 1"))
                kept = connection.scalar(select(column).where(edit.whereclause))
                connection.execute(
                    edit.values({column: "x" if column.type.python_type is str else 77})
                )
                assert len(records.broken_seals(connection)) == 1, column
                connection.execute(edit.values({column: kept}))
        assert records.broken_seals(connection) == []


@pytest.mark.parametrize("table", [tables.webhooks, tables.deliveries], ids=str)
def test_a_broken_seal_stays_broken(api, ledger, subscribe, table):
    hook = subscribe()
    ok(api.post(f"{hook.path}/test"), 202)
    with ledger.database.write() as connection:
        connection.execute(update(table).values(created_at="2020-01-01T00:00:00.000000Z"))
    [message] = hook.run()
    ok(api.post(f"{hook.path}/redeliver", json={"delivery": message["id"]}), 202)
    with ledger.database.read() as connection:
        assert records.broken_seals(connection) == [hook.state["id"]]
