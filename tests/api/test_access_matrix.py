"""Every route against every kind of caller. A route that is missing from RULES fails the test."""

import re
from typing import NamedTuple

import pytest
from starlette.routing import Route

from alphaledger.ledger.access.rights import OWNER, Caller
from alphaledger.ledger.access.sessions import Person
from alphaledger.webhooks.registry import Webhooks
from tests.api.calls import create, end, start, summary
from tests.api.test_experiments import begin, rows
from tests.dashboard.pages import hidden

RECEIVER = "http://127.0.0.1/hook"  # Only a server process sends, so nothing connects to it.
LOOK = {"estimate": 0.1, "standard_error": 1, "n": 5000}
EXPERIMENT = {"variants": ["a"], "metrics": ["orders"], "days": 14}
CORRECTION = {"reason": "A typo", "p_value": 0.5}

# Who may call, from least to most trusted. "owner" is a writer of the test's or batch's team.
CALLERS = ("anyone", "reader", "writer", "owner", "stream-admin", "admin")
RULES = {
    "GET /": "anyone",
    "GET /healthz": "anyone",
    "GET /readyz": "anyone",
    "GET /docs": "anyone",
    "GET /docs/{file}": "anyone",
    "GET /openapi.json": "anyone",
    "GET /metrics": "reader",
    "GET /procedures": "reader",
    "GET /streams": "reader",
    "GET /streams/{name}": "reader",
    "GET /streams/{name}/tests": "reader",
    "GET /streams/{name}/conflicts": "reader",
    "GET /streams/{name}/batches": "reader",
    "GET /streams/{name}/teams": "reader",
    "GET /streams/{name}/events": "reader",
    "GET /streams/{name}/ledger": "reader",
    "GET /streams/{name}/export": "reader",
    "GET /streams/{name}/report": "reader",
    "GET /streams/{name}/plan": "reader",
    "GET /streams/{name}/datasets": "reader",
    "GET /tests/{id}": "reader",
    "GET /tests/{id}/looks": "reader",
    "GET /tests/{id}/plan": "reader",
    "GET /streams/{name}/experiments": "reader",
    "GET /streams/{name}/experiments/plan": "reader",
    "GET /experiments/{id}": "reader",
    "POST /experiments/start": "writer",
    "POST /experiments/{id}/looks": "owner",
    "POST /experiments/{id}/stop": "owner",
    "POST /tests/start": "writer",
    "POST /tests/bulk-start": "writer",
    "POST /tests/{id}/finish": "owner",
    "POST /tests/{id}/abandon": "owner",
    "POST /tests/{id}/looks": "owner",
    "POST /tests/{id}/correct": "owner",
    "POST /tests/bulk-finish": "owner",
    "POST /tests/bulk-looks": "owner",
    "POST /tests/bulk-correct": "owner",
    "POST /streams/{name}/batches/close": "owner",
    "POST /streams": "stream-admin",
    "POST /streams/{name}/import": "stream-admin",
    "POST /streams/{name}/archive": "stream-admin",
    "POST /streams/{name}/abandon-overdue": "stream-admin",
    "PUT /streams/{name}/caps": "stream-admin",
    "POST /streams/{name}/webhooks": "stream-admin",
    "GET /streams/{name}/webhooks": "stream-admin",
    "GET /streams/{name}/webhooks/{id}": "stream-admin",
    "DELETE /streams/{name}/webhooks/{id}": "stream-admin",
    "POST /streams/{name}/webhooks/{id}/disable": "stream-admin",
    "POST /streams/{name}/webhooks/{id}/enable": "stream-admin",
    "POST /streams/{name}/webhooks/{id}/test": "stream-admin",
    "POST /streams/{name}/webhooks/{id}/redeliver": "stream-admin",
    "GET /streams/{name}/webhooks/{id}/deliveries": "stream-admin",
    "POST /streams/{name}/webhooks/{id}/rotate": "stream-admin",
    "GET /access-log": "admin",
    "GET /tokens": "admin",
    "POST /tokens": "admin",
    "POST /tokens/{id}/revoke": "admin",
    "PUT /tokens/{id}/expiry": "admin",
}


def routes_of(api):
    """All but the dashboard's pages, which have a matrix of their own."""
    return sorted(
        f"{method} {route.path}"
        for route in api.app.routes
        if isinstance(route, Route)
        for method in (route.methods or {"GET"}) - {"HEAD"}
        if not route.path.startswith("/ui")
    )


class Subject(NamedTuple):
    """A stream with what a route needs in it, and the stream's answer before any call."""

    name: str
    test_id: str | None
    before: dict


class World:
    """Tokens of each kind, and streams. A stream serves until a call may have changed it."""

    def __init__(self, api, ledger, monkeypatch):
        monkeypatch.setattr("alphaledger.ledger.access.tokens.time.sleep", lambda _: None)
        self.api, self.tokens, self.count = api, ledger.tokens, 0
        self._headers, self._subjects = {}, {}
        self.admin = self.header("admin")
        self.webhooks = Webhooks(ledger, allow_private=True)
        monkeypatch.setattr(api.app.state, "webhooks", self.webhooks)

    def header(self, role, **limits):
        if (kind := f"{role} {limits}") not in self._headers:
            secret, _ = self.tokens.create(OWNER, role, **limits)
            self._headers[kind] = {"Authorization": f"Bearer {secret}"}
        return self._headers[kind]

    def new_subject(self, need):
        self.count += 1
        name, api, test = f"secret-{self.count}", self.api, {}
        api.headers.update(self.admin)
        create(api, name, **{"wins_only": True} if need == "experiments" else {})
        if need == "experiments":
            test = begin(api, stream=name, team="ours")
        elif need != "import":
            planned_n = 10_000 if need == "looks" else None
            test = start(api, name, team="ours", batch="b", planned_n=planned_n)
        if need == "correct":
            end(api, test, 0.4)
        subject = Subject(name, test.get("id"), summary(api, name))
        del api.headers["Authorization"]
        return subject

    def call(self, route, caller):
        """The response, and whether the call changed the stream."""
        need, api = re.search("experiments|import|looks|correct|$", route)[0], self.api
        name, test_id, before = subject = self._subjects.pop(need, None) or self.new_subject(need)
        headers = {
            "anyone": dict,
            "impostor": lambda: {"Authorization": "Bearer alt_guess"},
            "reader": lambda: self.header("reader", team="ours"),
            "writer": lambda: self.header("writer", team="theirs"),
            "owner": lambda: self.header("writer", team="ours"),
            "platform": lambda: self.header("writer", team="theirs", all_teams=True),
            "stream-admin": lambda: self.header("admin", streams=[name]),
            "outsider": lambda: self.header("admin", streams=["elsewhere"]),
            "admin": lambda: self.admin,
        }[caller]()
        body = {
            "POST /streams": {"name": name},
            "POST /experiments/start": {"stream": name, **EXPERIMENT},
            "POST /experiments/{id}/looks": {"totals": rows(5000)},
            "POST /experiments/{id}/stop": {"reason": "Enough"},
            "POST /tests/start": {"stream": name},
            "POST /tests/bulk-start": {"stream": name, "tests": [{"key": "k"}]},
            "POST /tests/{id}/finish": {"p_value": 0.5},
            "POST /tests/bulk-finish": {"tests": [{"id": test_id, "p_value": 0.5}]},
            "POST /tests/{id}/looks": LOOK,
            "POST /tests/bulk-looks": {"tests": [{"id": test_id, **LOOK}]},
            "POST /tests/{id}/correct": CORRECTION,
            "POST /tests/bulk-correct": {"tests": [{"id": test_id, **CORRECTION}]},
            "POST /streams/{name}/batches/close": {"batch": "b", "team": "ours"},
            "POST /streams/{name}/import": {"p_value": 0.5},
            "PUT /streams/{name}/caps": {"team": "ours", "max_running": 1},
            "POST /streams/{name}/webhooks": {"url": RECEIVER},
            "POST /tokens": {"role": "reader"},
            "PUT /tokens/{id}/expiry": {"expires_at": None},
        }.get(route)
        some_id = self.tokens.create(OWNER, "reader")[1].id if "/tokens/" in route else test_id
        if "/webhooks/" in route:
            some_id = self.webhooks.create(OWNER, name, RECEIVER)[0].id
        method, path = route.format(name=name, id=some_id, file="swagger-ui.css").split()
        path += "?baseline=0.1&lift=0.1" * route.endswith("/experiments/plan")
        response = api.request(method, path, json=body, headers=headers, follow_redirects=False)
        changed = api.get(f"/streams/{name}", headers=self.admin).json() != before
        if not changed and "webhooks" not in route and (method == "GET" or response.is_error):
            self._subjects[need] = subject
        return response, changed


@pytest.fixture
def world(api, ledger, monkeypatch):
    return World(api, ledger, monkeypatch)


def test_every_route_has_a_rule(api):
    assert routes_of(api) == sorted(RULES)


@pytest.mark.slow
@pytest.mark.parametrize("caller", [*CALLERS, "impostor", "platform"])
def test_each_caller_on_every_route(world, caller):
    rank = CALLERS.index({"impostor": "anyone", "platform": "owner"}.get(caller, caller))
    for route in routes_of(world.api):
        response, changed = world.call(route, caller)
        if rank >= CALLERS.index(RULES[route]):
            assert response.status_code < 400, (route, response.text)
        else:
            assert (response.status_code, changed) == (403 if rank else 401, False), route


@pytest.mark.slow
def test_a_limited_token_learns_nothing_of_other_streams(world):
    for route in routes_of(world.api):
        response, changed = world.call(route, "outsider")
        assert not changed, route
        if re.search(r"/streams/\{name\}|/tests/|/experiments/", route):
            assert response.status_code == 404, route
        elif route == "POST /streams" or RULES[route] == "admin":
            assert response.status_code == 403, route
        else:
            assert "secret-" not in response.text, route
            assert "alphaledger_request_seconds" not in response.text


def test_a_hidden_stream_answers_as_a_missing_one_does(world):
    outsider = world.header("admin", streams=["elsewhere"])
    world.api.headers.update(world.admin)

    def answers(test_id, experiment_id):
        return [
            world.api.request(method, path, json=body, headers=outsider).json()
            for method, path, body in (
                ("GET", "/streams/s", None),
                ("POST", "/streams", {"name": "s", "alpha": 0.2}),
                ("POST", "/tests/start", {"stream": "s"}),
                ("GET", f"/tests/{test_id}", None),
                ("GET", f"/experiments/{experiment_id}", None),
                ("POST", f"/experiments/{experiment_id}/stop", {"reason": "Enough"}),
                ("POST", f"/tests/{test_id}/abandon", None),
                ("POST", f"/tests/{test_id}/looks", LOOK),
                ("POST", f"/tests/{test_id}/correct", CORRECTION),
                ("POST", "/tests/bulk-finish", {"tests": [{"id": test_id, "p_value": 0.5}]}),
            )
        ]

    missing = answers("0123456789ab-1", "0123456789ab-e2")
    create(world.api, wins_only=True)
    assert answers(start(world.api)["id"], begin(world.api)["id"]) == missing


# The least that a signed-on person needs for each page. Other pages need "reader", and other
# forms "owner".
PAGES = {
    "reader": r"/trial",
    "admin": r"/tokens",
    "stream-admin": r"/(new-stream|webhooks|import|archive|caps|close-dataset|abandon-overdue)",
    "writer": r"/start",
    "owner": r"/(finish|look|correct|abandon|close-batch|stop)",
}
GROUPS = {
    "reader": Caller("reader", "ours"),
    "writer": Caller("writer", "theirs"),
    "owner": Caller("writer", "ours"),
    "stream-admin": Caller("admin", streams=frozenset({"s"})),
    "outsider": Caller("admin", streams=frozenset({"elsewhere"})),
    "admin": Caller("admin"),
}


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("group", ["anyone", *GROUPS])
def test_each_signed_on_person_on_every_page(world, group):
    api, world.tokens.groups = world.api, GROUPS
    api.headers.update(world.admin)
    create(api, wins_only=True)
    ids = {
        "experiments": begin(api, team="ours")["id"],
        "tests": start(api, team="ours", batch="b")["id"],
        "tokens": world.tokens.create(OWNER, "reader")[1].id,
        "webhooks": world.webhooks.create(OWNER, "s", RECEIVER)[0].id,
    }
    del api.headers["Authorization"]
    pages = [
        (method, route.path)
        for route in api.app.routes
        if isinstance(route, Route)
        for method in sorted(route.methods or ())
        if route.path.startswith("/ui") and not re.search("/sign-|/ui/$", route.path)
    ]
    assert len(pages) > 40
    if group != "anyone":
        secret = world.tokens.begin_session(Person("issuer", group, group, [group]), 3600)
        api.cookies.set("alphaledger_session", secret)
    for route in routes_of(api):  # The API takes no cookie.
        if RULES[route] != "anyone":
            assert api.request(*re.sub(r"{\w+}", "s", route).split()).status_code == 401, route
    csrf = hidden(api.get("/ui")).get("csrf", "")
    for method, route in pages:
        default = "reader" if method == "GET" else "owner"
        needed = next((who for who, words in PAGES.items() if re.search(words, route)), default)
        kind = re.search(r"(\w*)/{id}|$", route)[1]
        path = route.format(name="s", id=ids.get(kind)) + "?batch=b&team=ours&dataset=d" * (
            "close" in route
        )
        if method == "POST" and group in CALLERS[CALLERS.index(needed) :]:
            continue  # Its own test sends each form that is allowed.
        form = {"csrf": csrf, "step": "disable"} if method == "POST" else None
        status = api.request(method, path, data=form, follow_redirects=False).status_code
        if group == "anyone":
            assert status == 303, route
        elif group == "outsider":
            assert status in (403, 404) or not re.search("{|/tokens", route), route
        elif CALLERS.index(group) < CALLERS.index(needed):
            assert status == 403, (method, route)
        else:
            assert status not in (401, 403), (method, route)
