import pytest
from sqlalchemy import select, update

from alphaledger.core.errors import Unauthenticated
from alphaledger.core.steps import StartStep
from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.access.tokens import Tokens, broken_seals
from alphaledger.ledger.changes import operations
from alphaledger.ledger.changes.imports import import_history
from alphaledger.ledger.storage import clock, tables
from alphaledger.service.web.guard import OpenPolicy
from tests.api.calls import create, end, every, ok, problem, start
from tests.conftest import http_client
from tests.reference import close_to

pytestmark = pytest.mark.usefixtures("brief_token_cache")


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


@pytest.fixture
def teams(api, ledger):
    """Headers for writers of teams a and b. The client itself is an admin."""
    api.headers.update(bearer(ledger.tokens.create(OWNER, "admin")[0]))
    return [bearer(ledger.tokens.create(OWNER, "writer", team=team)[0]) for team in "ab"]


def start_as(api, headers, **fields):
    return api.post("/tests/start", json={"stream": "s", **fields}, headers=headers)


def test_changes_made_elsewhere_take_effect_at_once(api, ledger):
    elsewhere = Tokens(ledger.database)
    ok(api.get("/streams"))
    secret, token = elsewhere.create(OWNER, "reader")
    assert api.get("/streams").headers["WWW-Authenticate"] == "Bearer"
    ok(api.get("/streams", headers=bearer(secret)))
    elsewhere.expire(OWNER, token.id, clock.now())
    assert "expired" in problem(api.get("/streams", headers=bearer(secret)), 401)["detail"]
    elsewhere.expire(OWNER, token.id, None)
    ok(api.get("/streams", headers=bearer(secret)))
    elsewhere.revoke(OWNER, token.id)
    assert "revoked" in problem(api.get("/streams", headers=bearer(secret)), 401)["detail"]
    problem(api.get("/streams"), 401)  # Revoking the last token does not reopen the service.


def test_secrets_are_shown_once_and_never_stored(api, ledger):
    made = ok(api.post("/tokens", json={"role": "admin", "name": "first"}), 201)
    secret = made.pop("token")
    api.headers.update(bearer(secret))
    assert made.pop("warnings") == []
    assert every(api, "/tokens") == [made]
    with ledger.database.read() as connection:
        assert secret[4:] not in str(connection.execute(select(tables.tokens)).all())


def test_teams_keys_and_batches_do_not_collide(api, teams):
    create(api)
    ours, theirs = (ok(start_as(api, team, key="k", batch="1"), 201) for team in teams)
    assert (ours["team"], theirs["team"], theirs["index"]) == ("a", "b", 2)
    ok(start_as(api, teams[0], batch="2"), 201)
    open_now = [(batch["team"], batch["batch"]) for batch in every(api, "/streams/s/batches")]
    assert open_now == [("b", "1"), ("a", "2")]
    problem(api.post("/streams/s/batches/close", json={"batch": "2"}, headers=teams[1]), 404)
    problem(start_as(api, teams[0], team="b", key="k", batch="1"), 403)


def test_a_writer_cannot_shorten_the_lag_that_others_rely_on(api, teams):
    create(api, lag=3)
    problem(start_as(api, teams[0], lag=0), 403)
    ok(start_as(api, teams[0], lag=4), 201)
    start(
        api, lag=0
    )  # An admin may. Writers can then climb back, but no more slowly than they must.
    for lag in (1, 2):
        problem(start_as(api, teams[0], lag=lag - 1), 403)
        ok(start_as(api, teams[0], lag=lag), 201)
    ok(start_as(api, teams[1]), 201)


def test_a_writer_cannot_weigh_its_test_against_other_teams(api, teams):
    create(api, procedure="mem-lord")
    for weight in (10_000, 0.6):
        problem(start_as(api, teams[0], penalty_weight=weight), 403)
    ok(start_as(api, teams[0], penalty_weight=1, prior_weight=0.5), 201)


def test_caps_say_when_to_retry(api, teams, monkeypatch):
    create(api)
    monkeypatch.setattr(clock, "now", lambda: "2030-05-01T23:00:00.000000Z")
    ok(api.put("/streams/s/caps", json={"team": "a", "max_running": 1, "max_starts_per_day": 2}))
    first = ok(start_as(api, teams[0], key="k"), 201)
    full = start_as(api, teams[0])
    assert "when one has ended" in problem(full, 429, "quota-exceeded")["detail"]
    assert int(full.headers["Retry-After"]) > 0
    assert ok(start_as(api, teams[0], key="k")) == first
    ok(start_as(api, teams[1]), 201)
    end(api, first, 0.5)
    end(api, ok(start_as(api, teams[0]), 201), 0.5)
    assert start_as(api, teams[0]).headers["Retry-After"] == "3600"
    monkeypatch.setattr(clock, "now", lambda: "2030-05-02T00:00:00.000000Z")
    ok(start_as(api, teams[0]), 201)


def test_each_teams_share(api):
    create(api)
    won, lost, running = start(api, team="a"), start(api, team="a"), start(api)
    end(api, won, 0.0)
    end(api, lost, 0.9)
    nobody, team = every(api, "/streams/s/teams", limit=1)
    assert (nobody["team"], nobody["running"], nobody["stakes"]) == (None, 1, running["stake"])
    assert (team["started"], team["running"], team["discoveries"]) == (2, 0, 1)
    assert team["stakes"] == close_to(lost["alpha_t"] / 0.5)


def test_a_web_page_cannot_drive_an_open_service(api):
    create(api)
    for headers in (
        {"Origin": "https://site.example"},
        {"Origin": "null"},
        {"Host": "site.example"},
    ):
        problem(api.post("/streams/s/archive", headers=headers), 403)
        problem(api.get("/streams", headers=headers), 403)
    problem(api.get("/streams", headers={"Host": "localhost.site.example"}), 403)
    problem(api.get("/streams", headers={"Origin": "http://localhost:3000"}), 403)
    for kind in ("text/plain", "application/x-www-form-urlencoded", "multipart/form-data", None):
        headers = {"Content-Type": kind} if kind else {}
        problem(api.post("/tests/start", content='{"stream": "s"}', headers=headers), 415)
        problem(api.post("/streams/s/import", content="p_value\n0.5", headers=headers), 415)
    assert ok(api.get("/streams/s", headers={"Origin": "http://localhost"}))["ledger_seq"] == 1


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_only_an_explicit_policy_serves_other_machines(ledger):
    def status(policy, host):
        client = http_client(ledger, policy, client=("203.0.113.5", 1))  # In process: no traffic.
        return client.get("/streams", headers={"Host": host}).status_code

    assert status(OpenPolicy(), "localhost") == 403
    wide = OpenPolicy(beyond_loopback=True, hosts=frozenset({"ledger.example"}))
    hosts = ("203.0.113.1:8000", "alphaledger", "ledger.example", "site.example")
    assert [status(wide, host) for host in hosts] == [200, 200, 200, 403]


def test_a_platforms_token_acts_for_any_team_and_is_no_admin(api, teams):
    create(api)
    made = ok(api.post("/tokens", json={"role": "writer", "all_teams": True}), 201)
    platform = bearer(made["token"])
    assert [token["id"] for token in every(api, "/tokens") if token["all_teams"]] == [made["id"]]
    assert ok(start_as(api, platform, team="a"), 201)["team"] == "a"
    theirs = ok(start_as(api, teams[1]), 201)
    ok(api.post(f"/tests/{theirs['id']}/finish", json={"p_value": 0.5}, headers=platform))
    problem(api.post("/streams/s/archive", headers=platform), 403)
    for role in ("reader", "admin"):
        refusal = problem(api.post("/tokens", json={"role": role, "all_teams": True}), 422)
        assert refusal["field"] == "all_teams"


def test_a_caller_admitted_before_its_revocation_changes_nothing_after(api, ledger):
    create(api)
    secret, token = ledger.tokens.create(OWNER, "admin")
    admitted, stream_id = ledger.tokens.identify(secret), ledger.stream_id(OWNER, "s")
    other = ledger.tokens.create(OWNER, "reader")[1]
    Tokens(ledger.database).revoke(OWNER, token.id)
    for change in (
        lambda: ledger.tokens.create(admitted, "admin"),
        lambda: ledger.tokens.revoke(admitted, other.id),
        lambda: ledger.create_stream(admitted, "new", {}),
        lambda: ledger.run(stream_id, operations.StartTest(admitted, StartStep(0))),
        lambda: import_history(ledger, admitted, "s", [StartStep(0)]),
        lambda: api.app.state.webhooks.all(admitted, "s"),
    ):
        with pytest.raises(Unauthenticated, match="revoked"):
            change()


def test_a_token_edited_in_the_database_breaks_its_seal_until_it_is_revoked(ledger):
    kept, edited = (ledger.tokens.create(OWNER, "reader")[1] for _ in range(2))
    with ledger.database.write() as connection:
        connection.execute(update(tables.tokens).filter_by(id=edited.id).values(role="admin"))
    for token in (kept, edited):
        ledger.tokens.expire(OWNER, token.id, clock.now())
    with ledger.database.read() as connection:
        assert broken_seals(connection) == [edited.id]
    ledger.tokens.revoke(OWNER, edited.id)
    with ledger.database.read() as connection:
        assert broken_seals(connection) == []
    assert "from outside" in ledger.tokens.access_log(OWNER, None, 1)[0].note


def test_a_token_that_may_be_a_mistake_comes_with_warnings(api):
    create(api)
    body = {"role": "reader", "streams": ["s", "typo"], "expires_at": "2020-01-01T00:00:00Z"}
    unknown, expired = ok(api.post("/tokens", json=body), 201)["warnings"]
    assert "no stream 'typo'" in unknown
    assert "has passed" in expired
