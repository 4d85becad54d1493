"""Signing in, roles, and forms that did not come from the dashboard."""

import pytest

from alphaledger.dashboard.app import TOPICS
from alphaledger.ledger.access.rights import OWNER
from tests.api.calls import create, start, summary
from tests.conftest import http_client
from tests.dashboard.pages import error_beside, hidden, send, sign_in, words


def ids_in(api, stream):
    """A test and an experiment of the team red."""
    body = {"stream": stream, "team": "red", "variants": ["B"], "metrics": ["m"], "days": 7}
    test = start(api, stream, team="red", batch="b")
    return {
        "tests": test["id"],
        "experiments": api.post("/experiments/start", json=body).json()["id"],
    }


def address(route, stream, ids):
    return "/ui" + route.format(name=stream, id=ids.get(route.split("/")[1], "none"))


def pages_for(method):
    routes = (route for topic in TOPICS for route in topic.router.routes)
    return {route.path.removeprefix("/ui") for route in routes if method in route.methods}


@pytest.fixture
def changes(api):
    """The address of every form that changes the ledger."""
    create(api, wins_only=True)
    ids = ids_in(api, "s")
    paths = sorted(pages_for("POST") - {"/sign-in", "/sign-out", "/trial/import"})
    assert len(paths) >= 16
    return [f"{address(path, 's', ids)}?batch=b&team=red" for path in paths]


def test_sign_in_leads_back_to_the_page_and_sign_out_ends_it(api, ledger):
    create(api)
    secret, _ = ledger.tokens.create(OWNER, "reader")
    asked = api.get("/ui/streams/s", params={"team": "R&D é", "show": "win"})
    wrong = api.post(asked.url, data=hidden(asked) | {"token": "alt_wrong"})
    assert "not known" in error_beside(wrong, "token")
    assert "alt_wrong" not in wrong.text
    page = api.post(asked.url, data=hidden(asked) | {"token": secret})
    assert page.url.path == "/ui/streams/s"
    assert dict(page.url.params) == {"team": "R&D é", "show": "win"}
    assert secret not in page.text
    assert api.post("/ui/sign-out", data=hidden(page)).url.path == "/ui/sign-in"
    assert api.get("/ui").url.path == "/ui/sign-in"


@pytest.mark.parametrize("scheme", ["http", "https"])
@pytest.mark.usefixtures("uncached_tokens")
def test_the_cookie_is_kept_from_scripts_and_other_sites(ledger, scheme):
    secret, _ = ledger.tokens.create(OWNER, "reader")
    options = {"base_url": f"{scheme}://localhost", "follow_redirects": False}
    with http_client(ledger, **options) as client:
        response = send(client, "/ui/sign-in?next=//localhost/docs", token=secret)
    assert response.headers["location"] == "/ui"
    flags = set(response.headers["set-cookie"].split("; ")[1:]) - {"Path=/ui"}
    assert flags == {"HttpOnly", "SameSite=lax"} | ({"Secure"} if scheme == "https" else set())


def test_revoking_the_token_ends_the_session(api, ledger):
    ledger.tokens.revoke(OWNER, sign_in(api, ledger, "admin").id)
    assert api.get("/ui").url.path == "/ui/sign-in"


def test_every_form_needs_its_csrf_token_and_our_origin(api, changes):
    before, good = summary(api), hidden(api.get("/ui/new-stream"))
    typed = {"name": "new", "p_value": "0", "key": "k", "step": "confirm"}
    for path in [*changes, "/ui/sign-in", "/ui/sign-out"]:
        for token in ({}, {"csrf": "é"}, {"csrf": "0" * 64}):
            assert "out of date" in words(api.post(path, data=typed | token), 403)
        words(api.post(path, data=typed | good, headers={"Origin": "http://localhost:1"}), 403)
    assert summary(api) == before


@pytest.mark.usefixtures("uncached_tokens")
def test_a_csrf_token_belongs_to_one_session(api, ledger):
    create(api)
    stale = hidden(api.get("/ui/streams/s/archive"))
    sign_in(api, ledger, "admin")
    words(api.post("/ui/streams/s/archive", data=stale), 403)


@pytest.mark.usefixtures("uncached_tokens")
def test_a_reader_is_refused_before_any_form_is_read(api, ledger, changes):
    sign_in(api, ledger, "reader")
    for path in changes:
        assert "needs the role" in words(api.get(path), 403)
        assert "needs the role" in words(api.post(path, content=b"not a form"), 403)


@pytest.mark.usefixtures("uncached_tokens")
def test_a_writer_acts_for_its_own_team_alone(api, ledger, changes):
    sign_in(api, ledger, "writer", team="blue")
    for path in changes:
        if "/start" not in path:
            words(api.post(path, data=hidden(api.get("/ui"))), 403)
    assert "only for its own team" in words(
        send(api, "/ui/streams/s/start", team="red", step="confirm"), 403
    )
    assert "Test 3 of 3 · blue" in words(send(api, "/ui/streams/s/start", step="confirm"))


@pytest.mark.usefixtures("uncached_tokens")
def test_a_token_sees_only_its_streams(api, ledger):
    create(api), create(api, "secret", wins_only=True)
    ids = ids_in(api, "secret")
    sign_in(api, ledger, "admin", streams=["s"])
    assert "secret" not in words(api.get("/ui"))
    for path in sorted(pages_for("GET")):
        if path.startswith(("/streams/", "/tests/", "/experiments/")):
            words(api.get(f"{address(path, 'secret', ids)}?batch=b"), 404)
    assert "not limited to some streams" in words(api.get("/ui/tokens"), 403)
