"""Chromium and a real server, for the browser tests. Any console error fails a test."""

import shutil
from contextlib import closing

import httpx
import pytest
from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect, sync_playwright

from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.access.tokens import Tokens
from alphaledger.ledger.storage.migrations import open_database
from tests.postgres import need
from tests.servers import Server

QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
MARKUP = """</script><img src=x onerror="window.ran=1"><b>'{{7*7}}&amp;"""
expect.set_options(timeout=20_000)


@pytest.fixture(scope="package")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = need(next(filter(None, map(shutil.which, names)), None), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="package")
def service(browser, tmp_path_factory):
    """An admin's client of the server. It holds the secret of each role in `secrets`."""
    url = f"sqlite:///{tmp_path_factory.mktemp('dashboard')}/ledger.db"
    with closing(open_database(url)) as database:
        secrets = {role: Tokens(database).create(OWNER, role)[0] for role in ("admin", "reader")}
    headers = {"Authorization": f"Bearer {secrets['admin']}"}
    with (
        Server(url, "--allow-private-webhooks") as server,
        httpx.Client(base_url=server.url, headers=headers, timeout=60) as client,
    ):
        client.secrets = secrets
        yield client


@pytest.fixture
def visit(browser, service):
    """Signs in, and opens a page."""
    troubles, origin = [], str(service.base_url)
    context = browser.new_context(base_url=origin)
    context.on("console", lambda message: troubles.append(message.text))
    context.on("weberror", lambda error: troubles.append(error.error))
    context.on("request", lambda sent: sent.url.startswith(origin) or troubles.append(sent.url))

    def signed_in(path, role="admin", width=1280):
        """`role` may be a token's secret."""
        context.clear_cookies()
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.clock.install()
        page.goto(path)
        page.get_by_label("Token").fill(service.secrets.get(role, role))
        press(page, "Sign in")
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()
        page.wait_for_load_state()
        return page

    yield signed_in
    context.close()
    # Chromium notes each page that comes with a status of 422, as a form with an error does.
    assert [trouble for trouble in troubles if "status of 422" not in str(trouble)] == []


def press(page, name):
    page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.click()


def plotted(page, chart="levels"):
    page.wait_for_load_state()
    script = "id => Chart.getChart(id).data.datasets.map(d => [d.label, d.data.length])"
    return {label: size for label, size in page.evaluate(script, f"chart-{chart}") if size}


def inspect(page):
    """It fits its window, keeps users' markup as text, and passes axe-core, light and dark."""
    page.wait_for_load_state()
    page.evaluate(AXE_SCRIPT)
    run = """async options => (await axe.run({resultTypes: ["violations"], ...options})).violations
        .flatMap(rule => rule.nodes.map(node => `${rule.id}: ${node.html}`))"""
    # The dark scheme changes nothing but colours, which only these of axe's usual rules look at.
    colours = {"runOnly": {"type": "rule", "values": ["color-contrast", "link-in-text-block"]}}
    is_wide = page.viewport_size["width"] > 1000  # The colours are the same at every width.
    for scheme, options in [*[("dark", colours)] * is_wide, ("light", {})]:
        page.emulate_media(color_scheme=scheme)
        violations = page.evaluate(run, options)
        assert not violations, f"{page.url}, {scheme}: {violations}"
    width = page.evaluate("document.documentElement.scrollWidth")
    assert width == page.viewport_size["width"], page.url
    assert page.evaluate("[document.querySelector('main img, main b'), window.ran]") == [None, None]
