"""Chromium and a real server, for the browser tests. Any console error fails a test."""

import shutil
from contextlib import closing, contextmanager

import httpx
import pytest
from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect, sync_playwright

from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.access.tokens import Tokens
from alphaledger.ledger.storage.migrations import open_database
from alphaledger.service.web.guard import SESSION_COOKIE
from tests.postgres import need
from tests.servers import Server

_QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    # The sign-on provider's page names a style sheet on another host.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)
MARKUP = """</script><img src=x onerror="window.ran=1"><b>'{{7*7}}&amp;"""
PHONE, DESKTOP = 360, 1280
expect.set_options(timeout=60_000)


@contextmanager
def chromium_tab(**options):
    """Tests share one, since opening a window costs as much as loading several pages."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    program = need(next(filter(None, map(shutil.which, names)), None), "Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser.new_context(**options).new_page()


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    """An admin's client of the server. It has the `tokens`, and each role's secret in `secrets`."""
    url = f"sqlite:///{tmp_path_factory.mktemp('dashboard')}/ledger.db"
    with closing(open_database(url)) as database:
        tokens = Tokens(database)
        secrets = {role: tokens.create(OWNER, role)[0] for role in ("admin", "reader")}
        headers = {"Authorization": f"Bearer {secrets['admin']}"}
        with (
            Server(url, "--allow-private-webhooks") as server,
            httpx.Client(base_url=server.url, headers=headers, timeout=60) as client,
        ):
            client.tokens, client.secrets = tokens, secrets
            yield client


@pytest.fixture(scope="package")
def tab(service):
    """Its `troubles` are what it has logged, and what it has asked of any other site."""
    origin = str(service.base_url)
    with chromium_tab(base_url=origin) as page:
        page.troubles = troubles = []
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("request", lambda sent: sent.url.startswith(origin) or troubles.append(sent.url))
        page.clock.install()
        yield page


@pytest.fixture
def visit(tab, service):
    """Opens a page, signed in."""

    def signed_in(path, role="admin", width=DESKTOP):
        """`role` may be a token's secret, or None to be signed out."""
        tab.context.clear_cookies()
        if role:
            caller = service.tokens.identify(service.secrets.get(role, role))
            cookie = {"name": SESSION_COOKIE, "value": service.tokens.begin_session(caller, 3600)}
            tab.context.add_cookies([cookie | {"url": str(service.base_url)}])
        resize(tab, width)
        tab.goto(path)
        return tab

    tab.emulate_media(media="null", color_scheme="light")
    tab.troubles.clear()
    yield signed_in
    tab.goto("about:blank")  # Or the page would go on refreshing itself.
    # Chromium notes each page that comes with a status of 422, as a form with an error does.
    assert [trouble for trouble in tab.troubles if "status of 422" not in str(trouble)] == []


def resize(page, width):
    page.set_viewport_size({"width": width, "height": 800})


def both_widths(page):
    """Gives the width of a phone's page, and then a desktop's while the window is that wide."""
    yield (narrow := page.viewport_size["width"])
    resize(page, DESKTOP)
    yield DESKTOP
    resize(page, narrow)


def control(page, name):
    return page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first


def press(page, name):
    control(page, name).click()


def plotted(page, chart="levels"):
    page.wait_for_load_state()
    script = "id => Chart.getChart(id).data.datasets.map(d => [d.label, d.data.length])"
    return {label: size for label, size in page.evaluate(script, f"chart-{chart}") if size}


def inspect(page):
    """At both widths it fits its window and passes axe-core, and it keeps users' markup as text."""
    page.wait_for_load_state()
    page.evaluate(AXE_SCRIPT)
    run = """async options => (await axe.run({resultTypes: ["violations"], ...options})).violations
        .flatMap(rule => rule.nodes.map(node => `${rule.id}: ${node.html}`))"""
    # The dark scheme changes nothing but colours, which only these of axe's usual rules look at.
    colours = {"runOnly": {"type": "rule", "values": ["color-contrast", "link-in-text-block"]}}
    for width in both_widths(page):
        expect(page.locator("html")).to_have_js_property("scrollWidth", width)
        is_wide = width == DESKTOP  # The colours are the same at every width.
        for scheme, options in [*[("dark", colours)] * is_wide, ("light", {})]:
            page.emulate_media(color_scheme=scheme)
            violations = page.evaluate(run, options)
            assert not violations, f"{page.url}, {width}, {scheme}: {violations}"
    assert page.evaluate("[document.querySelector('main img, main b'), window.ran]") == [None, None]
