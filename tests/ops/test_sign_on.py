"""A company's set-up, all on loopback: Chromium, nginx with TLS and a path prefix, two replicas,
and an OpenID provider from a package. What the service alone decides is tried without Chromium."""

import json
import re
import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import httpx
import oidc_provider_mock
import pytest
from playwright.sync_api import expect
from werkzeug.serving import make_server

from alphaledger.cli.audit import audit_database
from alphaledger.client import Client
from alphaledger.ledger.storage.migrations import open_database
from tests.api.calls import create, every, ok, start
from tests.api.test_experiments import begin
from tests.dashboard.browsing import chromium_tab
from tests.dashboard.pages import link, words
from tests.generated_docs import ROOT
from tests.postgres import free_port, need
from tests.servers import Server, wait_for
from tests.webhooks.receiver import Receiver, self_signed

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::DeprecationWarning")]
PREFIX, ADMIN = "/alphaledger", "an-admin-token-for-this-test"
GROUPS = {
    "data-admins": {"role": "admin"},
    "growth": {"role": "writer", "team": "growth", "streams": ["shop"]},
    "everyone": {"role": "reader"},
}
ADA = {"name": "Ada", "email": "ada@example.com", "groups": ["everyone", "data-admins"]}
# The provider lets a user's claims replace its own, and signs the result.
USERS = {
    "ada": ADA,
    "gus": {"name": "Gus <b>", "email": "gus@example.com", "groups": ["growth", "everyone"]},
    "rae": {"email": "rae@example.com", "groups": "everyone"},
    "nobody": {"email": "nobody@example.com", "groups": ["caterers"]},
    "groupless": {},
    "wrong-nonce": ADA | {"nonce": "another"},
    "wrong-audience": ADA | {"aud": "another"},
    "wrong-issuer": ADA | {"iss": "https://another.example"},
    "expired": ADA | {"exp": int(time.time()) - 600},
}


@contextmanager
def nginx(folder, port, replicas):
    """With the `location` block of the docs, taking turns between the replicas."""
    program = need(shutil.which("nginx") or shutil.which("/usr/sbin/nginx"), "nginx")
    [location] = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.S)
    certificate, key = self_signed(folder, "IP:127.0.0.1")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {folder}/pid; events {{}}
        http {{
            access_log off;
            {" ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)}
            upstream replicas {{ {" ".join(f"server 127.0.0.1:{r.port};" for r in replicas)} }}
            server {{
                listen 127.0.0.1:{port} ssl;
                ssl_certificate {certificate}; ssl_certificate_key {key};
                {location.replace("127.0.0.1:8000", "replicas")}
                location / {{ return 418; }}
            }}
        }}
    """)
    with subprocess.Popen([program, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            wait_for(lambda: process.poll() is not None or listens(port))
            yield ssl.create_default_context(cafile=certificate)
        finally:
            process.kill()


@contextmanager
def provider():
    """Its address. The package's own runner fails if a busy machine takes a second to stop it."""
    app = oidc_provider_mock.app(require_client_registration=True, require_nonce=True)
    server = make_server("localhost", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield f"http://localhost:{server.server_port}"
    finally:
        server.shutdown()


def listens(port):
    with socket.socket() as link:
        return link.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("company"), free_port()
    url, database = f"https://127.0.0.1:{port}{PREFIX}", f"sqlite:///{folder}/ledger.db"
    with ExitStack() as stack:
        issuer = stack.enter_context(provider())
        registration = {"redirect_uris": [f"{url}/ui/sign-in/callback"]}
        direct = stack.enter_context(httpx.Client(timeout=60))
        ours = direct.post(f"{issuer}/oauth2/clients", json=registration).json()
        for name, claims in USERS.items():
            claims = claims | {"azp": ours["client_id"]}
            direct.put(f"{issuer}/users/{name}", json=claims).raise_for_status()
        settings = {
            "ALPHALEDGER_PUBLIC_URL": url,
            "ALPHALEDGER_OIDC_ISSUER": issuer,
            "ALPHALEDGER_OIDC_CLIENT_ID": ours["client_id"],
            "ALPHALEDGER_OIDC_CLIENT_SECRET": ours["client_secret"],
            "ALPHALEDGER_OIDC_GROUPS": json.dumps(GROUPS),
            "ALPHALEDGER_ADMIN_TOKEN": ADMIN,
            "ALPHALEDGER_WEBHOOK_PRIVATE_HOSTS": "127.0.0.1",
        }
        replicas = [stack.enter_context(Server(database, **settings)) for _ in range(2)]
        trust = stack.enter_context(nginx(folder, port, replicas))
        headers = {"Authorization": f"Bearer {ADMIN}"}
        api = httpx.Client(base_url=url, headers=headers, verify=trust, timeout=60)
        stack.enter_context(api)
        create(api, "shop", wins_only=True)
        create(api, "payroll")
        yield SimpleNamespace(
            url=url, issuer=issuer, api=api, replicas=replicas, database=database, trust=trust
        )
        for replica in replicas:
            assert [json.loads(line) for line in replica.log.splitlines()]
            assert not any(
                text in replica.log for text in ("Traceback", ADMIN, ours["client_secret"])
            )


@pytest.fixture(scope="module")
def tab():
    with chromium_tab(ignore_https_errors=True) as page:
        page.strays = strays = []
        page.on("response", lambda answer: answer.status == 418 and strays.append(answer.url))
        yield page


@pytest.fixture
def page(tab, company):
    """Nothing that it asks of nginx may lie outside the prefix."""
    tab.context.clear_cookies()
    tab.strays.clear()
    yield tab
    tab.goto("about:blank")  # Or the page would go on refreshing itself.
    assert [url for url in tab.strays if not url.endswith("/favicon.ico")] == []


@pytest.fixture
def visitor(company):
    """A client that keeps cookies and follows redirects, as a browser does."""
    with httpx.Client(verify=company.trust, follow_redirects=True, timeout=60) as client:
        yield client


def press(page, name):
    either = page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name))
    with page.expect_navigation() as navigation:
        either.first.click()
    return navigation.value


def sign_on(page, address, user):
    page.goto(address)
    press(page, "Use your company account")
    page.get_by_placeholder("sub").fill(user)
    return press(page, "Authorize")


def providers_page(visitor, company):
    """The address that a visitor is sent to by the sign-in page."""
    sign_in = visitor.get(company.url)
    return str(visitor.get(sign_in.url.join(link(sign_in, "Use your company account"))).url)


def choose(visitor, asked, user):
    return visitor.post(asked, data={"sub": user})


def session_cookies(page):
    return [cookie for cookie in page.context.cookies() if cookie["name"] == "alphaledger_session"]


def assert_signed_out(visitor, company):
    assert "alphaledger_session" not in visitor.cookies
    assert visitor.get(f"{company.url}/ui").url == f"{company.url}/ui/sign-in"


def test_a_link_survives_signing_on_and_signing_out_ends_the_session(page, company):
    address = f"{company.url}/ui/experiments/{begin(company.api, stream='shop')['id']}?from=R%26D"
    assert sign_on(page, address, "rae").status == 200
    assert page.url == address
    [cookie] = session_cookies(page)
    assert (cookie["path"], cookie["secure"], cookie["httpOnly"]) == (f"{PREFIX}/ui", True, True)
    assert sorted(c["name"] for c in page.context.cookies(address)) == [
        "alphaledger_csrf",
        "alphaledger_session",
    ]

    def on_each_replica(path, **headers):
        sent = {"Cookie": f"{cookie['name']}={cookie['value']}", **headers}
        options = {"headers": sent, "verify": company.trust, "timeout": 60}
        return [httpx.get(r.url + path, **options).status_code for r in company.replicas]

    assert on_each_replica("/ui", Authorization="Bearer a-proxys-own") == [200, 200]
    assert on_each_replica("/streams", Authorization=f"Bearer {cookie['value']}") == [401, 401]
    press(page, "Sign out")
    assert on_each_replica("/ui") == [303, 303]
    assert session_cookies(page) == []
    page.goto(f"{company.url}/ui")
    assert page.url == f"{company.url}/ui/sign-in"


def test_each_role_has_its_limits_and_the_ledger_says_who_acted(page, visitor, company):
    def statuses(user):
        visitor.cookies.clear()
        choose(visitor, providers_page(visitor, company), user)
        paths = ("streams/shop", "streams/payroll", "streams/shop/start", "new-stream", "tokens")
        return [visitor.get(f"{company.url}/ui/{path}").status_code for path in paths]

    assert statuses("rae") == [200, 200, 403, 403, 403]
    assert statuses("gus") == [200, 404, 200, 403, 403]
    assert statuses("ada") == [200] * 5

    sign_on(page, f"{company.url}/ui/streams/shop/start", "gus")
    for _ in ("review", "confirm"):
        with page.expect_navigation():
            page.locator("main button.primary").click()
    assert page.url.startswith(f"{company.url}/ui/tests/")
    page.goto(f"{company.url}/ui/streams/shop/audit")
    expect(page.get_by_role("cell", name="Gus <b> (gus@example.com)")).to_be_visible()
    started = every(company.api, "/streams/shop/events")[-1]["data"]
    signed_on = every(company.api, "/access-log")[0]
    assert (started["team"], started["by"]) == ("growth", signed_on["subject"])
    assert signed_on["by_name"] == "Gus <b> (gus@example.com)"
    database = open_database(company.database)
    with database.read() as connection:
        assert len(list(audit_database(connection))) == 2
    database.close()


@pytest.mark.parametrize(
    ("user", "said"),
    [
        ("nobody", "nobody@example.com is in no group"),
        ("groupless", "groupless is in no group"),
        ("wrong-nonce", "'nonce'"),
        ("wrong-audience", "'aud'"),
        ("wrong-issuer", "'iss'"),
        ("expired", "expired"),
    ],
)
def test_what_the_provider_signed_may_still_be_refused(visitor, company, user, said):
    assert said in words(choose(visitor, providers_page(visitor, company), user), 403)
    assert_signed_out(visitor, company)


def test_a_wrong_state_is_refused(visitor, company):
    asked = providers_page(visitor, company)
    [state] = parse_qs(urlsplit(asked).query)["state"]
    words(choose(visitor, asked.replace(state, state[:-4] + "else"), "ada"), 403)
    assert_signed_out(visitor, company)
    # The right state, in a browser that did not ask for it.
    visitor.cookies.clear()
    assert "not begun in this browser" in words(choose(visitor, asked, "ada"), 403)
    assert_signed_out(visitor, company)


def test_declining_at_the_provider_and_a_code_that_was_made_up(visitor, company):
    [state] = parse_qs(urlsplit(providers_page(visitor, company)).query)["state"]
    for query, said in (("error=access_denied", "access_denied"), ("code=made-up", "not accepted")):
        answer = visitor.get(f"{company.url}/ui/sign-in/callback?state={state}&{query}")
        assert said in words(answer, 403)
    assert_signed_out(visitor, company)


def test_a_return_address_on_another_site_is_not_followed(visitor, company):
    other = company.issuer.removeprefix("http:")
    for address in (company.issuer, other, f"/ui/..{other}", f"/ui/%252e%252e{other}"):
        asked = visitor.get(f"{company.url}/ui/sign-in/provider?next={address}").url
        assert choose(visitor, asked, "rae").history[-1].headers["location"] == f"{PREFIX}/ui"


def test_a_token_signs_in_too_and_no_cookie_holds_it(page, company):
    page.goto(f"{company.url}/ui/streams/shop")
    page.get_by_label("Token").fill(ADMIN)
    assert press(page, "Sign in").status == 200
    assert page.url == f"{company.url}/ui/streams/shop"
    assert ADMIN not in str(page.context.cookies())


def test_every_page_keeps_its_links_under_the_prefix(company):
    start(company.api, "payroll")
    begin(company.api, stream="shop", key="crawled")
    waiting, seen = [f"{PREFIX}/ui"], set()
    while waiting:
        answer = company.api.get(httpx.URL(company.url).join(waiting.pop()), follow_redirects=True)
        assert answer.status_code == 200, answer.url
        if "html" in answer.headers["content-type"]:
            assert not re.search(r"""["'(]/(ui|docs|openapi)""", answer.text), answer.url
            links = set(re.findall(r' (?:href|src)="(/[^"?#]*)[#"]', answer.text)) - seen
            waiting, seen = waiting + list(links), seen | links
    assert len(seen) > 20


def test_the_api_its_docs_and_webhooks_links_know_the_prefix(page, company):
    page.goto(f"{company.url}/docs")
    expect(page.get_by_text("/tests/start").first).to_be_visible()
    assert ok(company.api.get("/openapi.json"))["servers"] == [{"url": PREFIX}]
    with Receiver() as receiver, Client(company.replicas[0].url + PREFIX, ADMIN) as client:
        webhook = client.create_webhook("payroll", receiver.url)
        test = client.start("payroll")
        [message] = wait_for(lambda: receiver.accepted(webhook.secret))
        client.delete_webhook("payroll", webhook.id)
    assert message["url"] == f"{company.url}/ui/tests/{test.id}"
    assert message["text"].endswith(f". {message['url']}")
    answer = company.api.get(message["url"])
    assert answer.status_code == 200
    assert re.fullmatch("[0-9a-f]{32}", answer.headers["x-request-id"])  # As nginx makes them.
    wait_for(lambda: any(answer.headers["x-request-id"] in r.log for r in company.replicas))
