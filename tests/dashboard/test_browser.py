"""The dashboard in Chromium, against a real server. Any console error fails a test."""

import re
import shutil
from contextlib import closing

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright
from scipy.special import zeta

from alphaledger.ledger.access.rights import OWNER
from alphaledger.ledger.access.tokens import Tokens
from alphaledger.ledger.storage.migrations import open_database
from tests.api.calls import create, end, ok, start, summary
from tests.dashboard.pages import load
from tests.postgres import need
from tests.servers import Server

QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
MARKUP = """</script><img src=x onerror="window.ran=1"><b>'{{7*7}}&amp;"""
expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = need(next(filter(None, map(shutil.which, names)), None), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def api(browser, tmp_path_factory):
    """An admin's client of the server. It holds the secret of each role in `secrets`."""
    url = f"sqlite:///{tmp_path_factory.mktemp('dashboard')}/ledger.db"
    with closing(open_database(url)) as database:
        secrets = {role: Tokens(database).create(OWNER, role)[0] for role in ("admin", "reader")}
    headers = {"Authorization": f"Bearer {secrets['admin']}"}
    with (
        Server(url) as server,
        httpx.Client(base_url=server.url, headers=headers, timeout=60) as client,
    ):
        client.secrets = secrets
        yield client


@pytest.fixture
def visit(browser, api):
    """Signs in, and opens a page."""
    troubles, origin = [], str(api.base_url)
    context = browser.new_context(base_url=origin)
    context.on("console", lambda message: troubles.append(message.text))
    context.on("weberror", lambda error: troubles.append(error.error))
    context.on("request", lambda sent: sent.url.startswith(origin) or troubles.append(sent.url))

    def signed_in(path, role="admin"):
        page = context.new_page()
        page.clock.install()
        page.goto(path)
        page.get_by_label("Token").fill(api.secrets[role])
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
    return dict(page.evaluate(script, f"chart-{chart}"))


def test_create_start_finish_and_discover(visit, api):
    page = visit("/")
    press(page, re.compile("Create (a|your first) stream"))
    page.get_by_label("Name", exact=True).fill("checkout")
    expect(page.locator("#lag")).to_be_hidden()
    page.get_by_label("Only with their neighbours").check()
    page.locator("#lag").fill("two")
    press(page, "Review the stream")
    expect(page.locator("#lag")).to_be_focused()
    expect(page.locator("#lag")).to_have_accessible_description(re.compile("whole number"))
    page.locator("#lag").fill("2")
    page.keyboard.press("Enter")
    press(page, "Create the stream")

    press(page, "Start a test")
    page.get_by_label("Name").fill("Green button")
    press(page, "Review the start")
    page.get_by_role("button", name="Start the test").click()
    expect(page.locator("#verdict")).to_contain_text(f"{0.0125 / zeta(1.6):.6g} or less")
    press(page, "Finish…")
    page.get_by_label("p-value").fill("0.0003")
    press(page, "Review the result")
    press(page, "Finish the test")
    expect(page.locator("#verdict")).to_contain_text("A discovery.")
    press(page, "checkout")
    expect(page.locator("#discoveries")).to_have_text("1")
    assert plotted(page) == {"Discovery": 1, "No discovery": 0, "Level": 1}
    assert summary(api, "checkout")["lag"] == 2


def test_import_with_a_preview_and_one_choice_of_file(visit, api):
    create(api, "past")
    page = visit("/ui/streams/past")
    press(page, "Import past tests")
    content = b"id,Odd\na,0.0001\nb,0.7\nc,0.2\n"
    file = {"name": "past.csv", "mimeType": "text/csv", "buffer": content}
    page.wait_for_load_state()
    page.get_by_label("File", exact=True).set_input_files(file)
    press(page, "Preview")
    expect(page.get_by_role("alert")).to_contain_text("p_value")
    expect(page.get_by_label("Columns")).to_be_focused()
    page.get_by_label("Columns").fill("p_value=Odd")
    press(page, "Preview")
    expect(page.locator("#preview")).to_contain_text("0.0001")
    assert summary(api, "past")["counts"]["started"] == 0
    press(page, "Import 3 tests")
    expect(page.locator("#discoveries")).to_have_text("1")
    with page.expect_download() as download:
        press(page, "CSV")
    assert len(download.value.path().read_text().splitlines()) == 4


def test_a_reader_can_look_and_is_offered_no_change(visit, api):
    create(api, "watched")
    start(api, "watched", name="Running one", batch="b", deadline="2001-01-01T00:00:00Z")
    page = visit("/ui/streams/watched", "reader")
    expect(page.get_by_text("1 test is overdue")).to_be_visible()
    offers = page.get_by_role("link", name=re.compile("Start|Close|Abandon|Archive|Finish|Create"))
    expect(offers).to_have_count(0)
    assert page.evaluate("document.cookie") == ""
    press(page, "Running one")
    expect(page.locator("#verdict")).to_be_visible()
    expect(offers).to_have_count(0)
    press(page, "Sign out")
    expect(page.get_by_label("Token")).to_be_visible()


def test_markup_stays_text_and_long_names_fit_a_phone(visit, api):
    create(api, "m" * 64, description=MARKUP)
    stream, long = "m" * 64, MARKUP.ljust(200, "W")
    texts = dict.fromkeys(("name", "team", "batch"), long)
    end(api, start(api, stream, name=long), 0.0)
    test = start(api, stream, **texts, key=long, metadata={MARKUP: MARKUP})
    last = start(api, stream, **texts)
    ok(api.post(f"/tests/{last['id']}/abandon", json={"reason": MARKUP}))
    page = visit("/ui")
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    tests = [f"/ui/tests/{path}" for path in (last["id"], test["id"], f"{test['id']}/finish")]
    for path in ("/ui", *tests, f"/ui/streams/{stream}"):
        page.goto(path)
        expect(page.locator("main")).to_contain_text(MARKUP)
        assert page.locator("main img, main b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360, path
    for chart in ("levels", "timeline"):
        page.locator(f"#chart-{chart}").press("Home")
        expect(page.locator("#chart-reading")).to_contain_text(f"#1 {MARKUP}")
    end(api, test, 0.5)
    page.clock.run_for(5000)
    expect(page.locator("#running")).to_have_text("0")
    assert page.locator("main img, main b").count() == 0
    assert page.evaluate("window.ran") is None


def test_a_refresh_keeps_the_readers_place(visit, api):
    create(api, "live")
    load(api, [0.9] * 40, stream="live")
    page = visit("/ui/streams/live")
    page.get_by_role("searchbox").fill("half typed")
    row = page.locator("#test-table").get_by_role("link", name="#25 Test 25")
    row.focus()
    row.evaluate("row => row.scrollIntoView({block: 'center'})")
    place = row.bounding_box()["y"]
    start(api, "live", deadline="2001-01-01T00:00:00Z")  # A warning and a row appear above.
    page.clock.run_for(5000)
    expect(page.locator("#running")).to_have_text("1")
    expect(row).to_be_focused()
    assert row.bounding_box()["y"] == pytest.approx(place, abs=2)
    expect(page.get_by_role("searchbox")).to_have_value("half typed")
    assert plotted(page)["Level"] == 41


def test_charts_give_values_on_hover_and_by_keyboard(visit, api):
    create(api, "charted", procedure="e-lond")
    load(api, [1e9, 0, 2.5], "e_value", "charted")
    page = visit("/ui/streams/charted")
    canvas = page.locator("#chart-levels")
    point = "() => Chart.getChart('chart-levels').getDatasetMeta(1).data[1].getCenterPoint()"
    canvas.hover(position=page.evaluate(point))
    page.clock.run_for(100)
    lines = page.evaluate("Chart.getChart('chart-levels').tooltip.body[0].lines")
    assert (lines[0], lines[-1]) == ("e-value 2.5", "No discovery")
    for key in ("Home", "ArrowRight", "Enter"):
        canvas.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text("Test 2")
