"""What only a browser can show: scripts, focus and layout."""

import re

import pytest
from playwright.sync_api import expect

from tests.api.calls import create, end, ok, start, summary
from tests.dashboard.browsing import MARKUP, PHONE, plotted, press
from tests.dashboard.pages import load

pytestmark = pytest.mark.slow


def test_a_reader_can_look_and_is_offered_no_change(visit, service):
    create(service, "watched")
    start(service, "watched", name="Running one", batch="b", deadline="2001-01-01T00:00:00Z")
    page = visit("/ui/streams/watched", role=None)
    page.get_by_label("Token").fill(service.secrets["reader"])
    press(page, "Sign in")
    expect(page.get_by_text("1 test is overdue")).to_be_visible()
    offers = page.get_by_role("link", name=re.compile("Start|Close|Abandon|Archive|Finish|Create"))
    expect(offers).to_have_count(0)
    assert page.evaluate("document.cookie") == ""
    press(page, "Running one")
    expect(page.locator("#verdict")).to_be_visible()
    expect(offers).to_have_count(0)
    press(page, "Sign out")
    expect(page.get_by_label("Token")).to_be_visible()


def test_markup_stays_text_and_long_names_fit_a_phone(visit, service):
    create(service, "m" * 64, description=MARKUP)
    stream, long = "m" * 64, MARKUP.ljust(200, "W")
    texts = dict.fromkeys(("name", "team", "batch", "experiment", "variant", "metric"), long)
    end(service, start(service, stream, name=long), 0.0)
    test = start(service, stream, **texts, key=long, metadata={MARKUP: MARKUP})
    last = start(service, stream, **texts)
    ok(service.post(f"/tests/{last['id']}/abandon", json={"reason": MARKUP}))
    page = visit("/ui", width=PHONE)
    page.emulate_media(color_scheme="dark")
    tests = [f"/ui/tests/{path}" for path in (last["id"], test["id"], f"{test['id']}/finish")]
    others = [
        f"/ui/streams/{stream}{path}" for path in ("/teams", "/audit", "/report", "", "/budget")
    ]
    for path in ("/ui", *tests, *others):
        page.goto(path)
        expect(page.locator("main")).to_contain_text(MARKUP)
        assert page.locator("main img, main b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE, path
    for chart in ("levels", "timeline"):
        page.locator(f"#chart-{chart}").press("Home")
        expect(page.locator("#chart-reading")).to_contain_text(f"#1 {MARKUP}")
    end(service, test, 0.5)
    page.clock.run_for(5000)
    expect(page.locator("#running")).to_have_text("0")
    assert plotted(page)["Inconclusive"] == 1
    assert page.locator("main img, main b").count() == 0
    assert page.evaluate("window.ran") is None


def test_a_refresh_keeps_the_readers_place(visit, service):
    create(service, "live")
    load(service, [0.9] * 40, stream="live")
    page = visit("/ui/streams/live")
    page.get_by_role("searchbox").fill("half typed")
    row = page.locator("#test-table").get_by_role("link", name="#25 Test 25")
    row.focus()
    row.evaluate("row => row.scrollIntoView({block: 'center'})")
    place = row.bounding_box()["y"]
    start(service, "live", deadline="2001-01-01T00:00:00Z")  # A warning and a row appear above.
    page.clock.run_for(5000)
    expect(page.locator("#to-decide")).to_contain_text("Overdue")
    expect(row).to_be_focused()
    assert row.bounding_box()["y"] == pytest.approx(place, abs=2)
    expect(page.get_by_role("searchbox")).to_have_value("half typed")


def test_charts_give_values_on_hover_and_by_keyboard(visit, service):
    create(service, "charted", procedure="e-lond")
    load(service, [1e9, 0, 2.5], "e_value", "charted")
    page = visit("/ui/streams/charted/budget")
    canvas = page.locator("#chart-levels")
    point = "() => Chart.getChart('chart-levels').getDatasetMeta(3).data[1].getCenterPoint()"
    canvas.hover(position=page.evaluate(point))
    page.clock.run_for(100)
    lines = page.evaluate("Chart.getChart('chart-levels').tooltip.body[0].lines")
    assert (lines[0], lines[-1]) == ("e-value 2.5", "Inconclusive")
    for key in ("Home", "ArrowRight", "Enter"):
        canvas.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text("Test 2")


def test_a_result_is_charted_while_its_batch_is_undecided(visit, service):
    create(service, "awaited", procedure="batch-bh")
    end(service, start(service, "awaited", batch="b"), 0.001)
    page = visit("/ui/streams/awaited/budget")
    assert plotted(page)["Undecided"] == 1
    page.locator("#chart-levels").press("Home")
    expect(page.locator("#chart-reading")).to_contain_text("p-value 0.001. Undecided")


def test_the_budgets_charts_end_on_the_figures_above_them(visit, service):
    create(service, "agreed", procedure="saffron-steady")
    tests = [start(service, "agreed") for _ in range(3)]
    for test in tests:  # Every result comes after the last start.
        end(service, test, 1e-9)
    page, now = visit("/ui/streams/agreed/budget"), summary(service, "agreed")
    ends = "id => Chart.getChart(id).data.datasets[0].data.slice(-2).map(point => point.y)"
    for chart, member in (("wealth", "wealth"), ("fdp", "fdp_estimate")):
        last_start, last = page.evaluate(ends, f"chart-{chart}")
        assert last == now[member] != last_start
        page.locator(f"#chart-{chart}").press("End")
        tile = page.locator(f"#{chart}").inner_text()
        expect(page.locator("#chart-reading")).to_have_text(re.compile(f"^Now.* {tile}$"))
    page.locator("#chart-levels").press("End")
    tile = page.locator("#next-level").inner_text()
    expect(page.locator("#chart-reading")).to_have_text(f"Now. Next level {tile}")
