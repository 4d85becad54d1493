"""What teams share: datasets, lags in time, launches, caps, and a stream's one running place."""

import pytest
from sqlalchemy import update

from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.storage import clock, tables
from tests.api.calls import create, end, every, ok, post, problem, start, summary
from tests.ledger.programmes import audit

pytestmark = pytest.mark.usefixtures("brief_token_cache")


@pytest.fixture
def token(api, ledger):
    """Makes a token's headers. The client itself is an admin."""

    def make(role="writer", **limits):
        return {"Authorization": f"Bearer {ledger.tokens.create(OWNER, role, **limits)[0]}"}

    api.headers.update(make("admin"))
    return make


@pytest.fixture
def set_clock(monkeypatch):
    return lambda moment: monkeypatch.setattr(clock, "now", lambda: clock.parse(moment, "now"))


def try_start(api, headers=None, **fields):
    return api.post("/tests/start", json={"stream": "s", **fields}, headers=headers)


def launch(api, tests, key=None, **more):
    headers = {"Idempotency-Key": key} if key else {}
    body = {"stream": "s", "tests": tests, **more}
    return api.post("/tests/bulk-start", json=body, headers=headers)


def test_a_dataset_is_one_batch_for_all_teams_and_only_an_admin_closes_it(api, ledger, token):
    create(api)
    create(api, "twin")
    for team in "ab":
        test = ok(try_start(api, token(team=team), dataset="cohort"), 201)
        assert end(api, start(api, "twin", batch="b"), 1e-9)["alpha_t"] == test["alpha_t"]
        end(api, test, 1e-9)
    start(api, team="a", batch="cohort")
    start(api, team="a", dataset="other")
    held = every(api, "/streams/s/conflicts")[:2]
    assert [(test["dataset"], test["reasons"]) for test in held] == [("cohort", ["batch"])] * 2
    assert [b["dataset"] for b in every(api, "/streams/s/batches", limit=1)] == [
        "cohort",
        None,
        "other",
    ]
    close = {"url": "/streams/s/batches/close", "json": {"dataset": "cohort"}}
    problem(api.post(**close, headers=token(team="a")), 403)
    assert ok(api.post(**close)) == ok(api.post(**close))
    assert [d["size"] for d in every(api, "/streams/s/datasets", status="closed")] == [2]
    assert start(api)["conflicts"]["total"] == 2
    problem(try_start(api, dataset="cohort"), 409, "batch-closed")
    problem(try_start(api, dataset="other", batch="b"), 422)
    problem(api.post(close["url"], json={"dataset": "typo"}), 404)
    audit(ledger)


def test_a_lag_in_time_covers_recent_starts_and_keeps_the_rule(api, ledger, set_clock):
    create(api, lag_seconds=600)
    lags = []
    for minute in (0, 1, 5, 11, 12, 40, 3, 41):  # At the seventh, the clock has gone back.
        set_clock(f"2030-01-01T00:{minute:02}:00Z")
        test = start(api, key=str(minute))
        assert ok(try_start(api, key=str(minute))) == test
        lags.append(end(api, test, 1e-9)["lag"])
    assert lags == [0, 1, 2, 2, 2, 0, 1, 2]
    assert summary(api)["next_alpha_t"] == start(api, lag=0)["alpha_t"]
    audit(ledger)
    set_clock("2030-01-01T09:00:00Z")
    assert [test["index"] for test in every(api, "/streams/s/conflicts")] == [9]
    assert summary(api)["next_alpha_t"] == start(api)["alpha_t"]
    problem(api.post("/streams", json={"name": "s", "lag_seconds": 5}), 409, "stream-exists")
    serial = {"name": "t", "procedure": "lord-3", "lag_seconds": 5}
    assert problem(api.post("/streams", json=serial), 422)["field"] == "lag_seconds"


def test_under_a_lag_in_time_the_conflicts_are_those_of_the_next_start(api, set_clock):
    create(api, lag_seconds=600)
    for minute in (0, 8, 9):
        set_clock(f"2030-01-01T00:{minute:02}:00Z")
        end(api, start(api), 1e-9)
    set_clock("2030-01-01T00:15:00Z")
    listed = ok(api.get("/streams/s/conflicts"))
    assert [(t["index"], t["reasons"]) for t in listed["items"]] == [(2, ["lag"]), (3, ["lag"])]
    assert listed["counts"] == start(api)["conflicts"]


def test_a_launch_closes_its_own_batch_and_no_other(api, ledger):
    create(api)
    start(api, batch="open")
    tests = [{"key": "a"}, {"key": "b"}]
    first = ok(launch(api, tests, close_batch=True), 201)
    assert [test["conflicts"]["batch"] for test in first["items"]] == [1, 2]
    assert [batch["batch"] for batch in every(api, "/streams/s/batches")] == ["open"]
    assert ok(launch(api, tests, close_batch=True)) == first
    before = summary(api)
    for others in (tests[:1], [*tests, {"key": "c"}]):
        problem(launch(api, others, close_batch=True), 409, "key-reused")
    for others in ([{"batch": "open"}], [{"team": "a"}, {"team": "b"}], [{"dataset": "d"}]):
        problem(launch(api, others, "K", close_batch=True), 422)
    assert summary(api) == before
    audit(ledger)


def test_an_idempotency_key_stands_for_one_list(api):
    create(api)
    first = ok(launch(api, [{}, {}], "K"), 201)
    for other in ([{}, {}, {}], [{}], [{}, {"key": "own"}], [{"key": "x"}, {"key": "y"}]):
        problem(launch(api, other, "K"), 409, "key-reused")
    assert (ok(launch(api, [{}, {}], "K")), summary(api)["counts"]["started"]) == (first, 2)


def test_a_platforms_token_acts_for_any_team_but_is_no_admin(api, ledger, token):
    create(api)
    platform = token(all_teams=True)
    test = ok(try_start(api, platform, team="a", batch="b"), 201)
    ok(api.post(f"/tests/{test['id']}/finish", json={"p_value": 0.5}, headers=platform))
    mend = {"url": f"/tests/{test['id']}/correct", "json": {"reason": "r", "p_value": 0.4}}
    problem(api.post(**mend, headers=token(team="b")), 403)
    ok(api.post(**mend, headers=platform))
    ok(api.post("/streams/s/batches/close", json={"batch": "b", "team": "a"}, headers=platform))
    problem(api.put("/streams/s/caps", json={"team": "a"}, headers=platform), 403)
    audit(ledger)


def test_default_caps_hold_for_teams_with_none_of_their_own(api, ledger):
    create(api)
    ok(api.put("/streams/s/caps", json={"default": True, "max_running": 1}))
    ok(api.put("/streams/s/caps", json={"team": "b", "max_running": 2}))
    assert [try_start(api, team=team).status_code for team in "aabbb"] == [201, 429, 201, 201, 429]
    assert [t["caps_in_force"]["max_running"] for t in every(api, "/streams/s/teams")] == [1, 2]
    assert summary(api)["default_caps"] == {"max_running": 1, "max_starts_per_day": None}
    ok(api.put("/streams/s/caps", json={"default": True}))
    start(api, team="a")
    audit(ledger)


def test_a_daily_cap_counts_a_test_as_its_weight_or_one(api, ledger, set_clock):
    set_clock("2030-01-01T12:00:00Z")
    create(api, procedure="saffron-steady")
    ok(api.put("/streams/s/caps", json={"max_starts_per_day": 5}))
    answers = [try_start(api, weight=weight).status_code for weight in (0.1, 2.5, 2, 1.5, 0.01)]
    assert answers == [201, 201, 429, 201, 429]
    [team] = every(api, "/streams/s/teams")
    assert (team["starts_today"], team["weight_today"]) == (3, 5)
    audit(ledger)


def test_a_clock_that_steps_back_resets_no_cap(api, ledger, set_clock):
    create(api)
    ok(api.put("/streams/s/caps", json={"max_starts_per_day": 2}))
    answers = []
    for moment in ("02T00:00:01", "01T23:59:58", "01T23:59:59", "02T00:00:02", "03T00:00:00"):
        set_clock(f"2030-01-{moment}Z")
        answers.append(try_start(api).status_code)
    assert answers == [201, 201, 429, 429, 201]
    audit(ledger)


def test_a_clock_that_was_far_ahead_locks_no_team_out(api, ledger, set_clock):
    create(api)
    ok(api.put("/streams/s/caps", json={"max_starts_per_day": 1}))
    answers = []
    for year in (2099, 2099, 2030, 2030):
        set_clock(f"{year}-01-01T12:00:00Z")
        answers.append(try_start(api).status_code)
    assert answers == [201, 429, 201, 429]
    audit(ledger)


def test_a_weight_above_a_whole_days_cap_is_not_told_to_wait(api):
    create(api, procedure="saffron-steady")
    ok(api.put("/streams/s/caps", json={"default": True, "max_starts_per_day": 2}))
    detail = problem(try_start(api, team="a", weight=3), 429)["detail"]
    assert ("weight of at most 2" in detail, "Retry" in detail) == (True, False)


def test_a_cap_on_an_unknown_team_warns_and_can_be_undone(api, token):
    create(api)
    token(team="growth")

    def cap(team, most):
        return ok(api.put("/streams/s/caps", json={"team": team, "max_running": most}))["warning"]

    assert (cap("growth", 1), "Did you mean 'growth'" in cap("grwoth", 1)) == (None, True)
    assert (cap("grwoth", None), "default caps" in cap(None, 1), cap(None, None)) == (
        None,
        True,
        None,
    )
    assert [team["team"] for team in every(api, "/streams/s/teams")] == ["growth"]


def test_a_writer_cannot_hold_up_every_team_past_the_streams_deadline(api, token):
    create(api, procedure="lord-3", deadline_seconds=3600)
    writer = token(team="a")
    far = try_start(api, writer, deadline="2999-01-01T00:00:00Z")
    assert problem(far, 403)["field"] == "deadline"
    test = ok(try_start(api, writer), 201)
    blocked = problem(try_start(api, token(team="b")), 409, "still-running")
    assert (blocked["test_id"], blocked["team"]) == (test["id"], "a")


def test_a_hidden_streams_damage_does_not_give_it_away(api, ledger, token):
    create(api)
    test = start(api)
    ledger.cache.take(ledger.stream_id(OWNER, "s"))
    with ledger.database.write() as connection:
        connection.execute(update(tables.events).values(hash="0"))
    api.headers.update(token(streams=["other"]))
    missing = {"id": "0" * 12 + "-1"}
    for action, body in [
        ("finish", {"p_value": 0.5}),
        ("abandon", {}),
        ("looks", {"estimate": 1, "standard_error": 1, "n": 500}),
        ("correct", {"reason": "r", "withdraw": True}),
    ]:
        answers = [problem(post(api, which, action, **body), 404) for which in (test, missing)]
        assert answers[0] == answers[1]
    problem(api.post("/tests/bulk-finish", json={"tests": [{"id": test["id"], "p_value": 1}]}), 404)
