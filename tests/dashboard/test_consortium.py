"""Tokens, caps, datasets, the audit page, the report and webhooks."""

import pytest
from sqlalchemy import update

from alphaledger.dashboard.pages import audit
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.storage import tables
from alphaledger.webhooks.registry import Webhooks
from tests.api.calls import create, end, every, ok, problem, start, summary
from tests.dashboard.pages import (
    confirm,
    error_beside,
    finish,
    hidden,
    link,
    load,
    part,
    rates,
    send,
    sign_in,
    words,
)

pytestmark = pytest.mark.usefixtures("uncached_tokens")
STREAM, TOKENS = "/ui/streams/s", "/ui/tokens"


@pytest.fixture(autouse=True)
def stream(api):
    return create(api, procedure="saffron-steady")


def test_nobody_can_lock_themselves_out(api, ledger):
    assert "first token must be an admin's" in words(
        send(api, TOKENS, name="A", role="reader"), 422
    )
    made = send(api, TOKENS, name="Coordinator", role="admin")
    secret = part(made, "secret").split()[0]
    own = f"{TOKENS}/{ledger.tokens.identify(secret).token_id}"
    listing = api.get(TOKENS)
    assert "Coordinator You" in words(listing)
    assert secret not in listing.text
    words(send(api, TOKENS, name="Stand-in", role="admin", expires_at="2099-01-01"), 201)
    for change in ({"step": "revoke"}, {"expires_at": "2099-01-01"}):
        assert "last admin token" in words(send(api, own, **change), 409)


def test_a_token_gets_its_limits_and_can_be_ended(api, ledger):
    sign_in(api, ledger, "admin")
    assert "whose it is" in error_beside(send(api, TOKENS, role="writer"), "name")
    limits = {"role": "writer", "streams": "s, t", "all_teams": "on", "expires_at": "2099-03-04"}
    words(send(api, TOKENS, name="Platform", **limits), 201)
    token = ledger.tokens.all(OWNER)[-1]
    assert (token.all_teams, token.scope, token.expires_at[:10]) == (True, ["s", "t"], "2099-03-04")
    assert "Writer for all teams, on s, t" in words(api.get(TOKENS))
    send(api, f"{TOKENS}/{token.id}", step="expire")
    assert ledger.tokens.all(OWNER)[-1].expires_at is None
    assert "1 revoked or expired" in words(send(api, f"{TOKENS}/{token.id}", step="revoke"))


def test_shares_and_caps(api):
    red, blue = start(api, team="red", weight=3), start(api, team="blue")
    share = round(100 * red["stake"] / (red["stake"] + blue["stake"]))
    assert f"red {share}%" in part(api.get(f"{STREAM}/teams"), "teams")
    send(api, f"{STREAM}/caps", max_running="1")
    send(api, f"{STREAM}/caps", team="red", max_running="2", max_starts_per_day="9")
    problem(api.post("/tests/start", json={"stream": "s", "team": "blue"}), 429)
    assert "1 of 2 3 of 9" in part(api.get(f"{STREAM}/teams"), "teams")
    assert 'value="9"' in api.get(f"{STREAM}/caps?team=red").text
    assert error_beside(send(api, f"{STREAM}/caps", max_running="-1"), "max_running")

    asked = send(api, f"{STREAM}/caps", team="rde", max_running="5")
    assert "Check its spelling" in words(asked)
    assert len(every(api, "/streams/s/teams")) == 2
    saved = api.post(f"{STREAM}/caps", data=hidden(asked) | {"team": "rde", "max_running": "5"})
    assert "rde No test or token has this name" in part(saved, "teams")


def test_a_dataset_is_listed_with_its_teams_and_closed(api):
    for team in ("red", "blue"):
        end(api, start(api, team=team, dataset="a/b & c"), 1e-6)
    assert "blue, red 2 02 Open" in part(api.get(f"{STREAM}/datasets"), "datasets")
    assert "Closed" in part(send(api, link(api.get(STREAM), "Close the dataset")), "datasets")
    assert every(api, "/streams/s/batches") == []


def test_the_audit_page_names_who_entered_what(api, ledger):
    noted = summary(api)["ledger_hash"]
    for role, name in (("writer", "Red lab"), ("admin", "Coordinator")):
        sign_in(api, ledger, role, name=name, team="red")
        test = confirm(api, f"{STREAM}/start", name=f"By {role}").url.path
    confirm(api, f"{test}/finish", p_value="0.25")
    assert "by Coordinator" in words(api.get(test))
    sign_in(api, ledger, "reader")
    page = api.get(f"{STREAM}/audit", params={"step": "check", "receipt": noted.upper()})
    entries = part(page, "entries")
    assert "4 Coordinator Finished #2 By admin with p = 0.25" in entries
    assert "2 Red lab Started #1 By writer" in entries
    assert "1 No token Created the stream" in entries
    assert "All 4 events are right, and the hash that you noted is among them" in words(page)
    last_line = api.get(link(page, "Download the ledger")).text.splitlines()[-1]
    assert part(page, "ledger-hash").split()[0] in last_line


def test_the_audit_page_says_what_a_cap_was_set_to(api):
    ok(api.put("/streams/s/caps", json={"team": "red", "max_running": 3}))
    assert "Capped red at 3 running" in part(api.get(f"{STREAM}/audit"), "entries")


def test_an_imported_history_is_put_down_to_its_importer(api, ledger):
    secret, _ = ledger.tokens.create(OWNER, "admin", name="Archivist")
    api.headers["Authorization"] = f"Bearer {secret}"
    load(api, [0.5])
    start(api)
    entries = part(api.get(f"{STREAM}/audit"), "entries")
    for entry in ("2 Archivist Imported", "4 Archivist by import Finished", "5 Archivist Started"):
        assert entry in entries


def test_the_check_fails_on_an_edited_row_or_an_unknown_hash(api, ledger, monkeypatch):
    end(api, start(api), 0.5)
    check = f"{STREAM}/audit?step=check"
    assert "The check failed" in words(api.get(f"{check}&receipt={'0' * 64}"))
    with ledger.database.write() as connection:
        connection.execute(update(tables.tests).values(p_value=0.4))
    assert "The check failed" in words(api.get(check))
    monkeypatch.setattr(audit, "MOST_CHECKED", 2)
    assert "checks up to 2 events" in words(api.get(check), 409)


def test_the_report_page_shows_the_reports_own_figures(api):
    for team, result in (("red", rates(900, 1200)), ("red", rates(900, 600)), ("b", rates(9, 9))):
        finish(api, start(api, team=team), **result)
    report = ok(api.get("/streams/s/report?team=red"))
    page = words(api.get(f"{STREAM}/report?team=red&since=2001-01-01"))
    assert "2 tests of red, started from 1 Jan 2001: 1 win and 1 loss." in page
    assert "TeamTestsWinsLossesInconclusive red2110" in page
    for text in (report["ledger_hash"], report["uncorrected"]["summary"], *report["citations"]):
        assert text in page
    assert "0 tests" in words(api.get(f"{STREAM}/report?until=2001-01-01"))


def test_a_webhook_is_added_tested_disabled_and_deleted(api, ledger):
    path, given = f"{STREAM}/webhooks", {"url": "http://127.0.0.1:9/in", "test.discovery": "on"}
    assert error_beside(send(api, path, **given), "url")
    webhooks = api.app.state.webhooks = Webhooks(ledger, allow_private=True)
    assert "one or more" in words(send(api, path, url=given["url"]), 422)
    made = send(api, path, **given)
    secret, own = part(made, "secret").split()[0], link(made, "I have copied it")
    [webhook] = webhooks.all(OWNER, "s")
    assert (secret[:6], webhook.events) == ("whsec_", ["test.discovery"])
    assert secret not in api.get(own).text + api.get(path).text

    assert "Pending" in part(send(api, own, step="test"), "deliveries")
    with ledger.database.write() as connection:
        failed = {"status": "failed", "failures": 1, "attempts": 1}
        connection.execute(update(tables.metadata.tables["deliveries"]).values(failed))
    [delivery] = webhooks.deliveries(OWNER, "s", webhook.id, "failed").items
    assert f'name="delivery" value="{delivery.id}"' in api.get(own).text
    assert "1 waiting, 0 failed" in words(send(api, own, delivery=delivery.id))
    assert "Disabled" in part(send(api, own, step="disable"), "webhook")
    assert "This stream has none" in words(send(api, own, step="delete"))
